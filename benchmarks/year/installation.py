"""A home with its clock, and the things that happen to it: runs, faults and the operator."""

import resource
import shutil
from contextlib import contextmanager, suppress
from datetime import timedelta
from itertools import chain
from unittest.mock import patch

from filelock import FileLock
from typer.testing import CliRunner

from benchmarks.year.publishers import CLOSE, TARGET
from flows.cli import app
from schemas.common import clock
from schemas.errors import EmasError
from schemas.settings import load_settings
from tasks.inform.monitoring.failures import KILLED, Failure, note_failure, report_failure
from tasks.inform.monitoring.schedule import OVERDUE_AFTER
from tasks.inform.monitoring.watchdog import CHECK_EVERY, Watchdog
from tasks.ingest.fetching.loading import Batch
from tests.markets import fill_with_market
from tests.running import run_collect, run_daily
from warehouse.runs import start_run
from warehouse.writer import open_writer

MODEL_SETTINGS = f"""
targets = "{TARGET}"
drivers = "{CLOSE}"
models = "naive,parity,recommended"
horizon = 2
backtest_years = 0
lock_wait_seconds = 0
"""


def read_known(warehouse, as_of):
    return frozenset(
        warehouse.rows("SELECT series, date, value FROM observations_as_of(?)", [as_of])
    )


class Clock:
    """It moves a millisecond at each reading, so the machine's speed decides nothing."""

    def set(self, moment):
        self._seconds = moment.replace(tzinfo=clock.JAKARTA).timestamp()

    def __call__(self):
        self._seconds += 0.001
        return self._seconds


class Installation:
    def __init__(self, home, its_clock, publishers, channel, monitor):
        self.home, self.clock, self.publishers = home, its_clock, publishers
        fill_with_market(home, publishers.history, clock.now())
        home.settings_file.write_text(
            f'{MODEL_SETTINGS}[alerts]\nurls = "{channel.url}"\nmorning_message = true\n'
            f'heartbeat_url = "{monitor.heartbeat_url}"\n'
        )

    def run_daily(self, as_of=None):
        """Returns its record, and the values that stood at its origin."""
        known = set()

        def collect(run):
            self._collect(run.writer, run.settings)
            known.update(read_known(run.writer, as_of or clock.now()))

        return run_daily(self.home, as_of, collect), frozenset(known)

    def run_with_the_clock_ahead(self, days):
        moment = clock.now()
        self.clock.set(moment + timedelta(days))
        return run_daily(
            self.home, collect=lambda run: self._collect(run.writer, run.settings, moment)
        )

    def run_collect(self):
        return run_collect(self.home, lambda run: self._collect(run.writer, run.settings))

    def suffer(self, lapse):
        """The daily run, on a day when it cannot issue a forecast."""
        if lapse in ("power cut", "killed"):
            self._die(has_sentinel=lapse == "killed")
        elif lapse == "error":
            with suppress(ZeroDivisionError):
                run_daily(self.home, collect=lambda run: 1 / 0)
        elif lapse == "full disk, no run":
            self._wait_in_vain()
        elif lapse != "machine off":
            with self._obstacle(lapse):
                # The operator's second try must not be a second message.
                for _ in range(2):
                    with suppress(EmasError, OSError):
                        self.run_daily()

    def withdraw(self, mistake, load_id):
        day = mistake.wrong.date
        self._command("withdraw", load_id, "--series", TARGET, "--date", day)
        if mistake.is_corrected_by_import:
            file = self.home.root / "correction.csv"
            file.write_text(f"date,price\n{day},{mistake.true_value:.0f}\n")
            self._command("import", file, "--series", TARGET)

    def _collect(self, writer, settings, true_time=None):
        arrived_at = clock.now()
        shown = self.publishers.show(true_time or arrived_at)
        batch = Batch(writer, settings, arrived_at, [*chain(*shown.values())])
        with writer.transaction():
            for source, readings in shown.items():
                batch.load(source, readings, [], arrived_at)
            batch.accept_confirmed()

    def _die(self, has_sentinel):
        """A run that has collected, and gets no further: nothing is finished or published."""
        failure, settings = Failure("live", clock.now(), KILLED), load_settings(self.home)
        with open_writer(self.home, settings) as writer:
            start_run(writer, "live", clock.now(), settings.to_record(), "simulated")
            self._collect(writer, settings)
        if has_sentinel:
            note_failure(self.home, failure)
            report_failure(self.home, failure)

    def _wait_in_vain(self):
        """Prefect cannot start the due run, and only the watchdog of `emas serve` is awake."""
        watchdog = Watchdog(self.home, {"live": ["0 6 * * *"]}, OVERDUE_AFTER, due_now=["live"])
        with _full_disk():
            for _ in range(timedelta(minutes=10) // CHECK_EVERY):
                self.clock.set(clock.now() + CHECK_EVERY)
                watchdog.check()

    def _obstacle(self, lapse):
        if lapse == "full disk":
            return _full_disk()
        if lapse == "lock held":
            return FileLock(self.home.lock_file)
        if lapse == "lost warehouse":
            return self._without_a_warehouse()
        if lapse == "bad settings":
            return _prefixed(self.home.settings_file, b"horizn = 1\n")
        return _prefixed(self.home.private_file, b"rubbish")

    @contextmanager
    def _without_a_warehouse(self):
        """The operator restores a copy that lacks nothing, so every invariant must still hold."""
        backups = set(self.home.backups.iterdir())
        copy = self.home.private_file.replace(self.home.root.with_name("found.duckdb"))
        self.home.published_file.unlink()
        yield
        assert not self.home.published_file.exists(), "an empty warehouse was started"
        assert set(self.home.backups.iterdir()) == backups, "the backups were touched"
        self._command("restore", copy)

    def _command(self, *args):
        result = CliRunner().invoke(app, [str(arg) for arg in args], catch_exceptions=False)
        assert result.exit_code == 0, result.output


@contextmanager
def _full_disk():
    """With a limit on file size, a file can be made but takes no byte, as on a full disk."""
    before, usage = resource.getrlimit(resource.RLIMIT_FSIZE), shutil.disk_usage("/")
    resource.setrlimit(resource.RLIMIT_FSIZE, (0, before[1]))
    try:
        with patch("shutil.disk_usage", return_value=usage._replace(free=0)):
            yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


@contextmanager
def _prefixed(path, prefix):
    before = path.read_bytes()
    path.write_bytes(prefix + before)
    yield
    path.write_bytes(before)
