"""First invariant: every day ends with a forecast, or with a message or a failed heartbeat."""

import re
from datetime import timedelta

from benchmarks.year.publishers import TARGET
from schemas.calendars import is_festive_break
from tests.webhook import TOKEN

ALIVE, FAIL = f"/{TOKEN}", f"/{TOKEN}/fail"
MORNING = "Gold price forecast"
FAILED, MISSED = "emas alert: failed_run live", "emas alert: missed_run"
STALE, LOW_SPACE = f"emas alert: stale_series {TARGET}", "emas alert: low_disk_space"
WRONG_CLOCK = "emas alert: wrong_clock"
# What must follow a day on which nothing was left alive to speak.
_TOLD_LATER = {"machine off": MISSED, "power cut": FAILED}
# A daily run that ends so cannot look back at the schedule, and its own alert has to do.
_UNRECORDED = ("power cut", "killed", "lock held", "damaged warehouse", "bad settings")
_UNRECORDED += ("full disk", "full disk, no run", "lost warehouse")


def titles_in(message):
    """Alerts of one kind come as one message, whose body has the title of each."""
    return re.findall(r"^emas (?:alert|resolved): .*", message["message"], re.M) or [
        message["title"]
    ]


class NeverSilent:
    """Judges by what reached the channel, the monitor and the published file."""

    def __init__(self, publishers, channel, monitor, tally):
        self.publishers = publishers
        self.channel, self.monitor, self.tally = channel, monitor, tally
        self._n_titles = self._n_pings = self._n_mornings = 0
        self._standing = set()
        # The message that each day is still waiting for, and the days off that no run has seen.
        self.owed, self._unseen = {}, []
        self._misdated_runs = []

    def count_heard(self):
        return len(self.channel.received), len(self.monitor.pings)

    def note_dawn(self):
        self._n_mornings = self.channel.titles.count(MORNING)

    def note_wrong_clock(self, run, n_mornings_sent):
        self._misdated_runs.append(run.run_id)
        self._n_mornings += n_mornings_sent

    def check_day(self, day, published):
        titles = [
            title for of in self.channel.received[self._n_titles :] for title in titles_in(of)
        ]
        pings = self.monitor.pings[self._n_pings :]
        self._n_titles, self._n_pings = self.count_heard()
        has_forecast = published.value(
            "SELECT count(*) > 0 FROM forecasts JOIN runs r USING (run_id) "
            "WHERE r.as_of::DATE = ? AND NOT is_rehearsal AND run_id NOT IN ?::INTEGER[]",
            [day.date, self._misdated_runs],
        )
        assert has_forecast != bool(day.lapse), f"forecast or none, against the script: {day}"
        if self.monitor.is_up:
            expected = {ALIVE} if has_forecast else set() if day.lapse in _TOLD_LATER else {FAIL}
            assert set(pings) == expected, f"the monitor heard {pings} on {day}"
        if has_forecast:
            self.tally["days with a forecast"] += 1
            current = published.value("SELECT as_of::DATE FROM next_price")
            assert current == day.date, f"the current forecast is of {current} on {day}"
            n_mornings = self.channel.titles.count(MORNING) - self._n_mornings
            assert n_mornings == self.channel.is_up, f"{n_mornings} morning messages on {day}"
        elif day.lapse not in _TOLD_LATER and self.channel.is_up:
            self.tally["days without, told the same day"] += 1
            assert FAILED in titles, f"the channel was not told of {day}"
            assert titles.count(FAILED) <= 1 + bool(self.owed), f"told again and again of {day}"
        else:
            self._owe(day)
        self._note_who_looked_back(day)
        self._settle(titles)
        if has_forecast and self.channel.is_up:
            assert not self.owed, f"by {day.date} the channel was never told of {self.owed}"
            self._check_frozen_price(day)
        if day.lapse == "full disk, no run" and self.channel.is_up:
            assert titles.count(LOW_SPACE) == 1, f"the channel heard {titles} on {day}"
        if day.extra_run == "clock ahead" and WRONG_CLOCK not in self._standing:
            self.owed[day.date] = WRONG_CLOCK

    def _check_frozen_price(self, day):
        """A forecast from a price that has missed three postings must come with an alert."""
        newest = self.publishers.newest_price_date(day.at(6))
        since = (newest + timedelta(n) for n in range(1, (day.date - newest).days))
        if sum(date.weekday() < 6 and not is_festive_break(date) for date in since) >= 3:
            assert STALE in self._standing, f"the channel was not told of the price of {newest}"
            self.tally["days with a frozen price, and an alert"] += 1

    def _owe(self, day):
        title = _TOLD_LATER.get(day.lapse, FAILED)
        if day.lapse == "error" and title in self._standing:
            self.tally["days without, under an alert that the channel had as open"] += 1
            return
        self.tally["days without, told later"] += 1
        self.owed[day.date] = title
        if day.lapse == "machine off":
            self._unseen.append(day.date)

    def _note_who_looked_back(self, day):
        if day.lapse == "machine off":
            return
        for day_off in self._unseen if day.lapse in _UNRECORDED else ():
            self.tally["days off, told as the failure that followed"] += 1
            self.owed[day_off] = FAILED
        self._unseen = []

    def _settle(self, titles):
        self.owed = {day: title for day, title in self.owed.items() if title not in titles}
        for title in titles:
            if title.startswith("emas resolved"):
                self._standing.discard(title.replace("resolved", "alert"))
            else:
                self._standing.add(title)
