"""The script that calls a user's function, one origin at a time.

It may run under another Python than emas does, so it imports nothing of emas, and only plain types
pass between them. Requests are pickled on standard input, and replies are lines of JSON.
"""

import faulthandler
import json
import os
import pickle
import signal
import sys
import threading
import time
import traceback
from importlib import import_module
from importlib.util import find_spec
from typing import Any, TextIO


def locate(package: str) -> None:
    """Print the file or folder of an installed module, without importing it."""
    if spec := find_spec(package):
        print(next(iter(spec.submodule_search_locations or ()), spec.origin))


def answer_requests(function_name: str, timeout_seconds: float) -> None:
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "w")
    # What the function prints or reads must not mix with these.
    os.dup2(2, 1)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    faulthandler.enable()
    if sys.platform != "win32":
        # A forked child that held the pipe open would hide the end of this process from emas.
        os.register_at_fork(after_in_child=replies.close)
        threading.Thread(target=_die_with_parent, args=[os.getppid()], daemon=True).start()
    module, _, name = function_name.partition(":")
    while requests.peek(1):
        dates, columns, horizon = pickle.load(requests)
        # If the call hangs, this prints where, and ends the process.
        faulthandler.dump_traceback_later(timeout_seconds, exit=True)
        try:
            function = getattr(import_module(module), name)
            reply = _read_prices(function(_to_frame(dates, columns), horizon), horizon)
        except Exception as error:
            traceback.print_exc()
            reply = {"error": f"raised {type(error).__name__}: {error}"}
        faulthandler.cancel_dump_traceback_later()
        _send(replies, reply)


def _die_with_parent(parent_pid: int) -> None:
    """If the worker is killed, nothing else is left to stop this process group."""
    while os.getppid() == parent_pid:
        time.sleep(0.5)
    os.killpg(os.getpid(), signal.SIGKILL)


def _to_frame(dates: bytes, columns: dict[str, bytes]) -> Any:
    import numpy as np
    import pandas as pd

    index = pd.DatetimeIndex(np.frombuffer(dates, "datetime64[D]").astype("M8[ns]"), name="date")
    values = {name: np.frombuffer(column) for name, column in columns.items()}
    return pd.DataFrame(values, index, copy=True)


def _read_prices(returned: object, horizon: int) -> dict[str, Any]:
    import numpy as np

    try:
        prices = np.asarray(returned, float)
    except (TypeError, ValueError):
        prices = None
    if prices is None or returned is None:
        return {"error": f"returned a {type(returned).__name__}, not {horizon} numbers"}
    if np.atleast_1d(prices.squeeze()).shape != (horizon,):
        return {"error": f"returned the shape {prices.shape}, not {horizon} numbers"}
    return {"prices": prices.ravel().tolist()}


def _send(replies: TextIO, reply: dict[str, Any]) -> None:
    sys.stdout.flush()
    sys.stderr.flush()
    print(json.dumps(reply), file=replies, flush=True)


if __name__ == "__main__":
    # The user's folder takes the place of this script's.
    command, sys.path[0], *arguments = sys.argv[1:]
    if command == "locate":
        locate(arguments[0])
    else:
        answer_requests(arguments[0], float(arguments[1]))
