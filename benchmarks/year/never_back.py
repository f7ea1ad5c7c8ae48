"""Third invariant: nothing withdrawn or outvoted stands."""

from itertools import chain

from benchmarks.year.publishers import TARGET
from schemas.common.clock import now


class NeverBack:
    def __init__(self, publishers, tally):
        self.publishers, self.tally = publishers, tally
        self.withdrawn_at = {}

    def note_withdrawal(self, mistake):
        self.withdrawn_at[mistake] = now()
        self.tally["prices withdrawn"] += 1

    def check_day(self, day, published):
        """It stands at no origin, starts no later forecast, and hides no correction."""
        spans = published.rows(
            "SELECT date, value, replaced_at FROM observation_spans WHERE series = ?", [TARGET]
        )
        ever_stood = {(date, value) for date, value, _ in spans}
        standing = {date: value for date, value, replaced_at in spans if not replaced_at}
        last_used_at = dict(
            published.rows(
                "SELECT last_value, max(started_at) FROM forecasts JOIN runs USING (run_id) "
                "WHERE run_id NOT IN (FROM store.misdated_runs) GROUP BY 1"
            )
        )
        for wrong in self.publishers.outvoted:
            assert standing.get(wrong.date) != wrong.value, f"{wrong} stands on {day}"
            assert wrong.value not in last_used_at, f"{wrong} was used"
            self.tally["days after an outvoted price"] += wrong.date in standing
        shown = [] if day.lapse else [*chain(*self.publishers.show(day.at(6)).values())]
        for mistake, withdrawn_at in self.withdrawn_at.items():
            wrong = mistake.wrong
            assert (wrong.date, wrong.value) not in ever_stood, f"{wrong} stands on {day}"
            assert last_used_at.get(wrong.value, withdrawn_at) <= withdrawn_at, f"{wrong} was used"
            is_offered_true = any(
                (r.series, r.date, r.value) == (TARGET, wrong.date, mistake.true_value)
                for r in shown
            )
            if mistake.is_corrected_by_import or is_offered_true:
                assert standing.get(wrong.date) == mistake.true_value, f"{wrong} is not corrected"
            if wrong in shown and withdrawn_at < day.at(6):
                self.tally["withdrawn prices offered again and refused"] += 1
