"""A user's function as a `Model`.

It runs in a new process for each batch of origins, and is given them oldest first. So whatever it
remembers between calls, it cannot know the future; and a crash or a hang costs that process alone.
"""

import json
import os
import pickle
import signal
import subprocess
import sys
from collections.abc import Sequence
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from tempfile import TemporaryFile
from typing import IO, Any

import numpy as np

from schemas.common.arrays import Floats
from schemas.settings import Settings
from tasks.forecast.custom.user_code import UserCode
from tasks.forecast.engines.contract import Model, Params
from tasks.forecast.engines.recursion import carried_prices
from tasks.forecast.panel.panel import Panel

# One call's share of `model_timeout_seconds`. A call that hangs can then print its traceback
# before its worker is stopped.
_CALL_SHARE = 0.5
_KEPT_OUTPUT_BYTES = 20_000


class CustomModelError(Exception):
    """Its note holds the function's traceback, after whatever it printed."""


@dataclass(frozen=True)
class UserFunction:
    code: UserCode
    window_rows: int | None
    timeout_seconds: float

    def fit(self, panel: Panel, params: Params) -> "UserFunction":
        """The function learns what it needs in each call."""
        if self.code.fault:
            raise CustomModelError(f"{self.code.function} cannot be run: {self.code.fault}")
        return self

    def describe(self) -> dict[str, Any]:
        return {"function": self.code.function, "code_digest": self.code.digest}

    def forecast(self, panels: Sequence[Panel], horizon: int) -> Floats:
        paths = np.empty((len(panels), horizon))
        with ExitStack() as stack:
            output = stack.enter_context(TemporaryFile())
            command = stack.enter_context(self.code.command(self.timeout_seconds))
            # In a process group of its own, so that whatever it starts can be stopped with it.
            process = subprocess.Popen(
                command,
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=output,
                start_new_session=True,
            )
            stack.callback(_stop, process)
            for at in sorted(range(len(panels)), key=lambda at: panels[at].origin):
                reply = _ask(process, self._request(panels[at], horizon))
                if "prices" not in reply:
                    raise self._failure(panels[at], reply.get("error"), process, output)
                paths[at] = reply["prices"]
        return paths

    def _request(self, panel: Panel, horizon: int) -> object:
        rows = slice(-self.window_rows if self.window_rows else None, None)
        prices = {"y": carried_prices(panel)}
        # The prices come first, and win over a driver of the same name.
        columns = prices | {id: driver.values for id, driver in panel.drivers.items()} | prices
        as_bytes = {name: column[rows].tobytes() for name, column in columns.items()}
        return panel.dates[rows].tobytes(), as_bytes, horizon

    def _failure(
        self, panel: Panel, cause: str | None, process: "subprocess.Popen[bytes]", output: IO[bytes]
    ) -> CustomModelError:
        output.seek(max(output.seek(0, 2) - _KEPT_OUTPUT_BYTES, 0))
        printed = output.read().decode(errors="replace")
        if not cause and "Timeout (" in printed:
            cause = f"was stopped after {self.timeout_seconds:g} s (half of model_timeout_seconds)"
        cause = cause or f"ended its process, with status {process.wait()}"
        error = CustomModelError(f"from {panel.origin:%Y-%m-%d}, {self.code.function} {cause}")
        error.add_note(printed)
        return error


def _ask(process: "subprocess.Popen[bytes]", request: object) -> dict[str, Any]:
    """The reply is empty if the process has ended."""
    assert process.stdin and process.stdout
    with suppress(BrokenPipeError):
        process.stdin.write(pickle.dumps(request, protocol=4))
        process.stdin.flush()
    reply: dict[str, Any] = json.loads(process.stdout.readline() or "{}")
    return reply


def _stop(process: "subprocess.Popen[bytes]") -> None:
    """Give its libraries a moment to clean up, and then kill it and all that it started."""
    with suppress(subprocess.TimeoutExpired, BrokenPipeError):
        process.communicate(timeout=5)
    with suppress(ProcessLookupError, PermissionError):
        if sys.platform != "win32":
            os.killpg(process.pid, signal.SIGKILL)
    process.kill()
    process.wait()


def custom_model(name: str, settings: Settings) -> Model[Params]:
    code = UserCode.read(settings.custom_models[name])
    timeout_seconds = _CALL_SHARE * settings.model_timeout_seconds
    function = UserFunction(code, settings.window_postings, timeout_seconds)
    return Model(name, Params, function.fit, user_code_digest=code.digest)
