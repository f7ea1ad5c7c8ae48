"""A source of the user's own, set up in emas.toml and served on loopback."""

import gzip
import logging
from datetime import date, datetime, timedelta

import pytest

from schemas.common import clock
from schemas.errors import InputRefusedError
from schemas.readings import Reading
from schemas.settings import load_settings
from schemas.source_settings import SourceSettings
from tasks.inform.monitoring.routes import judge_sources
from tasks.ingest.custom_sources import list_chains, list_sources
from tasks.ingest.reparse import reparse
from tasks.run import in_process
from tests.clock import clock_from
from tests.commands import call
from tests.markets import store
from tests.running import run_daily
from warehouse.api import Emas
from warehouse.observations import read_standing

DAY, EVE = date(2025, 7, 16), date(2025, 7, 15)
BUILT_IN = ("/logam_mulia/", "/kontan/", "/galeri24/", "/harga_emas_net/")
MINE = 'columns = { antam_sell = "jual" }\nwhere = { merek = "Antam" }'
pytestmark = pytest.mark.slow
SECRETS = ("hunter2hunter2", "k3y-of-mine", "AbCdEf0123456789xyz")


def price_list(prices, scale=1):
    rows = (
        f"{day},{brand},{round(scale * price, -3) - discount:.0f}\n"
        for day, price in prices.items()
        for brand, discount in (("Antam", 0), ("UBS", 40_000))
    )
    return ("tanggal,merek,jual\n" + "".join(rows)).encode()


@pytest.fixture
def declare(sites, home, monkeypatch):
    """Writes the table of the source `mine`, whose address serves Antam's last month."""
    sites.now = datetime(2025, 7, 16, 11)
    sites.always["/mine/"] = price_list(sites.posted("antam_sell", DAY - timedelta(30)))
    monkeypatch.setenv("EMAS_SOURCES__HISTORY_START", str(DAY - timedelta(30)))
    monkeypatch.setenv("EMAS_SOURCES__RETRIES", "0")

    def declare(keys=MINE, url=f"{sites.url}/mine/harga.csv", before=""):
        home.settings_file.write_text(f'{before}\n[sources.custom.mine]\nurl = "{url}"\n{keys}\n')
        return load_settings(home)

    return declare


def take_down_built_in_routes(sites):
    sites.always |= dict.fromkeys(BUILT_IN, 503)


def standing(writer, day=DAY):
    query = "SELECT value, source FROM observations WHERE series = 'antam_sell' AND date = ?"
    return next(iter(writer.rows(query, [day])), None)


def test_it_keeps_the_forecast_going_with_every_built_in_route_down(
    declare, sites, home, monkeypatch
):
    others = set(SourceSettings().sites) - {path.strip("/") for path in BUILT_IN}
    lines = ['targets = "antam_sell"', "drivers = []", 'models = "naive"', "horizon = 1"]
    lines += ["backtest_years = 0", *(f"sources.{site}.enabled = false" for site in others)]
    declare(before="\n".join(lines), url=sites.url.replace("//", "//me:hunter2@") + "/mine/a.csv")
    take_down_built_in_routes(sites)
    sites.always["/mine/"] = price_list(sites.posted("antam_sell", DAY - timedelta(90)))
    monkeypatch.setattr(clock, "read_system_clock", clock_from(sites.now))
    run_daily(home, collect=in_process.collect)

    (forecast,) = Emas().forecast(models="naive").itertuples()
    assert forecast.value == sites.market["antam_sell"][DAY]
    assert forecast.target_date.date() == DAY + timedelta(1)
    (run,) = Emas().view("runs").itertuples()
    assert (run.status, "hunter2" in run.settings) == ("ok", False)
    assert set(Emas().alerts()["kind"]) == {"failed_source"}


def test_it_is_asked_only_for_a_value_that_the_built_in_routes_left_out(
    declare, sites, collect, writer
):
    declare()
    price = sites.market["antam_sell"][DAY]
    sites.now = datetime(2025, 7, 16, 6)
    assert "mine" not in collect("Antam")
    # Kontan answers, but is a day behind.
    behind = sites.answer("/kontan/?startdate=2025-07-01&enddate=2025-07-15", "")
    take_down_built_in_routes(sites)
    sites.now, sites.always["/kontan/"] = datetime(2025, 7, 16, 11), behind
    checks = collect("Antam")
    assert (checks["kontan"].is_failure, checks["mine"].outcome) == (False, "ok")
    assert standing(writer) == (price, "mine")

    # It outranks Kontan, as a file does, and an import corrects it for good.
    assert standing(writer, date(2025, 7, 14))[1] == "mine"
    store(writer, [Reading("antam_sell", DAY, price + 1000, "file")], sites.now + timedelta(0, 60))
    sites.now, sites.always["/kontan/"] = datetime(2025, 7, 16, 12), 503
    assert collect("Antam")["mine"].outcome == "no_new_price"
    assert standing(writer) == (price + 1000, "file")


def test_it_is_the_only_route_of_a_declared_series_even_with_no_keys(
    declare, sites, collect, writer
):
    declare("", before='[series.toko_mas]\nunit = "IDR/g"\nrelease_days_later = 0')
    sites.faults["/mine/"] = [503]
    assert collect("custom mine")["mine"].outcome == "down"
    (alert,) = (f.message for f in judge_sources(collect.collected, [], []) if f.message)
    assert "fallback" not in alert
    sites.always["/mine/"] = b"date,toko_mas\n2025-07-15,800000\n2025-07-16,801000\n2025-07-17,9e5"
    check = collect("custom mine")["mine"]
    assert (check.outcome, check.series) == ("ok", ("toko_mas",))
    # Tomorrow's row may be a placeholder.
    assert read_standing(writer, "toko_mas") == {EVE: 800_000, DAY: 801_000}
    assert collect("custom mine", is_brief=True) == {}


def test_a_source_of_several_chains_series_comes_after_all_of_their_routes(declare):
    chains = list_chains(declare('columns = { antam_sell = "a", usd_idr_jisdor = "b" }'))
    names = [source.name for source in chains["Antam and JISDOR"]]
    assert names[0] == "logam_mulia"
    assert names[-3:] == ["bi_jisdor_service", "bi_jisdor_page", "mine"]
    assert not {"Antam", "JISDOR"} & chains.keys()


def test_prices_of_another_product_are_refused_whole(declare, sites, collect, writer, home):
    settings = declare()
    collect("Antam")
    before = read_standing(writer, "antam_sell")
    take_down_built_in_routes(sites)
    sites.always["/mine/"] = price_list(before, scale=0.9)
    check = collect("Antam")["mine"]
    assert check.outcome == "changed_layout"
    assert "probably another series" in check.message
    assert len(reparse(writer, settings, sites.now, "mine").unreadable) == 1
    assert read_standing(writer, "antam_sell") == before


def test_a_wrong_column_is_an_alert_and_its_kept_reply_is_read_once_the_key_is_corrected(
    declare, sites, collect, writer
):
    take_down_built_in_routes(sites)
    declare(MINE.replace('"jual"', '"harga"'))
    assert collect("Antam")["mine"].outcome == "changed_layout"
    findings = judge_sources(collect.collected, ["antam_sell"], [])
    (alert,) = (finding for finding in findings if finding.subject == "mine")
    assert "[sources.custom.mine]" in alert.message
    assert reparse(writer, declare(), sites.now).added
    assert standing(writer) == (sites.market["antam_sell"][DAY], "mine")


def test_a_lone_jump_waits_as_from_any_source(declare, sites, collect, writer):
    declare()
    take_down_built_in_routes(sites)
    closes = [Reading("gold_spot_close", day, 2000, "wgc") for day in (date(2025, 7, 14), EVE)]
    store(writer, closes, sites.now)
    prices = sites.posted("antam_sell", DAY - timedelta(5))
    sites.always["/mine/"] = price_list(prices | {DAY: 0.91 * prices[EVE]})
    assert collect("Antam")["mine"].held_series == ("antam_sell",)
    assert standing(writer) is None


@pytest.mark.parametrize("reply", ["{}", "tanggal,merek,jual\n{},Antam,800000\n2025-07-16,Antam,1"])
def test_no_secret_of_an_address_is_stored_logged_or_shown(
    declare, sites, collect, home, caplog, monkeypatch, reply
):
    password, key, token = SECRETS
    host = sites.url.replace("//", f"//me:{password}@")
    monkeypatch.setenv("EMAS_SOURCES__KONTAN__BASE_URL", f"{host}/kontan/{token}")
    settings = declare(url=f"{host}/mine/{token}?format=csv&api_key={key}")
    take_down_built_in_routes(sites)
    sites.always["/mine/"] = reply.format(" ".join(SECRETS)).encode()
    sites.always["/kontan/"] = reply.format(f"{password} {token}").encode()
    with caplog.at_level(logging.DEBUG):
        checks = collect("Antam")
    assert sites.asked(f"/mine/{token}?format=csv&api_key={key}")
    kept = [gzip.decompress(path.read_bytes()) for path in home.raw_replies.glob("*/*")]
    assert len(kept) == 2
    shown = f"{checks} {kept} {caplog.text} {settings.to_record()} {settings!r}"
    assert [secret for secret in SECRETS if secret in shown] == []


@pytest.mark.parametrize(
    ("table", "complaint"),
    [
        ('mine]\nurl = "http://me:hunter2/x@example.org"', "%2F"),
        ('kontan]\nurl = "http://example.org"', "taken or malformed"),
        ('"../up"]\nurl = "http://example.org"', "taken or malformed"),
        ('wgc_spot]\nurl = "http://example.org"', "built-in source has that name"),
        ('mine]\nurl = "http://example.org"\ncolumns = { antam = "x" }', "Unknown series 'antam'"),
        ('mine]\nurl = "http://example.org"\nzone = "Mars"', "not a time zone"),
        ('mine]\nurl = "http://example.org"\nfilter = "x"', "no such setting"),
    ],
)
def test_a_bad_table_is_refused_by_name(home, table, complaint):
    home.settings_file.write_text(f"[sources.custom.{table}")
    with pytest.raises(InputRefusedError, match=complaint) as refusal:
        list_chains(load_settings(home))
    assert "hunter2" not in str(refusal.value)


@pytest.mark.parametrize("series", ["gold_spot_close", "dollar_index"])
def test_a_kept_reply_never_gives_the_bar_that_was_still_open(declare, series):
    source = list_sources(declare(f'series = "{series}"'))["mine"]
    rows = source.parse(b"date,close\n2025-07-15,240\n2025-07-16,241\n", datetime(2025, 7, 16, 11))
    assert [row.date for row in rows] == [EVE]


def test_an_import_neither_shows_nor_stores_a_token_in_its_address(declare, sites, home):
    url = f"{sites.url}/mine/{SECRETS[2]}"
    output = call(home, "import", url, "--column", "antam_sell=jual", "--where", "merek=Antam")
    assert "added" in output
    assert SECRETS[2] not in output + call(home, "withdraw")
