"""`make demo` in a fresh clone with an empty package cache, against an earlier commit's.

python -m benchmarks.first_result

It clones what is committed, and downloads every library anew for each run.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

from benchmarks.measure import report

ROOT = Path(__file__).parents[1]


def time_demo(commit):
    """The seconds that installing took, and the seconds in all."""
    with tempfile.TemporaryDirectory() as temporary:
        scratch = Path(temporary)
        clone = scratch / "emas"
        subprocess.run(["git", "clone", "--quiet", "--no-checkout", ROOT, clone], check=True)
        revision = subprocess.check_output(["git", "rev-parse", commit], cwd=ROOT, text=True)
        subprocess.run(["git", "checkout", "--quiet", revision.strip()], cwd=clone, check=True)
        variables = {
            name: value
            for name, value in os.environ.items()
            if not name.startswith(("EMAS_", "PREFECT_", "PYTHONPATH", "VIRTUAL_ENV"))
        }
        # An activated environment would lend its uv.
        own_bin = str(Path(sys.executable).parent) if sys.prefix != sys.base_prefix else None
        variables["PATH"] = os.pathsep.join(of for of in os.get_exec_path() if of != own_bin)
        for name in ("EMAS_HOME", "PIP_CACHE_DIR", "UV_CACHE_DIR"):
            variables[name] = str(scratch / name.lower())
        # Or this run would wait for the last one's files to reach the disk.
        os.sync()
        started = time.time()
        demo = subprocess.run(
            ["make", "demo"], cwd=clone, env=variables, text=True, capture_output=True
        )
        seconds = time.time() - started
        if demo.returncode or "Run 1: ok" not in demo.stdout or "pip will try" in demo.stderr:
            sys.exit(f"`make demo` of {commit} did not finish cleanly:\n{demo.stdout}{demo.stderr}")
        install_seconds = (clone / ".venv" / "installed").stat().st_mtime - started
    print(f"{commit}: {seconds:.0f} s, of which {install_seconds:.0f} s to install", flush=True)
    return install_seconds, seconds


def main():
    formatter = argparse.RawTextHelpFormatter
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=formatter)
    parser.add_argument("--commit", default="6ec8051")
    parser.add_argument("--repeats", type=int, default=1)
    args = parser.parse_args()
    pairs = [(time_demo("HEAD"), time_demo(args.commit)) for _ in range(args.repeats)]
    for at, (what, target) in enumerate((("Installing", "none"), ("`make demo`", "0.667"))):
        medians = (median(run[at] for run in side) for side in zip(*pairs, strict=True))
        report(f"{what}, seconds", *medians, target)


if __name__ == "__main__":
    main()
