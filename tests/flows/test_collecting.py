"""The scrapers inside the flow, against sites on loopback."""

from tests.commands import emas
from tests.ingest.imitation import Imitation
from tests.markets import QUICK_MODELS
from warehouse.api import Emas


def test_the_demo_scrapes_its_own_market_and_labels_it(home, prefect_env):
    output = emas(home, "demo", "--models", QUICK_MODELS, "--horizon", 6, **prefect_env)
    assert "SIMULATED DATA" in output
    assert "Run 1: ok" in output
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


def test_a_blocked_source_is_a_minor_alert_when_its_fallback_supplies_the_price(home, prefect_env):
    with Imitation(days=200) as sites:
        sites.always["harga-emas"] = 403
        emas(
            home,
            "run",
            "--targets",
            "antam_sell",
            "--models",
            "naive",
            "--horizon",
            1,
            **sites.variables | prefect_env,
        )
        assert len(sites.asked("/logam_mulia/")) == 1
    assert Emas().view("runs")["status"].tolist() == ["ok"]
    assert set(Emas().observations("antam_sell")["source"]) >= {"kontan"}
    assert Emas().alerts()[["kind", "subject", "severity"]].to_numpy().tolist() == [
        ["failed_source", "logam_mulia", "info"]
    ]
    assert "blocked" in emas(home, "status")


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
