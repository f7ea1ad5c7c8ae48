"""How soon `smape_drift` finds a planted fault. The `alerts` section of accuracy.py prints it."""

import numpy as np

from schemas.settings import AlertSettings
from tasks.inform.monitoring.drift import FirstSteps, judge_errors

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
