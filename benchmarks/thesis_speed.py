"""A study of 120 monthly means, against a daily run and against statsforecast.

    python -m benchmarks.thesis_speed HISTORY

Each side is timed as a whole process, imports included. The whole study has every model that needs
no TensorFlow, and writes its page. Against statsforecast, both sides fit the five models that they
share, score the last 24 months by both protocols, and forecast a year.
"""

import resource
import subprocess
import sys
import tempfile
from pathlib import Path
from statistics import median

from benchmarks.measure import EMAS, copy_of, measure, parser_with_history, report, run_as_of
from benchmarks.peers import peer_python
from emas import Emas

FIRST_DAY, NEXT_DAY = "2024-12-30", "2024-12-31"
MONTHS, TEST_MONTHS = 120, 24
SHARED_MODELS = "naive,drift,stl,arima,holt"
DRIVERS = ["usd_idr_sell", "inflation_yoy"]


def write_tables(home, folder):
    """Monthly means, with the drivers and without."""
    rows = Emas(home).observations(["antam_sell", *DRIVERS])
    wide = rows.pivot(index="date", columns="series", values="value")
    means = wide.resample("MS").mean().tail(MONTHS)
    means.to_csv(folder / "drivers.csv")
    means["antam_sell"].to_csv(folder / "alone.csv")
    return folder / "drivers.csv", folder / "alone.csv"


def time_side(run):
    """Seconds on the clock, and of CPU."""
    before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    return run().seconds, sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before


def main():
    parser = parser_with_history(__doc__)
    parser.add_argument("--peer-python", default=sys.executable)
    args = parser.parse_args()
    python = peer_python("statsforecast", ["statsforecast==2.1.1"], args.peer_python)
    peer = (python, Path(__file__).with_name("thesis_speed_peer.py"))
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        home, study = folder / "home", (EMAS, "study", "--test", TEST_MONTHS)
        measure(home, EMAS, "import", args.history)
        with_drivers, alone = write_tables(home, folder)
        run_as_of(home, FIRST_DAY)
        whole = (with_drivers, "--drivers", ",".join(DRIVERS), "--out", folder / "out")
        sides = {
            "whole study": lambda: measure(home, *study, *whole),
            "daily run": lambda: run_as_of(folder / "next", NEXT_DAY),
            "five models": lambda: measure(home, *study, alone, "--models", SHARED_MODELS),
            "statsforecast": lambda: measure(home, *peer, alone, TEST_MONTHS),
        }
        timed = {side: [] for side in sides}
        for _ in range(args.repeats):
            copy_of(home, "next")
            for side, run in sides.items():
                timed[side].append(time_side(run))
        ours = Emas().study(alone, test=TEST_MONTHS, models=SHARED_MODELS)["scores"]
        printed = subprocess.check_output([*peer, alone, str(TEST_MONTHS)], text=True)
    theirs = {(model, of): float(mape) for model, of, mape in map(str.split, printed.splitlines())}
    for score in ours:
        key = score["model"], score["protocol"]
        report(f"MAPE of {', '.join(key)}, against statsforecast's", score["mape"], theirs[key])
    for at, unit in enumerate(("seconds", "CPU seconds")):
        taken = {side: median(run[at] for run in runs) for side, runs in timed.items()}
        report(
            f"Whole study / daily run, {unit}",
            taken["whole study"],
            taken["daily run"],
            "at most 1",
        )
        report(f"Five models / statsforecast, {unit}", taken["five models"], taken["statsforecast"])


if __name__ == "__main__":
    main()
