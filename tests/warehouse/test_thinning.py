"""Which scores outlast `retention.score_days`."""

from datetime import date, datetime, timedelta

import pandas as pd

from schemas.common.clock import now
from schemas.settings import RetentionSettings
from tasks.run.housekeeping import delete_old_rows
from warehouse.results import append_scores
from warehouse.runs import finish_run, start_run


def score(writer, kind, as_of, days_ago, target="antam_sell", smape=None):
    run = start_run(writer, kind, as_of, "{}", "test")
    finish_run(writer, run)
    started = [now() - timedelta(days_ago), run.run_id]
    writer.execute("UPDATE store.runs SET started_at = ? WHERE run_id = ?", started)
    scores = pd.DataFrame(
        {
            "step": [1, 6],
            "target": target,
            "model": "naive",
            "n": 9,
            "smape": smape or run.run_id / 10,
        }
    )
    scores = scores.assign(dm_p_value=0.5, is_in_confidence_set=True, verdict="the baseline")
    scores[["first_date", "last_date"]] = date(2024, 1, 1)
    append_scores(writer, run.run_id, "live" if kind == "collect" else kind, scores)
    return run.run_id


def test_only_the_far_steps_of_ordinary_old_runs_go(writer):
    writer.execute("UPDATE store.format SET migrated_at = ?", [now() - timedelta(100)])
    thinned = [score(writer, "collect", datetime(2024, 1, 1), 50)]
    whole = [
        score(writer, "live", datetime(2024, 1, 2), 50),
        score(writer, "live", datetime(2024, 1, 3), 101),
        score(writer, "live", datetime(2024, 1, 4), 50, "a_target_since_dropped"),
        score(writer, "backtest", datetime(2024, 1, 5), 50),
        score(writer, "backtest", datetime(2024, 1, 5), 50),
    ]
    thinned += [score(writer, "live", datetime(2024, 1, 6), 31)]
    whole += [score(writer, "live", datetime(2024, 1, day), 29) for day in (7, 8)]
    leaderboard = writer.rows("FROM leaderboard ORDER BY ALL")
    for days in (0, 999_999):
        assert not delete_old_rows(
            writer, RetentionSettings(score_days=days, backtest_days=10**9), now()
        )
    assert not delete_old_rows(writer, RetentionSettings(), now())
    assert delete_old_rows(writer, RetentionSettings(score_days=30), now())
    steps = writer.rows("SELECT run_id, list(step ORDER BY step) FROM metric_history GROUP BY 1")
    assert dict(steps) == {id: [1, 6] for id in whole} | {id: [1] for id in thinned}
    assert writer.rows("FROM leaderboard ORDER BY ALL") == leaderboard


def test_repeated_scores_are_stored_once_and_shown_for_every_run(writer):
    writer.execute("UPDATE store.format SET migrated_at = ?", [now() - timedelta(100)])
    smapes = [2.0, 2.0, 3.0, 3.0, 3.0]
    for n, smape in enumerate(smapes):
        score(writer, "collect", datetime(2024, 1, 1), 50 - n, smape=smape)
    assert writer.rows("SELECT DISTINCT run_id FROM store.scores ORDER BY 1") == [(1,), (3,)]
    history = "SELECT run_id, value FROM metric_history WHERE step = ? ORDER BY 1"
    assert writer.rows(history, [6]) == list(enumerate(smapes, start=1))
    # The leaderboard's far steps outlast the thinning of the run that stored them.
    assert delete_old_rows(writer, RetentionSettings(score_days=30), now())
    assert writer.rows("SELECT run_id, smape FROM leaderboard") == [(5, 3.0)] * 2
    assert writer.rows(history, [1]) == list(enumerate(smapes, start=1))
