"""Lives through the script day by day, and checks the invariants each night."""

import os
import random
from collections import Counter
from unittest.mock import patch

from benchmarks.year.installation import Clock, Installation
from benchmarks.year.never_back import NeverBack
from benchmarks.year.never_changed import NeverChanged
from benchmarks.year.never_silent import MORNING, NeverSilent
from benchmarks.year.publishers import Publishers
from benchmarks.year.script import write_script
from schemas.home import Home
from tests.webhook import webhook
from warehouse.connection import OFFLINE
from warehouse.published import open_published

_REHEARSED_HOURS = {"rehearsal of the past": 6 - 3 * 24, "rehearsal of the future": 6 + 24}


def simulate(scratch, n_days, seed, n_recomputed):
    """Returns how often each thing happened. A broken invariant is an AssertionError."""
    rng, home, clock = random.Random(seed), Home(scratch.resolve() / "home"), Clock()
    script = write_script(n_days, rng)
    clock.set(script[0].at(0))
    # The developer's own channels must not hear of a simulated year.
    variables = {k: v for k, v in os.environ.items() if not k.upper().startswith("EMAS_")}
    variables["EMAS_HOME"] = str(home.root)
    with (
        patch.dict(os.environ, variables | {"no_proxy": "127.0.0.1"}, clear=True),
        patch("schemas.common.clock.read_system_clock", clock),
        # The tables are tiny, so more threads only cost time.
        patch.dict(OFFLINE, threads=1),
        webhook() as channel,
        webhook() as monitor,
    ):
        simulation = Simulation(home, clock, Publishers(script, seed), channel, monitor)
        for day in script:
            simulation.live_through(day)
            if day.date.day == 1:
                print(f"{day.date}: all is well so far", flush=True)
        simulation.changes.check_at_end(scratch, n_recomputed, rng)
    return simulation.tally


class Simulation:
    def __init__(self, home, clock, publishers, channel, monitor):
        self.home, self.clock, self.publishers = home, clock, publishers
        self.channel, self.monitor, self.tally = channel, monitor, Counter()
        self.emas = Installation(home, clock, publishers, channel, monitor)
        self.silence = NeverSilent(publishers, channel, monitor, self.tally)
        self.changes = NeverChanged(home, self.tally)
        self.withdrawals = NeverBack(publishers, self.tally)

    def live_through(self, day):
        events = (
            day.lapse,
            day.price_fault,
            day.extra_run,
            day.outage,
            day.is_frozen and "frozen price",
        )
        self.tally.update(f"script: {event}" for event in events if event)
        self.channel.is_up = day.outage != "channel down"
        self.monitor.is_up = day.outage != "monitor down"
        self._run_before_dawn(day)
        self.clock.set(day.at(6))
        if day.lapse:
            self.emas.suffer(day.lapse)
        else:
            self.changes.note_run(*self.emas.run_daily())
        self._run_by_day(day)
        self.clock.set(day.at(21))
        with open_published(self.home) as published:
            for invariant in (self.silence, self.changes, self.withdrawals):
                invariant.check_day(day, published)
            loads = {} if day.lapse else self._find_mistakes(published)
        for mistake, load_id in loads.items():
            self.emas.withdraw(mistake, load_id)
            self.withdrawals.note_withdrawal(mistake)

    def _run_before_dawn(self, day):
        self.clock.set(day.at(2))
        if day.extra_run == "night run":
            self.changes.note_run(*self.emas.run_daily())
        elif day.extra_run in _REHEARSED_HOURS:
            heard = self.silence.count_heard()
            self.changes.note_run(*self.emas.run_daily(day.at(_REHEARSED_HOURS[day.extra_run])))
            assert self.silence.count_heard() == heard, f"a rehearsal spoke on {day}"
        self.silence.note_dawn()

    def _run_by_day(self, day):
        if day.extra_run == "clock ahead":
            self.clock.set(day.at(7))
            heard = self.channel.titles.count(MORNING)
            run = self.emas.run_with_the_clock_ahead(days=730 if day.date.day % 2 else 30)
            self.silence.note_wrong_clock(run, self.channel.titles.count(MORNING) - heard)
        self.clock.set(day.at(14))
        if day.extra_run == "afternoon run":
            self.changes.note_run(*self.emas.run_daily())
        elif day.extra_run == "collection":
            self.emas.run_collect()

    def _find_mistakes(self, published):
        """The load of each wrong price that is stored and has yet to be withdrawn."""
        loads = dict(published.rows("SELECT value, load_id FROM observation_history"))
        return {
            mistake: loads[mistake.wrong.value]
            for mistake in self.publishers.mistakes
            if mistake.wrong.value in loads and mistake not in self.withdrawals.withdrawn_at
        }
