"""The first run and a daily run, against those of an earlier commit on the same history.

python -m benchmarks.against_release HISTORY

The earlier code runs on the installed libraries, from a copy that git makes.
"""

import compileall
import subprocess
import sys
import tempfile
from itertools import pairwise
from operator import attrgetter, methodcaller
from pathlib import Path
from statistics import median

from benchmarks.measure import EMAS, copy_of, measure, parser_with_history, report, run_as_of

ROOT = Path(__file__).parents[1]
FIRST_DAY, NEXT_DAY = "2024-12-30", "2024-12-31"
STAGES = ("Starting", "Training", "Combining", "Run ")
# What each process of a daily run must load before it does any work.
LIBRARIES = {
    "the flow": "prefect.flow_engine, prefect.task_engine, duckdb, pandera.pandas, arch.bootstrap",
    "Prefect's server": "prefect.server.api.server",
    "the networks' worker": "pandas, tensorflow, scipy.signal",
    "the other worker": "statsmodels.tsa.arima.model, scipy.signal, great_expectations",
}


def check_out(commit, folder):
    folder.mkdir(parents=True)
    archive = subprocess.check_output(["git", "archive", commit], cwd=ROOT)
    subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
    return folder


def print_profile(run):
    stan = [of for of in run.processes.values() if "prophet_model" in of.command]
    for usage in run.processes.values():
        if usage.cpu_seconds >= 1 and usage not in stan:
            print(f"  {usage.cpu_seconds:.1f} CPU s, {usage.peak_gb:.2f} GB: {usage.command[-70:]}")
    print(f"  {sum(of.cpu_seconds for of in stan):.1f} CPU s or more: Stan, for Prophet")


def print_floor(home, repeats):
    for process, libraries in LIBRARIES.items():
        code = f"import gc, os; gc.disable(); import {libraries}; os._exit(0)"
        loads = [measure(home, sys.executable, "-c", code) for _ in range(repeats)]
        seconds, gb = (median(map(attrgetter(unit), loads)) for unit in ("seconds", "peak_gb"))
        print(f"  {seconds:.1f} s, {gb:.2f} GB: only the imports of {process}")


def main():
    parser = parser_with_history(__doc__)
    parser.add_argument("--commit", default="4ab0846")
    parser.add_argument("--first-repeats", type=int, default=3)
    parser.add_argument("--keep", type=Path, help="a new folder, in which the homes are left")
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as temporary:
        scratch = args.keep or Path(temporary)
        sides = {"now": ROOT, "then": check_out(args.commit, scratch / "code")}
        firsts, dailies = ({side: [] for side in sides} for _ in range(2))
        variables = {side: {"PYTHONPATH": str(code)} for side, code in sides.items()}
        homes = {side: scratch / side for side in sides}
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
        needed_gb = medians(dailies, lambda run: run.peak_needed_gb)
        report("Daily run, peak GB with shared pages counted once", *needed_gb, "none")
        report("First run, peak GB", *medians(firsts, lambda run: run.peak_gb), "none")
        for stage, following in pairwise(STAGES):
            seconds = medians(dailies, methodcaller("seconds_between", stage, following))
            report(f"  from '{stage}' to '{following}'", *seconds, "none")
        for name, runs in (("first", firsts["now"]), ("daily", dailies["now"])):
            print(f"The middle {name} run:")
            print_profile(sorted(runs, key=attrgetter("seconds"))[len(runs) // 2])
        print("The floor:")
        print_floor(homes["now"], args.repeats)


if __name__ == "__main__":
    main()
