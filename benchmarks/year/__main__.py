"""Operates emas through a simulated year of faults, and stops at the first broken invariant.

python -m benchmarks.year [--days 365] [--seed 0]
"""

import argparse
import tempfile
import time
from pathlib import Path

from benchmarks.year.simulation import simulate

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--days", type=int, default=365)
parser.add_argument("--seed", type=int, default=0)
parser.add_argument("--recomputed", type=int, default=24, help="how many runs to compute again")
args = parser.parse_args()
with tempfile.TemporaryDirectory() as scratch:
    tally = simulate(Path(scratch), args.days, args.seed, args.recomputed)
for what, count in sorted(tally.items()):
    print(f"{what}: {count}")
print(f"All three invariants held for {args.days} days, in {time.process_time():.0f} CPU-seconds.")
