import io
import logging
import os
import re
import threading
import time
from contextlib import closing, contextmanager, suppress

import pytest

from flows.commands.progress import open_log
from schemas.common.progress import progress


def say(log, message, step=None, level=logging.INFO, **fields):
    extra = progress(*step) if step else {}
    log.handle(logging.makeLogRecord({"msg": message, "levelno": level, **extra, **fields}))


@pytest.fixture
def terminal(monkeypatch):
    """Yields the log of a real pseudo-terminal, and the text that reaches its screen."""
    pty = pytest.importorskip("pty")
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setenv("COLUMNS", "100")

    @contextmanager
    def opened():
        screen, device = pty.openpty()
        shown = io.StringIO()

        def read():
            # Linux ends a pseudo-terminal with an error.
            with os.fdopen(screen, encoding="utf-8") as text, suppress(OSError):
                while letter := text.read(1):
                    shown.write(letter)

        reader = threading.Thread(target=read)
        reader.start()
        stream = os.fdopen(device, "w", encoding="utf-8")
        with stream, closing(open_log(stream)) as log:
            yield log, shown
        reader.join()

    return opened


def test_a_terminal_shows_the_time_left_and_keeps_warnings(terminal):
    with terminal() as (log, shown):
        say(log, "Training 4 models", ("Training", 0, 4))
        time.sleep(0.01)
        say(log, "[1/4] train", ("Training", 1, 4))
        say(log, "[red] failed", level=logging.WARNING)
    text = re.sub(r"\x1b\[[\d;?]*\w", "", shown.getvalue())
    assert re.search(r"Training .* 25% \d:\d\d:\d\d so far, \d:\d\d:\d\d left", text)
    assert "Training 4 models" in text
    assert "[red] failed" in text
    assert "[1/4]" not in text
    assert "\x1b[?25h" in shown.getvalue(), "the cursor is given back"


def test_the_next_stage_ends_the_bar_of_work_that_stopped_short(terminal):
    with terminal() as (log, shown):
        say(log, "Back to May", ("History", 1, 4))
        say(log, "Checking")
    assert shown.getvalue().endswith("Checking\n")


def test_a_log_file_gets_the_first_line_the_last_and_one_a_minute():
    log = open_log(file := io.StringIO())
    for done in range(11):
        say(log, f"{done} of 10", ("Training", done, 10), created=15 * done)
    say(log, "Scoring")
    assert file.getvalue() == "0 of 10\n4 of 10\n8 of 10\n10 of 10\nScoring\n"
