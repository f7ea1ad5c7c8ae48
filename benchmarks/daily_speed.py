"""A daily run on two workers against one, and the light commands.

python -m benchmarks.daily_speed HISTORY
"""

import sys
import tempfile
from pathlib import Path
from statistics import median

from benchmarks.measure import EMAS, copy_of, measure, parser_with_history, report, run_as_of
from warehouse.api import Emas

FIRST_DAY, NEXT_DAY = "2024-12-30", "2024-12-31"
LIGHT_COMMANDS = (["--help"], ["sql", "FROM leaderboard WHERE step = 1"], ["status"], ["forecast"])


def time_light_commands(home):
    commands = [
        [sys.executable, "-c", "import duckdb, pandas"],
        *([EMAS, *c] for c in LIGHT_COMMANDS),
    ]
    rounds = [[measure(home, *command).seconds for command in commands] for _ in range(9)]
    baseline, *medians = map(median, zip(*rounds, strict=True))
    for command, seconds in zip(LIGHT_COMMANDS, medians, strict=True):
        report(f"emas {command[0]} / importing duckdb and pandas", seconds, baseline, "at most 1.5")


def main():
    parser = parser_with_history(__doc__)
    parser.add_argument("--home", type=Path, help=f"a home that has run as of {FIRST_DAY} alone")
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        home = args.home or Path(scratch) / "first"
        if not args.home:
            measure(home, EMAS, "import", args.history)
            run_as_of(home, FIRST_DAY)
        runs = {"1": [], "2": []}
        for workers in [*runs] * args.repeats:
            runs[workers].append(run_as_of(copy_of(home, workers), NEXT_DAY, EMAS_WORKERS=workers))
        one, two = (Emas(home.with_name(workers)).forecast() for workers in runs)
        print("The same forecasts both ways:", one.equals(two))
        for unit in ("seconds", "peak_gb"):
            medians = (median(getattr(run, unit) for run in of) for of in runs.values())
            report(f"One worker / two, {unit}", *medians, "none")
        time_light_commands(home.with_name("2"))


if __name__ == "__main__":
    main()
