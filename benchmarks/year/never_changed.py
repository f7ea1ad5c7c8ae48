"""Second invariant: no stored forecast changes when later data is removed.

Nor when it is added, with two exceptions that are meant: a value that was withdrawn since, and the
first value of a date, which counts from its release even if it was collected late.
"""

import shutil
from dataclasses import dataclass
from datetime import datetime

import numpy as np

from benchmarks.year.installation import MODEL_SETTINGS, read_known
from schemas.common.clock import now
from schemas.home import Home
from schemas.settings import load_settings
from tests.running import run_daily
from warehouse.published import open_published
from warehouse.writer import open_writer


@dataclass(frozen=True)
class Issue:
    run_id: int
    as_of: datetime
    ended_at: datetime
    # The values that stood at its origin, as the warehouse had them then.
    known: frozenset


class NeverChanged:
    def __init__(self, home, tally):
        self.home, self.tally = home, tally
        self._issues, self._digests = [], {}

    def note_run(self, record, known):
        self._issues.append(Issue(record.run_id, record.as_of, now(), known))

    def check_day(self, day, published):
        digests = dict(published.rows("SELECT run_id, sum(hash(f)) FROM forecasts f GROUP BY 1"))
        changed = [run for run, digest in self._digests.items() if digests.get(run) != digest]
        assert not changed, f"the stored forecasts of runs {changed} changed on {day}"
        self._digests = digests

    def check_at_end(self, scratch, n_recomputed, rng):
        with open_published(self.home) as published:
            is_same = {issue: _has_same_past(published, issue) for issue in self._issues}
        self.tally["runs whose past is as they saw it"] = sum(is_same.values())
        self.tally["runs whose past has changed as it may"] = len(is_same) - sum(is_same.values())
        # Half from each group, since the second is small and the harder.
        for wanted in (True, False):
            group = [issue for issue in self._issues if is_same[issue] == wanted]
            for issue in rng.sample(group, min(len(group), n_recomputed // 2)):
                self._recompute(issue, scratch, is_cut=True)
                if wanted:
                    self._recompute(issue, scratch, is_cut=False)

    def _recompute(self, issue, scratch, is_cut):
        copy = Home(scratch / "copy")
        copy.root.mkdir()
        shutil.copyfile(self.home.published_file, copy.published_file)
        copy.settings_file.write_text(MODEL_SETTINGS)
        if is_cut:
            with open_writer(copy, load_settings(copy)) as writer:
                _remove_later_data(writer, issue)
        rerun = run_daily(copy, issue.as_of)
        with open_published(copy) as published:
            stored, again = (_read_forecast(published, run.run_id) for run in (issue, rerun))
        source = "the warehouse cut at their time" if is_cut else "the whole final warehouse"
        fault = f"the forecast as of {issue.as_of} is another from {source}"
        assert stored[0] and stored[0] == again[0], fault
        np.testing.assert_allclose(again[1], stored[1], rtol=1e-12, err_msg=fault)
        self.tally[f"runs recomputed from {source}"] += 1
        shutil.rmtree(copy.root)


def _has_same_past(published, issue):
    """Fails if the past has changed in any but the two ways that are meant."""
    known = read_known(published, issue.as_of)
    if known == issue.known:
        return True
    withdrawn = published.rows(
        "SELECT series, date, value FROM withdrawn_observations WHERE withdrawn_at > ?",
        [issue.ended_at],
    )
    first_or_in_time = published.rows(
        "SELECT series, date, value FROM store.all_observations "
        "QUALIFY arrived_at <= ? OR batch_at = min(batch_at) OVER (PARTITION BY series, date)",
        [issue.ended_at],
    )
    # A rehearsal of the future also gains all that arrived between it and its origin.
    if issue.as_of > issue.ended_at:
        return False
    gained, lost = known - issue.known - {*first_or_in_time}, issue.known - known - {*withdrawn}
    assert not (gained or lost), f"the past of {issue.as_of} gained {gained} and lost {lost}"
    return False


def _remove_later_data(writer, issue):
    """All that arrived, or was decided, after the run; and all that is dated after its origin."""
    writer.execute(
        "DELETE FROM store.observations WHERE available_at > ? "
        "OR load_id IN (SELECT load_id FROM store.arrivals WHERE arrived_at > ?)",
        [issue.as_of, issue.ended_at],
    )
    writer.execute("DELETE FROM store.withdrawals WHERE withdrawn_at > ?", [issue.ended_at])


def _read_forecast(published, run_id):
    """Its labels, and its numbers."""
    rows = published.rows(
        "SELECT [model, target_date::TEXT, interval_method, interval_note], "
        "[last_value, value, lo80, hi80, lo95, hi95] FROM forecasts WHERE run_id = ? "
        "ORDER BY model, step",
        [run_id],
    )
    return [labels for labels, _ in rows], [numbers for _, numbers in rows]
