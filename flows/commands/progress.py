"""The command's log. Progress is a bar with the time left on a terminal, and rare elsewhere."""

import logging
import math
import os
from typing import TYPE_CHECKING, TextIO

from schemas.common.progress import Progress

if TYPE_CHECKING:
    import rich.progress

_SECONDS_BETWEEN_LINES = 60


def open_log(stream: TextIO) -> logging.Handler:
    can_draw = stream.isatty() and os.environ.get("TERM") not in ("dumb", "unknown")
    return _TerminalLog(stream) if can_draw else _PlainLog(stream)


class _PlainLog(logging.StreamHandler[TextIO]):
    """Writes the first and last progress line of each stage, and one a minute in between."""

    def __init__(self, stream: TextIO) -> None:
        super().__init__(stream)
        self._written_at: dict[str, float] = {}

    def emit(self, record: logging.LogRecord) -> None:
        if step := getattr(record, "progress", None):
            silent_seconds = record.created - self._written_at.get(step.work, -math.inf)
            if step.done >= step.total:
                self._written_at.pop(step.work, None)
            elif silent_seconds >= _SECONDS_BETWEEN_LINES:
                self._written_at[step.work] = record.created
            else:
                return
        super().emit(record)


class _TerminalLog(logging.StreamHandler[TextIO]):
    def __init__(self, stream: TextIO) -> None:
        super().__init__(stream)
        self._bars: rich.progress.Progress | None = None

    def emit(self, record: logging.LogRecord) -> None:
        try:
            if step := getattr(record, "progress", None):
                self._draw(step, record)
                return
            # Work may stop short of its total. The next stage's line then ends its bar.
            if record.levelno <= logging.INFO:
                self._clear()
            self._write(record)
        # A terminal that has gone away must not stop the run.
        except OSError:
            self.handleError(record)

    def close(self) -> None:
        self._clear()
        super().close()

    def _draw(self, step: Progress, record: logging.LogRecord) -> None:
        bars = self._bars = self._bars or _start_bars(self.stream)
        known = {task.description: task.id for task in bars.tasks}
        if step.work not in known:
            self._write(record)
            known[step.work] = bars.add_task(step.work, completed=int(step.done), total=step.total)
            # Rich measures speed between updates, so the start has to count as one.
            bars.advance(known[step.work], 0)
        bars.update(known[step.work], completed=step.done, total=step.total)
        if bars.finished:
            self._clear()

    def _write(self, record: logging.LogRecord) -> None:
        if self._bars:
            self._bars.console.out(self.format(record), highlight=False)
        else:
            super().emit(record)

    def _clear(self) -> None:
        bars, self._bars = self._bars, None
        if bars:
            bars.stop()


def _start_bars(stream: TextIO) -> "rich.progress.Progress":
    from rich import progress
    from rich.console import Console

    bars = progress.Progress(
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TimeElapsedColumn(),
        "so far,",
        progress.TimeRemainingColumn(),
        "left",
        console=Console(file=stream),
        refresh_per_second=2,
        # Fits take from a second to a minute, so the time left uses the mean speed of all of them.
        speed_estimate_period=math.inf,
        transient=True,
        redirect_stdout=False,
    )
    bars.start()
    return bars
