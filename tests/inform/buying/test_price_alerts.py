"""What a channel hears of prices, over days of a clock that the test sets."""

from datetime import date, datetime, timedelta

import pytest
from typer.testing import CliRunner

from flows.cli import app
from schemas.errors import InputRefusedError
from schemas.readings import Reading
from schemas.series import GOLD_QUOTE
from schemas.settings import load_settings
from tasks.ingest.fetching.storage import start_collection
from tests.clock import clock_from
from tests.markets import fill_with_market, market, series_of
from tests.running import run_collect, run_daily, run_refresh
from tests.webhook import webhook
from warehouse.api import Emas

pytestmark = pytest.mark.slow
FIRST = date(2023, 6, 12)
SETTINGS = 'targets = "antam_sell"\nhorizon = 1\nbacktest_years = 0\n'


def june(day, hour=12):
    return datetime(2023, 6, day, hour)


@pytest.fixture
def hook():
    with webhook() as hook:
        yield hook


@pytest.fixture
def watch(home, hook):
    def watch(readings, *rules, settings='drivers = []\nmodels = "naive"\n'):
        fill_with_market(home, readings)
        tables = "".join(f"[[alerts.prices]]\n{rule}\n" for rule in rules)
        home.settings_file.write_text(
            f'{SETTINGS}{settings}[alerts]\nurls = ["{hook.url}"]\n{tables}'
        )

    return watch


@pytest.fixture
def heard(home, hook, monkeypatch):
    def heard(moment, run=run_collect):
        """The messages about prices that a run at this time sends."""
        monkeypatch.setattr("schemas.common.clock.read_system_clock", clock_from(moment))
        hook.received.clear()
        run(home)
        return [message["message"] for message in hook.received if " price_" in message["title"]]

    return heard


def antam(*thousands):
    return series_of("antam_sell", [1000 * n for n in thousands], FIRST)


def test_each_crossing_is_told_once_however_soon_it_follows(home, watch, heard):
    watch(antam(1000, 1010, 1020, 1000, 1011, 1000, 1012, 990), "above = 1_010_000\nbelow = 990e3")
    days = (12, 13, 13, 14, 15, 16, 17, 19, 20)
    told = [heard(june(day, 10 + at)) for at, day in enumerate(days)]
    assert list(map(len, told)) == [0, 1, 0, 0, 0, 1, 0, 1, 1]
    assert told[1][0].replace("\u00a0", " ") == (
        "Simulated data. These are not real prices. Antam selling price is Rp 1,010,000 on "
        "Tue 13 Jun 2023, at or above your level of Rp 1,010,000."
    )
    assert "at or below" in told[-1][0]
    alerts = Emas(home.root).sql("SELECT DISTINCT severity FROM alerts WHERE kind = 'price_level'")
    assert list(alerts["severity"]) == ["info"]


def test_each_day_of_a_large_move_is_told(watch, heard, monkeypatch):
    watch(antam(1000, 1010, 1030, 1035, 1000), "move_pct = 1")
    monkeypatch.setenv("EMAS_LANGUAGE", "id")
    told = [heard(june(day, 10 + at)) for at, day in enumerate((12, 13, 13, 14, 15, 16))]
    assert list(map(len, told)) == [0, 1, 0, 1, 0, 1]
    assert "turun 3,38%, menjadi Rp1.000.000" in told[-1][0]


def test_the_spread_can_be_watched_and_is_told_against_its_history(watch, heard):
    sells = series_of("antam_sell", [1e6] * 72, date(2023, 3, 24))
    buybacks = [
        Reading("antam_buyback", sell.date, 837e3 if sell.date == FIRST else 9e5, "file")
        for sell in sells
    ]
    watch(sells + buybacks, 'series = "antam_spread"\nabove = 15')
    before, (message,), again = (heard(at) for at in (june(12, 8), june(12), june(12, 13)))
    assert before == again == []
    assert message.endswith(
        "prices is 16.30% on Mon 12 Jun 2023, at or above your level of 15.00%. "
        "That is wider than on 100% of days since Mar 2023."
    )


def test_the_premium_can_be_watched(watch, heard):
    watch(market(date(2023, 1, 1)), 'series = "antam_premium"\nbelow = 50')
    (message,) = heard(june(20))
    assert "over world gold is" in message


def test_an_old_move_is_no_news(watch, heard):
    watch(antam(1000, 1050), "move_pct = 1")
    assert heard(june(30)) == []


def test_quotes_that_pass_to_and_fro_are_one_move(watch, heard):
    values = {june(13, 23): 2000, june(14, 9): 2021, june(14, 10): 2010, june(14, 11): 2022}
    quotes = [Reading(GOLD_QUOTE, at.date(), value, "file", at) for at, value in values.items()]
    watch(antam(1000, 1000, 1000) + quotes, f'series = "{GOLD_QUOTE}"\nmove_pct = 1')
    assert [len(heard(at + timedelta(minutes=5))) for at in values] == [0, 1, 0, 0]


def test_a_series_that_is_neither_target_nor_driver(home, hook, watch, heard):
    readings = market(date(2023, 1, 1)) + series_of("vix", [31, 32, 33], FIRST)
    watch(readings, 'series = "vix"\nabove = 30')
    assert [len(heard(june(day, 6), run_daily)) for day in (13, 14, 15)] == [1, 0, 0]

    home.settings_file.write_text(home.settings_file.read_text().partition("[[")[0])
    assert heard(june(15)) == []
    assert Emas(home.root).sql("FROM alerts WHERE target = 'vix' AND resolved_at IS NULL").empty


def test_a_watched_series_is_collected_without_being_a_driver(writer, settings):
    watching = settings.with_changes(alerts={"prices": [{"series": "vix", "above": 30}]})
    assert start_collection(writer, settings).unwanted - start_collection(
        writer, watching
    ).unwanted == {"vix"}


def test_a_rehearsal_sends_nothing_and_uses_up_no_crossing(watch, heard):
    watch(market(date(2023, 1, 1)), "above = 100_000")
    assert heard(june(20), lambda home: run_daily(home, june(15))) == []
    assert len(heard(june(20, 13))) == 1


def test_a_refresh_tells_of_levels_and_of_a_forecast_move_once(watch, heard, monkeypatch):
    monkeypatch.setenv("EMAS_BACKTEST_YEARS", "1")
    watch(market(date(2022, 1, 1)), "forecast_move_pct = 1e-6\nabove = 100_000", settings="")

    level, forecast = heard(june(20, 6), run_refresh)
    assert "at or above" in level
    assert "is forecast to be" in forecast
    assert "Tue 20 Jun 2023 (80% range" in forecast
    assert heard(june(20, 7), run_refresh) == heard(june(20, 11)) == []
    assert len(heard(june(21, 6), run_refresh)) == 1


def test_a_title_stays_text_in_a_message(home, watch, heard):
    title = '[series.toko]\nunit = "IDR/g"\ntitle = "<b>@all</b> [x](y) {day}\\u001b"\n'
    watch(antam(1000, 1000), 'series = "toko"\nabove = 5', settings=title)
    (prices := home.root / "toko.csv").write_text("date,toko\n2023-06-12,10\n")
    CliRunner().invoke(app, ["import", str(prices), "--series", "toko"], catch_exceptions=False)
    (message,) = heard(june(13))
    assert message.startswith("(b)(at)all(/b) (x)(y) {day}  is")


@pytest.mark.parametrize(
    ("rule", "cause"),
    [
        ('series = "antam"\nabove = 1', "unknown series 'antam'"),
        ("above = 1.600", "can never be 1.6"),
        ("above = nan", "finite"),
        ("move_pct = -1", "greater than 0"),
        ('series = "antam_spread"\nabove = 150_000', "in percent"),
        ('series = "antam_premium"\nmove_pct = 1', "only `above` and `below`"),
        ('series = "vix"', "give at least one"),
    ],
)
def test_a_rule_that_could_never_work_is_refused(home, rule, cause):
    home.settings_file.write_text(f"[[alerts.prices]]\n{rule}\n")
    with pytest.raises(InputRefusedError, match=f"alerts.prices.*{cause}"):
        load_settings(home)
