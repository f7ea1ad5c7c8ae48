"""Setting emas' clock, which the product itself has no way to do."""

import time

from schemas.common import clock


def clock_from(moment):
    """What to put in the place of `clock.read_system_clock`, so that it runs on from `moment`."""
    offset = moment.replace(tzinfo=clock.JAKARTA).timestamp() - time.time()
    return lambda: time.time() + offset
