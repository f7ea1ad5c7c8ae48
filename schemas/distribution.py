"""What the stored columns of a forecast say about its distribution."""

# The chance of a price below each.
BAND_CHANCES = {"value": 0.5, "lo80": 0.1, "hi80": 0.9, "lo95": 0.025, "hi95": 0.975}


def is_held(p_held: float | None) -> bool:
    """Whether a forecast's `p_held` says that the price has stopped following world gold."""
    return p_held is not None and p_held > 0.5
