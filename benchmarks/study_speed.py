"""The first study's five configurations over three folds: emas against PyCaret, its own tool.

    python -m benchmarks.study_speed PATH/master.csv --peer-python python3.10

Each side is timed as a whole process, imports included, and may use every core.
"""

import argparse
import json
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from benchmarks.peers import peer_python
from tasks.lab.studies.antam_protocol import PUBLISHED

_HERE = Path(__file__).resolve().parent
_PEER_REQUIREMENTS = ("pycaret==3.3.2", "prophet==1.5.0", "xgboost-cpu==3.2.0")

SmapesByConfiguration = dict[str, list[float]]


def time_side(command: list[str | Path]) -> tuple[float, SmapesByConfiguration]:
    # PyCaret leaves a log in its working directory.
    with tempfile.TemporaryDirectory() as folder:
        started = time.perf_counter()
        finished = subprocess.run(command, cwd=folder, capture_output=True, text=True)
        seconds = time.perf_counter() - started
    if finished.returncode:
        raise SystemExit(f"{command[1]} failed:\n{finished.stderr}")
    return seconds, json.loads(finished.stdout.splitlines()[-1])


def main() -> None:
    published = {name: list(of.smapes_pct) for name, of in PUBLISHED.items()}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("file", type=Path, help="the study's master.csv")
    parser.add_argument("--peer-python", default="python3.10", help="a Python 3.10, for PyCaret")
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--only", nargs="+", choices=list(published), default=list(published))
    args = parser.parse_args()
    if args.repeats < 1 or not args.file.is_file():
        parser.error("give an existing file, and --repeats of 1 or more")

    pycaret = peer_python("pycaret", _PEER_REQUIREMENTS, args.peer_python)
    sides: dict[str, list[str | Path]] = {
        "emas": [sys.executable, _HERE / "study_speed_emas.py"],
        "PyCaret": [pycaret, _HERE / "study_speed_pycaret.py"],
    }
    seconds: dict[str, list[float]] = {side: [] for side in sides}
    smapes_pct = {"published": published}
    # The sides take turns, so that a busy spell slows both.
    for _ in range(args.repeats):
        for side, command in sides.items():
            taken, smapes_pct[side] = time_side([*command, args.file.resolve(), *args.only])
            seconds[side].append(taken)
            print(f"{side}: {taken:.1f} s", file=sys.stderr)

    print(f"{'SMAPE %':26}{'fold 0':>8}{'fold 1':>8}{'fold 2':>8}{'mean':>8}")
    for name in args.only:
        for side, smapes in smapes_pct.items():
            figures = [*smapes[name], statistics.mean(smapes[name])]
            print(f"{name:16}{side:10}" + "".join(f"{figure:8.2f}" for figure in figures))
    ours, theirs = (statistics.median(seconds[side]) for side in sides)
    print(f"\nMedians of {args.repeats}: emas {ours:.1f} s, PyCaret {theirs:.1f} s.")
    print(f"emas is {theirs / ours:.1f} times as fast.")


if __name__ == "__main__":
    main()
