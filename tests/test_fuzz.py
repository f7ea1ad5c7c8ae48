import math

import pytest

from benchmarks.fuzz import TARGETS, fuzz

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("target", TARGETS)
def test_mutated_input_is_read_or_refused(target):
    inputs = {"bars": 50, "custom": 60, "intake": 30}.get(target, 400)
    assert fuzz(target, seconds=math.inf, most_inputs=inputs) == (inputs, {})
