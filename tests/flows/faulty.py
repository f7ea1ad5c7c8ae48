"""The `emas` command with extra models that misbehave. Run it as `python -m tests.flows.faulty`.

Its clock starts at FAULTY_CLOCK, if that is set, written as for --as-of.
"""

import os
import signal
import time
from pathlib import Path

from flows.cli import main
from schemas.common import clock
from tasks.forecast.engines.contract import Model, Params
from tasks.forecast.models import naive
from tasks.forecast.models.registry import MODELS
from tests.clock import clock_from


def marker(name):
    return Path(os.environ["EMAS_HOME"]) / name


def raises(panel, params):
    if not marker("mended").exists():
        raise ValueError("this model is broken")
    return naive.fit(panel, params)


def hangs(panel, params):
    time.sleep(600)


def dies(panel, params):
    os.kill(os.getpid(), signal.SIGKILL)


def dies_once(panel, params):
    if not marker("died").exists():
        marker("died").touch()
        dies(panel, params)
    return naive.fit(panel, params)


def waits(panel, params):
    """Holds the run in mid-training until the test lets it go."""
    marker("waiting").touch()
    deadline = time.monotonic() + 300
    while not marker("go").exists() and time.monotonic() < deadline:
        time.sleep(0.05)
    return naive.fit(panel, params)


if __name__ == "__main__":
    # By their module's real name, so that a worker can import them.
    from tests.flows import faulty

    for name in ("raises", "hangs", "dies", "dies_once", "waits"):
        MODELS[name] = Model(name, Params, getattr(faulty, name))
    if moment := os.environ.get("FAULTY_CLOCK"):
        clock.read_system_clock = clock_from(clock.parse_as_of(moment))
    main()
