"""How often `smape_drift` cries wolf, and how soon it finds a planted fault.

It uses the step-1 forecasts of the newest replay in EMAS_HOME:

    emas replay --from 2020-01-01 --to 2024-12-31 --targets antam_sell
    python -m benchmarks.drift_detection
"""

import argparse

import numpy as np

from schemas.settings import AlertSettings
from tasks.inform.monitoring.drift import FirstSteps, judge_errors
from warehouse.api import Emas

REFERENCE_POSTINGS = 280
GIVE_UP_POSTINGS = 60


def postings_until_alert(rows, target, start, spoil):
    """Spoil `recommended` from the row `start` on, and count postings until it is flagged."""
    dates = np.unique(rows["target_date"])
    wide = rows.pivot(index="target_date", columns="model", values="value")
    is_spoilt = (rows["model"] == "recommended") & (rows["target_date"] >= dates[start])
    spoilt = spoil(wide).reindex(rows["target_date"]).to_numpy()
    rows = rows.assign(value=np.where(is_spoilt, spoilt, rows["value"]))
    record = FirstSteps.from_rows(target, rows, rows["target_date"].min().date())
    for postings in range(1, GIVE_UP_POSTINGS):
        for finding in judge_errors(record.through(start + postings), AlertSettings()):
            if (finding.kind, finding.model) == ("smape_drift", "recommended") and finding.message:
                return postings
    return GIVE_UP_POSTINGS


def measure_delays(rows, target, every_postings=10):
    """For each fault, its delay from each start date. `rows` holds naive and recommended."""
    starts = range(
        REFERENCE_POSTINGS, rows["target_date"].nunique() - GIVE_UP_POSTINGS, every_postings
    )
    faults = {
        "skill lost": lambda wide: wide["naive"],
        "1% too high": lambda wide: wide["recommended"] * 1.01,
        "1% too low": lambda wide: wide["recommended"] * 0.99,
    }
    return {
        name: [postings_until_alert(rows, target, start, spoil) for start in starts]
        for name, spoil in faults.items()
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--target", default="antam_sell")
    target, emas = parser.parse_args().target, Emas()
    rows = emas.sql(
        "FROM forecast_errors WHERE kind = 'replay' AND step = 1 "
        "AND model IN ('naive', 'recommended')"
    )
    alerts = emas.alerts().query("run_kind == 'replay' and model == 'recommended'")
    alerts = alerts[alerts["target"] == target]
    print(alerts.groupby(["kind", alerts["opened_at"].dt.year]).size().to_string())
    for name, delays in measure_delays(rows[rows["target"] == target], target).items():
        median, late = np.percentile(delays, [50, 90])
        print(f"{name}: median {median:g} postings, 90% within {late:g}, {len(delays)} start dates")


if __name__ == "__main__":
    main()
