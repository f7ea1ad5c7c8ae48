"""Claims give way to the record, in every answer."""

import json
import re
from datetime import date, datetime

import pytest

from schemas.errors import EmasError
from schemas.mode import Mode
from schemas.settings import load_settings
from tasks.inform.answers.caution import judge_record
from tasks.inform.answers.forecasts import read_next_prices
from tasks.inform.report.answer import morning_message
from tasks.inform.report.first_page import write_latest
from tasks.lab.simulation.market import simulate_market
from tasks.run import housekeeping
from tasks.run.life_cycle import open_run, request_run
from tests.commands import call
from tests.markets import fill_with_market
from tests.running import run_daily
from warehouse.alerts import Alert, save_alerts
from warehouse.api import Emas
from warehouse.issued import ScoredForecast
from warehouse.published import open_published
from warehouse.writer import open_writer

pytestmark = pytest.mark.xdist_group("page")
MORNING = datetime(2023, 6, 27, 6)
ODDS = ("odds", "antam_sell", "--above", "1.2jt", "--by", "2023-08-01")
OTHER_TITLES = r"Antam buyback|Harga buyback|.*(UBS|Pegadaian|LBMA|Toko)"
LEADS = {"en": "Trust this forecast less", "id": "Untuk sementara, jangan terlalu andalkan"}
CLAIMS = (
    "beats naive",
    "Beats the naive",
    "Mengungguli prakiraan",
    "Typical error",
    "were off by",
    "has saved",
)


def record(*spells):
    """Each spell is its length, the model's error and naive's, in percent."""
    return [
        ScoredForecast(date(2023, 1, 1), 100 + error, 100 + naive, 100, 99, 101, "live", True)
        for length, error, naive in spells
        for _ in range(length)
    ]


@pytest.mark.parametrize(
    ("usual", "recent", "reason"),
    [
        ((250, 0.2, 0.5), (10, 0.3, 0.5), None),
        ((250, 0.2, 0.5), (10, 0.3, 0.2), "lost_to_naive"),
        ((250, 0.2, 0.5), (10, 0.1, 0), "lost_to_naive"),
        ((250, 0.2, 0.5), (10, 0, 0), None),
        ((250, 0.2, 0.5), (10, 0.6, 2), "larger_errors"),
        ((250, 0.49, 0.5), (10, 0.55, 0.5), None),
        ((250, 0.3, 0.5), (30, 0.49, 0.5), "lost_ground"),
        ((59, 0.2, 0.5), (10, 5, 0.5), None),
    ],
)
def test_what_contradicts_a_long_record(usual, recent, reason):
    caution = judge_record(record(usual, recent))
    assert (caution and caution.reason) == reason


def drift_alert(opened_at, resolved_at=None, model="recommended"):
    about = ("smape_drift", "antam_sell", model, None, "critical", "It drifts.", True)
    return Alert(*about, opened_at, opened_at, resolved_at)


def store_alerts(home, **by_ledger):
    with open_writer(home, load_settings(home)) as writer:
        for ledger, alerts in by_ledger.items():
            save_alerts(writer, 1, ledger, alerts)
        writer.publish()


def spoil_backtest(home, first_day, last_day):
    with open_writer(home, load_settings(home)) as writer:
        writer.execute(
            "UPDATE store.track_record SET value = 1.03 * actual WHERE target = 'antam_sell' "
            "AND model = 'recommended' AND target_date BETWEEN ? AND ?",
            [first_day, last_day],
        )
        writer.publish()


def answers(home, language, as_of="2023-06-27T22:10"):
    """What each way of asking says of the selling price."""
    with open_published(home) as warehouse:
        write_latest(warehouse, home, load_settings(home).with_changes(language=language))
        message = morning_message(warehouse, language, MORNING).body
    page = (home.reports / "latest.html").read_text()
    return {
        "forecast": call(home, "forecast", "--targets", "antam_sell"),
        "steps": call(home, "forecast", "--targets", "antam_sell", "--run", "1"),
        "price": call(home, "price", "--as-of", as_of),
        "odds": call(home, *ODDS),
        "explain": call(home, "explain", "antam_sell"),
        "whatif": call(home, "whatif", "antam_sell", "--gold=-5%"),
        "message": "\n\n".join(
            part for part in message.split("\n\n") if not re.match(OTHER_TITLES, part)
        ),
        "page": page.split('data-target="')[1].partition('<div class="cards">')[0],
    }


@pytest.mark.parametrize(("language", "cause"), [("en", "record"), ("id", "alert")])
def test_every_answer_says_so_first_and_claims_no_skill(copied, monkeypatch, language, cause):
    monkeypatch.setenv("EMAS_LANGUAGE", language)
    if cause == "alert":
        store_alerts(copied, live=[drift_alert(datetime(2023, 6, 25))])
    else:
        assert "beats naive" in call(copied, "forecast", "--targets", "antam_sell")
        spoil_backtest(copied, "2023-06-20", "2023-06-26")
    for name, text in answers(copied, language).items():
        before, lead, _ = text.partition(LEADS[language])
        assert lead, name
        assert not re.search(r"\d\d", re.sub(r"Warning: .*", "", before)), name
        assert not any(claim in text for claim in CLAIMS), name

    feed = json.loads((copied.reports / "latest.json").read_text())["targets"]
    assert feed["antam_sell"]["caution"].startswith(LEADS["en"])
    assert '"beats naive"' not in json.dumps(feed["antam_sell"])
    assert feed["antam_buyback"]["caution"] is None
    rows = json.loads(call(copied, "forecast", "--steps", "1", "--format", "json"))
    assert [(r["target"], r["model"]) for r in rows if r["caution"]] == [
        ("antam_sell", "recommended")
    ]
    odds = json.loads(call(copied, *ODDS, "--format", "json").splitlines()[-1])
    assert odds["caution"].startswith(LEADS[language])
    assert Emas(copied.root).odds("antam_sell", above="1.2jt", by="2023-08-01")["caution"]
    cautioned = Emas(copied.root).forecast().dropna(subset="caution")
    assert cautioned[["target", "model", "caution"]].drop_duplicates().to_numpy().tolist() == [
        [row["target"], row["model"], row["caution"]] for row in rows if row["caution"]
    ]


def caution_at(home, moment):
    with open_published(home) as warehouse:
        (row,) = read_next_prices(warehouse, moment, ["antam_sell"])
    return row["caution"] and row["caution"].reason


def test_an_alert_counts_only_while_it_was_open_and_only_for_its_model(copied):
    brief = drift_alert(datetime(2023, 6, 27, 10, 30), datetime(2023, 6, 27, 19, 30))
    early = datetime(2023, 6, 1)
    store_alerts(
        copied, live=[brief, drift_alert(early, model="drift")], replay=[drift_alert(early)]
    )
    found = [caution_at(copied, MORNING.replace(hour=hour)) for hour in (10, 11, 20)]
    assert found == [None, "drift_alert", None]
    with open_published(copied) as warehouse:
        retried = morning_message(warehouse, "en", MORNING, sent_at=MORNING.replace(hour=11))
    assert LEADS["en"] in retried.body


def test_a_collecting_run_brings_an_alert_to_the_page(copied):
    with open_run(request_run(copied, Mode("collect"))) as run:
        assert not housekeeping.changes_report(run)
        write_latest(run.writer, copied, run.configured)
        save_alerts(run.writer, 1, "live", [drift_alert(MORNING)])
        assert housekeeping.changes_report(run)
        housekeeping.write_report(run)
    assert LEADS["en"] in (copied.reports / "latest.html").read_text()


def test_a_held_price_is_explained_and_gets_no_advice(home):
    market = simulate_market(date(2022, 6, 1), date(2023, 6, 30), 0, held_from=date(2023, 6, 19))
    fill_with_market(home, market)
    run_daily(home, MORNING)
    for name, text in answers(home, "en", "2023-06-27").items():
        assert "has stopped following world gold" in text, name
        assert not any(claim in text for claim in (*CLAIMS, "looks a little cheaper")), name
        if name in ("forecast", "message", "page"):
            assert re.search(r"(?i)wider than on (9\d|100)% of days", text), name


def test_an_error_counts_only_once_its_price_is_known(copied):
    with open_writer(copied, load_settings(copied)) as writer:
        writer.execute("UPDATE store.forecast_points SET value = 1.2 * value WHERE step = 1")
        writer.publish()
    found = [caution_at(copied, MORNING.replace(hour=hour)) for hour in (8, 10)]
    assert found == [None, "lost_to_naive"]


def test_the_api_refuses_a_misspelt_target(reported):
    with pytest.raises(EmasError, match="Unknown series 'antam_sel'"):
        Emas(reported.root).forecast(["antam_buyback", "antam_sel"])


def test_the_api_refuses_a_misspelt_model_but_not_one_without_forecasts(copied, caplog):
    emas = Emas(copied.root)
    with pytest.raises(EmasError, match=r"Unknown model 'niave'\. Choose from .*naive"):
        emas.forecast(models="niave")
    assert set(emas.forecast(models="naive,niave")["model"]) == {"naive"}
    assert "Unknown model 'niave'" in caplog.text
    copied.settings_file.write_text('[custom_models.mine]\nfunction = "mine:forecast"\n')
    for known in ("lstm", "mine"):
        assert emas.forecast(models=known).empty
