"""1,516 one-step forecasts of Antam's price, fitted and scored: parity against AutoARIMA.

    python -m benchmarks.parity_speed HISTORY

Both get the night's spot close and the exchange rate. Neither side's imports or reading of data
are timed; planning and cutting every origin's panel are, on our side. parity is refitted at every
origin, by the code that a backtest uses, and AutoARIMA at every 250th.
"""

import gc
import json
import subprocess
import sys
import tempfile
import time
from datetime import date, datetime
from pathlib import Path
from statistics import median

import numpy as np
import pandas as pd

from benchmarks.measure import EMAS, measure, parser_with_history, report
from benchmarks.peers import peer_python
from schemas.home import Home
from schemas.mode import Mode, Period
from schemas.settings import Settings
from tasks.forecast.evaluation.metrics import smape_pct
from tasks.forecast.fits.plan import plan_run
from tasks.forecast.fits.training import train
from tasks.forecast.tuning.chosen import ChosenParams
from warehouse.observations import read_spans
from warehouse.published import open_published

END, YEARS = datetime(2025, 1, 2), Period(date(2020, 1, 1), date(2024, 12, 31))
DRIVERS = ("gold_spot_close", "usd_idr_jisdor")


def backtest_parity(spans):
    started = time.perf_counter()
    settings = Settings(
        targets="antam_sell", drivers=DRIVERS, models="parity", horizon=1, backtest_years=0
    )
    (plan,) = plan_run(spans, settings, ChosenParams({}), END, Mode("backtest", YEARS)).targets
    forecasts = train(plan.jobs[-1]).backtest(plan.origins, 1)[:, 0]
    actuals = plan.history.actuals(
        np.array([at.moment for at in plan.origins], "datetime64[D]"), END
    )
    error = smape_pct(actuals, forecasts)
    return {
        "seconds": time.perf_counter() - started,
        "smape": error,
        "n": len(actuals),
    }, plan.history


def write_peer_table(history, path):
    """Each posting, with the drivers as they were known on its morning, all in logs."""
    panel = history.panel(END)
    rows = np.flatnonzero(~panel.is_imputed)[1:]
    columns = {id: driver.values[rows - 1] for id, driver in panel.drivers.items()}
    np.log(pd.DataFrame({"y": panel.values[rows], **columns})).dropna().to_csv(path, index=False)


def main():
    parser = parser_with_history(__doc__)
    parser.add_argument("--peer-python", default=sys.executable)
    args = parser.parse_args()
    # As in the emas command.
    gc.set_threshold(100_000)
    peer = peer_python("statsforecast", ["statsforecast==2.1.1"], args.peer_python)
    with tempfile.TemporaryDirectory() as scratch:
        measure(scratch, EMAS, "import", args.history)
        with open_published(Home(Path(scratch))) as warehouse:
            spans = read_spans(warehouse, ["antam_sell", *DRIVERS], END)
        ours, theirs, table = [], [], Path(scratch) / "table.csv"
        for _ in range(args.repeats):
            result, history = backtest_parity(spans)
            ours.append(result)
            write_peer_table(history, table)
            command = [
                peer,
                Path(__file__).with_name("parity_speed_peer.py"),
                table,
                str(result["n"]),
            ]
            theirs.append(json.loads(subprocess.check_output(command).splitlines()[-1]))
    print(f"SMAPE on {ours[0]['n']} postings: parity {ours[0]['smape']:.3f}", end=", ")
    print(f"AutoARIMA {theirs[0]['smape']:.3f}")
    report(
        "AutoARIMA / parity",
        *(median(run["seconds"] for run in side) for side in (theirs, ours)),
        "at least 40",
    )


if __name__ == "__main__":
    main()
