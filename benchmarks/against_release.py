"""The time and memory of runs and commands, against those of the last release on the same history.

python -m benchmarks.against_release HISTORY

The earlier code runs on the installed libraries, from a copy that git makes.
"""

import compileall
import subprocess
import tempfile
from collections import defaultdict
from pathlib import Path
from statistics import median

from benchmarks.measure import EMAS, copy_of, measure, parser_with_history, report, run_as_of

ROOT = Path(__file__).parents[1]
FIRST_DAY, NEXT_DAY = "2024-12-30", "2024-12-31"
COMMANDS = (("refresh", "--no-fetch", "--as-of", f"{NEXT_DAY}T08:10"), ("forecast",), ("price",))
# Each is timed against the earlier release's `emas forecast`.
READING_COMMANDS = (
    "forecast",
    "price",
    "holdings {ledger}",
    "odds antam_sell --above 1600000 --by 2025-06-30",
    "explain antam_sell",
    "whatif antam_sell --gold=-10% --usd-idr 17500 --by 2025-12-31",
    "average antam_sell --from 2025-02-01 --to 2025-02-28",
    "risk --grams 50000 --by 2025-01-06 --level 99",
    "status",
)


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


def time_reading(scratch, variables, repeats):
    ledger = scratch / "ledger.csv"
    ledger.write_text("date,grams\n2023-01-16,10\n2024-11-01,5\n")
    for line in READING_COMMANDS:
        commands = {
            "now": [word.format(ledger=ledger) for word in line.split()],
            "then": ["forecast"],
        }
        seconds = {side: [] for side in commands}
        for side in [*commands] * repeats:
            measured = measure(scratch / f"{side}-next", EMAS, *commands[side], **variables[side])
            seconds[side].append(measured.seconds)
        what = f"emas {line.split()[0]} against the earlier emas forecast, seconds"
        report(what, *map(median, seconds.values()), target="at most 1.5")


def main():
    parser = parser_with_history(__doc__)
    parser.add_argument("--commit", default="000bc07")
    parser.add_argument("--first-repeats", type=int, default=3)
    parser.add_argument("--keep", type=Path, help="a new folder, in which the homes are left")
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as temporary:
        scratch = args.keep or Path(temporary)
        sides = {"now": ROOT, "then": check_out(args.commit, scratch / "code")}
        variables = {side: {"PYTHONPATH": str(code)} for side, code in sides.items()}
        timed = defaultdict(lambda: {side: [] for side in sides})
        for side, code in sides.items():
            for package in ("flows", "tasks", "warehouse", "schemas"):
                compileall.compile_dir(code / package, quiet=1)
            measure(scratch / side, EMAS, "import", args.history, **variables[side])
        for side in [*sides] * args.first_repeats:
            home = copy_of(scratch / side, f"{side}-first")
            timed["First run"][side].append(run_as_of(home, FIRST_DAY, **variables[side]))
        for side in [*sides] * args.repeats:
            home = copy_of(scratch / f"{side}-first", f"{side}-next")
            timed["Daily run"][side].append(run_as_of(home, NEXT_DAY, **variables[side]))
            for command in COMMANDS:
                measured = measure(home, EMAS, *command, **variables[side])
                timed[f"emas {command[0]}"][side].append(measured)

        for what, runs in timed.items():
            for unit in ("seconds", "peak_gb", "peak_needed_gb"):
                medians = (median(getattr(run, unit) for run in of) for of in runs.values())
                report(f"{what}, {unit}", *medians)
        time_reading(scratch, variables, 2 * args.repeats + 1)
        for side, runs in timed["Daily run"].items():
            print(f"The middle daily run, {side}:")
            print_profile(sorted(runs, key=lambda run: run.seconds)[len(runs) // 2])


if __name__ == "__main__":
    main()
