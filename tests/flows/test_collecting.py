"""The scrapers inside the flow, against sites on loopback."""

from datetime import timedelta

import pytest

from tasks.run.in_process import collect
from tests.commands import call, emas
from tests.ingest.imitation import Imitation
from tests.markets import QUICK_MODELS
from tests.running import run_collect
from tests.webhook import webhook
from warehouse.api import Emas

pytestmark = pytest.mark.slow


def test_the_demo_scrapes_its_own_market_and_labels_it(home, prefect_env):
    flags = ["--targets", "antam_sell,antam_buyback", "--models", QUICK_MODELS, "--horizon", 6]
    output = emas(home, "demo", *flags, EMAS_BACKTEST_YEARS="1", **prefect_env)
    assert "SIMULATED DATA" in output
    assert "Run 1: ok" in output
    for shown in ("Realised gain", "UBS: valued at its", "Pegadaian savings: valued at its"):
        assert shown in output
    demo = Emas(home.root / "demo")
    assert set(demo.view("observation_history")["source"]) == {"simulated"}
    assert set(demo.view("source_checks")["outcome"]) <= {"ok", "no_new_price"}
    assert (
        demo.leaderboard()
        .set_index(["target", "model", "step"])
        .loc["antam_sell", "recommended", 1]["verdict"]
        == "beats naive"
    )
    assert not home.published_file.exists()


def test_a_first_run_is_whole_with_antams_own_site_blocked(home, prefect_env):
    flags = ["--targets", "antam_sell,galeri24_ubs_sell", "--models", "parity", "--horizon", 1]
    with Imitation(days=200) as sites:
        sites.always["/logam_mulia/"] = 403
        emas(home, "run", *flags, **sites.variables | prefect_env)
        assert len(sites.asked("/logam_mulia/")) == 1
    assert Emas().view("runs")["status"].tolist() == ["ok"]
    assert Emas().alerts()[["kind", "subject", "severity"]].to_numpy().tolist() == [
        ["failed_source", "logam_mulia", "info"]
    ]
    assert "blocked" in call(home, "status")
    fits = Emas().view("model_fits").set_index(["target", "model"])
    assert set(fits["status"]) == {"ok"}
    # Of the world prices that it has enough of, parity takes the freshest: the night's spot close.
    assert "gold_spot_close" in fits.loc[("antam_sell", "parity"), "details"]
    closes = Emas().observations("gold_spot_close")["value"]
    assert closes.iloc[-1] == next(iter(sites.posted("gold_spot_close").values()))
    assert set(Emas().view("forecasts")["target"]) == {"antam_sell", "galeri24_ubs_sell"}


def test_antams_price_arrives_without_kontan_and_losing_every_route_is_announced(home, prefect_env):
    flags = ["--targets", "antam_sell", "--models", "naive", "--horizon", 1]
    with Imitation(days=200) as sites, webhook() as channel:
        variables = sites.variables | prefect_env | {"EMAS_ALERTS__URLS": channel.url}
        # With no exchange rate, the report must also do without Johansen's test.
        variables["EMAS_DRIVERS"] = "gold_spot_close"
        sites.always = {"/logam_mulia/": 403, "/kontan/": 503}
        emas(home, "run", *flags, **variables)
        prices = Emas().observations("antam_sell")
        assert prices["value"].iloc[-1] in list(sites.posted("antam_sell").values())[:2]
        assert "galeri24" in set(prices["source"])
        assert not any("No source supplied" in m["message"] for m in channel.received)

        sites.always |= {"/galeri24/": "reset", "/harga_emas_net/": 503}
        emas(home, "run", *flags, **variables)
        assert any("No source supplied antam_sell: " in m["message"] for m in channel.received)
    assert Emas().view("runs")["status"].tolist() == ["ok", "degraded"]


def test_with_no_network_and_no_data_it_points_to_import_and_demo(home, prefect_env):
    output = emas(
        home,
        "run",
        status=1,
        EMAS_SOURCES__RETRIES="0",
        EMAS_SOURCES__PAUSE_SECONDS="0",
        **prefect_env,
    )
    assert "emas import" in output.splitlines()[-1]
    assert "emas demo" in output.splitlines()[-1]
    assert Emas().view("runs")["status"].tolist() == ["failed"]
    assert "failed_run" in set(Emas().alerts()["kind"])


def test_a_refresh_asks_nothing_of_antams_routes_once_their_price_is_stored(home, monkeypatch):
    with Imitation(days=200) as sites:
        for name, value in sites.variables.items():
            monkeypatch.setenv(name, value)
        # On a holiday the routes would be asked again, for a price that never comes.
        for series in ("antam_sell", "antam_buyback"):
            prices, last = sites.market[series], next(iter(sites.posted(series).values()))
            days = (sites.now.date() - timedelta(back) for back in range(3))
            sites.market[series] = dict(sorted((dict.fromkeys(days, last) | prices).items()))
        sites.always["/logam_mulia/"] = 403
        run_collect(home, collect)
        sites.requests.clear()
        emas(home, "refresh")
    assert {address.split("/")[1] for address in sites.requests} <= {"wgc", "xaus", "gold_api"}
    assert len(sites.requests) <= 3
    assert Emas().view("runs")["status"].tolist() == ["ok", "ok"]
