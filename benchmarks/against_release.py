"""The first run and a daily run, against those of an earlier commit on the same history.

python -m benchmarks.against_release HISTORY

The earlier code runs on the installed libraries, from a copy that git makes.
"""

import compileall
import subprocess
import tempfile
from itertools import pairwise
from operator import methodcaller
from pathlib import Path
from statistics import median

from benchmarks.measure import EMAS, copy_of, measure, parser_with_history, report, run_as_of

ROOT = Path(__file__).parents[1]
FIRST_DAY, NEXT_DAY = "2024-12-30", "2024-12-31"
STAGES = ("Starting", "Training", "Combining", "Run ")


def check_out(commit, folder):
    folder.mkdir()
    archive = subprocess.check_output(["git", "archive", commit], cwd=ROOT)
    subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
    return folder


def main():
    parser = parser_with_history(__doc__)
    parser.add_argument("--commit", default="4ab0846")
    parser.add_argument("--first-repeats", type=int, default=3)
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        sides = {"now": ROOT, "then": check_out(args.commit, Path(scratch) / "code")}
        firsts, dailies = ({side: [] for side in sides} for _ in range(2))
        variables = {side: {"PYTHONPATH": str(code)} for side, code in sides.items()}
        homes = {side: Path(scratch) / side for side in sides}
        for side, code in sides.items():
            for package in ("flows", "tasks", "warehouse", "schemas"):
                compileall.compile_dir(code / package, quiet=1)
            measure(homes[side], EMAS, "import", args.history, **variables[side])
        for side in [*sides] * args.first_repeats:
            home = copy_of(homes[side], f"{side}-first")
            firsts[side].append(run_as_of(home, FIRST_DAY, **variables[side]))
        for side in [*sides] * args.repeats:
            home = copy_of(homes[side].with_name(f"{side}-first"), "next")
            dailies[side].append(run_as_of(home, NEXT_DAY, **variables[side]))

        def medians(runs, figure):
            return [median(map(figure, runs[side])) for side in sides]

        report("First run, seconds", *medians(firsts, lambda run: run.seconds), "0.6")
        report("Daily run, seconds", *medians(dailies, lambda run: run.seconds), "0.5")
        report("Daily run, peak GB", *medians(dailies, lambda run: run.peak_gb), "1.8 GB")
        for stage, following in pairwise(STAGES):
            seconds = medians(dailies, methodcaller("seconds_between", stage, following))
            report(f"  from '{stage}' to '{following}'", *seconds, "none")


if __name__ == "__main__":
    main()
