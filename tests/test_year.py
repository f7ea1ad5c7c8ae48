"""Eighteen days of the simulated year, with one fault of each kind."""

import pytest

from benchmarks.year.script import EXTRA_RUNS, LAPSES, OUTAGES, PRICE_FAULTS
from benchmarks.year.simulation import simulate

pytestmark = pytest.mark.slow
# With this seed no fault hides behind another: a run follows each that must be noticed later.
SEED = 74


def test_eighteen_days_of_faults_break_no_invariant(tmp_path):
    tally = simulate(tmp_path, n_days=18, seed=SEED, n_recomputed=2)
    assert all(tally[f"script: {kind}"] for kind in LAPSES | PRICE_FAULTS | EXTRA_RUNS | OUTAGES)
    assert tally["days without, told later"] >= 2
    assert tally["days with a frozen price, and an alert"]
    assert tally["days after an outvoted price"]
    assert tally["prices withdrawn"] == 2
    assert tally["withdrawn prices offered again and refused"]
    assert tally["runs recomputed from the warehouse cut at their time"] == 2
    assert tally["runs recomputed from the whole final warehouse"] == 1
