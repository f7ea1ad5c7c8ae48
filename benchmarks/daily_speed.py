"""The daily run against the first run, one worker, and no Prefect; and the light commands.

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
    parser.add_argument(
        "--keep", type=Path, help="work in this new folder, and leave the homes there"
    )
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        imported = (args.keep or Path(scratch)) / "imported"
        measure(imported, EMAS, "import", args.history)
        first, two, one, bare = [], [], [], []
        without_prefect = [sys.executable, "-m", "benchmarks.without_prefect", NEXT_DAY]
        for _ in range(args.repeats):
            home = copy_of(imported, "first")
            first.append(run_as_of(home, FIRST_DAY, EMAS_WORKERS="2"))
            two.append(run_as_of(copy_of(home, "two"), NEXT_DAY, EMAS_WORKERS="2"))
            bare.append(measure(copy_of(home, "bare"), *without_prefect, EMAS_WORKERS="2"))
            one.append(run_as_of(copy_of(home, "one"), NEXT_DAY, EMAS_WORKERS="1"))
        forecasts = [Emas(home.with_name(name)).forecast() for name in ("two", "one", "bare")]
        print("The same forecasts all three ways:", all(map(forecasts[0].equals, forecasts)))

        daily = median(run.seconds for run in two)
        training = [
            median(run.seconds_between("Training", "Combining") for run in runs)
            for runs in (one, two)
        ]
        report("Daily run / first run", daily, median(run.seconds for run in first), "at most 0.25")
        report("Training on one worker / on two", *training, "at least 1.5")
        report(
            "Daily run / without Prefect", daily, median(run.seconds for run in bare), "at most 1.3"
        )
        for name, runs in (("First", first), ("Daily", two)):
            peak_gb = max(run.peak_gb for run in runs)
            print(f"{name} run's peak memory: {peak_gb:.2f} GB (target: under 4)")
        time_light_commands(home.with_name("two"))


if __name__ == "__main__":
    main()
