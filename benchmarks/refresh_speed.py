"""An hourly refresh against a daily run, on the same home.

python -m benchmarks.refresh_speed HISTORY HOURLY_FILE --zone Europe/Athens
"""

import tempfile
from pathlib import Path
from statistics import median

from benchmarks.measure import EMAS, copy_of, measure, parser_with_history, report, run_as_of

FIRST_DAY, AFTERNOON, NEXT_DAY = "2024-12-30", "2024-12-30T15:10", "2024-12-31"


def main():
    parser = parser_with_history(__doc__)
    parser.add_argument("hourly", type=Path, help="a file of hourly bars")
    parser.add_argument("--zone", required=True)
    parser.add_argument("--home", type=Path, help=f"one with both that has run as of {FIRST_DAY}")
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        home = args.home or Path(scratch) / "first"
        if not args.home:
            measure(home, EMAS, "import", args.history)
            measure(home, EMAS, "import", args.hourly, "--zone", args.zone)
            run_as_of(home, FIRST_DAY)
        refreshes, dailies = [], []
        for _ in range(args.repeats):
            copy = copy_of(home, "next")
            refreshes.append(measure(copy, EMAS, "refresh", "--no-fetch", "--as-of", AFTERNOON))
            dailies.append(run_as_of(copy, NEXT_DAY))
        for unit, target in (("seconds", "at most 0.333"), ("peak_gb", "none")):
            medians = (median(getattr(run, unit) for run in of) for of in (refreshes, dailies))
            report(f"Refresh / daily run, {unit}", *medians, target)


if __name__ == "__main__":
    main()
