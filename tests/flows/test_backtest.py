"""Backtests, replays, tuning and retention, through the command line."""

from dataclasses import replace
from datetime import date

import numpy as np

from schemas.common.clock import now
from schemas.settings import RetentionSettings, load_settings
from tasks.run.housekeeping import delete_old_rows
from tests.commands import FAULTY_EMAS, call, emas
from tests.markets import fill_with_market, market
from tests.webhook import webhook
from warehouse.api import Emas
from warehouse.writer import open_writer

BREAK = date(2023, 6, 1)


def market_where_parity_breaks():
    rng = np.random.default_rng(0)
    return [
        replace(r, value=r.value * rng.uniform(0.97, 1.03))
        if r.series == "gold_spot_close" and r.date >= BREAK
        else r
        for r in market()
    ]


def test_a_replay_stores_alerts_sends_nothing_and_gives_the_first_live_run_a_record(
    home, prefect_env
):
    fill_with_market(home, market_where_parity_breaks())
    with webhook() as hook:
        variables = prefect_env | {"EMAS_ALERTS__URLS": hook.url, "EMAS_TUNING__TRIALS": "2"}
        emas(
            home,
            "replay",
            "--from",
            "2023-05-01",
            "--to",
            "2023-06-27",
            "--horizon",
            6,
            **variables,
        )
        drift = Emas().alerts().query("kind == 'smape_drift' and model == 'recommended'")
        (still_open,) = drift[drift["resolved_at"].isna()].itertuples()
        assert still_open.run_kind == "replay"
        assert 0 < (still_open.opened_at.date() - BREAK).days <= 7
        assert (
            set(Emas().view("forecasts")["kind"]) == set(Emas().leaderboard()["kind"]) == {"replay"}
        )
        assert (hook.received, len(Emas().view("latest_forecasts"))) == ([], 0)

        emas(home, "run", "--no-fetch", command=FAULTY_EMAS, FAULTY_CLOCK="2023-06-28", **variables)
    titles = [message["title"] for message in hook.received]
    assert [title for title in titles if "smape_drift" in title] == [
        "emas alert: smape_drift antam_sell recommended"
    ]
    assert Emas().view("runs")["kind"].tolist() == ["replay", "live", "tune"], (
        "drift sets off a search"
    )


def test_a_backtest_has_one_row_an_origin_and_step_and_expires(home, prefect_env):
    fill_with_market(home, market(date(2022, 9, 1)))
    for horizon, hour in ((3, "06:00"), (1, "06:00"), (1, "15:00")):
        period = ("--from", "2023-06-01", "--to", "2023-06-10")
        output = emas(
            home,
            "backtest",
            *period,
            "--models",
            "parity",
            "--horizon",
            horizon,
            "--at",
            hour,
            is_fresh=hour == "15:00",
            **prefect_env,
        )
    assert "vs naive" in output
    by_hour = Emas().sql("SELECT DISTINCT asked_at::VARCHAR, run_id FROM leaderboard_by_hour")
    assert dict(by_hour.to_numpy()) == {"06:00:00": 2, "15:00:00": 3}
    assert set(Emas().leaderboard()["run_id"]) == {2}
    assert "15:00" in call(home, "backtest", *period, "--at", "3pm", status=2)
    errors = Emas().view("forecast_errors").query("run_id < 3")
    assert not errors.duplicated(["model", "as_of", "step"]).any()
    assert errors.groupby("step")["run_id"].unique().map(list).to_dict() == {1: [2], 2: [1], 3: [1]}
    assert set(errors["as_of"].dt.hour) == {6}

    with open_writer(home, load_settings(home)) as writer:
        writer.execute("UPDATE store.runs SET started_at = '2020-01-01' WHERE run_id = 1")
        delete_old_rows(writer, RetentionSettings(), now())
        assert writer.rows("SELECT DISTINCT run_id FROM forecasts ORDER BY 1") == [(2,), (3,)]
        assert writer.value("SELECT count(DISTINCT run_id) FROM metric_history") == 2


def test_tuning_resumes_and_adopts_what_wins_on_later_data(market_home, prefect_env):
    with open_writer(market_home, load_settings(market_home)) as writer:
        poor = '{"half_life_postings": 20, "is_robust": true, "premium_postings": 10}'
        writer.append_row(
            "tuning_decisions",
            run_id=0,
            target="antam_sell",
            model="parity",
            chosen_at="2021-01-01",
            version=1,
            params=poor,
            reason="",
        )
    for trials in (2, 4):
        tune = ("tune", "--trials", trials, "--as-of", "2023-06-20")
        emas(market_home, *tune, is_fresh=trials == 4, **prefect_env)
    trials = Emas().view("tuning_trials")
    assert (trials["run_id"].tolist(), trials["study"].nunique()) == ([1, 1, 2, 2], 1)
    decision = Emas().view("tuning_decisions").iloc[1]
    assert decision["version"] == 2
    assert decision["holdout_score"] < decision["incumbent_holdout_score"]
