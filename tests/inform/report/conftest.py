import shutil
from dataclasses import replace
from datetime import date, datetime

import pytest

from schemas.common.clock import now
from schemas.home import Home
from schemas.settings import load_settings
from tasks.forecast.diagnostics.exploration import explore
from tasks.forecast.fits.storage import store_exploration
from tasks.inform.report.site_server import serving_site
from tasks.ingest.quality.intake import admit
from tests.markets import fill_with_market, history_of, market
from tests.running import run_daily, run_refresh
from warehouse.alerts import PRICE_KINDS, Alert, save_alerts
from warehouse.loads import start_load
from warehouse.writer import open_writer

MORNING, EVENING = datetime(2023, 6, 27, 6), datetime(2023, 6, 27, 22, 10)
TARGETS = (
    "antam_sell,antam_buyback,toko,galeri24_antam_sell,gold_lbma_pm,"
    "pegadaian_savings_sell,galeri24_ubs_sell"
)


@pytest.fixture(scope="session")
def markup():
    return "=1+1 <img src=x onerror=alert(1)></script><b>Toko</b> {0} {{7*7}}"


@pytest.fixture(scope="session")
def reported(tmp_path_factory, markup):
    """A daily run and a refresh of several products, a user's series, and one with no history."""
    home = Home(tmp_path_factory.mktemp("report"))
    readings = market(date(2022, 6, 1), has_quotes=True)
    fill_with_market(home, readings)
    targets = f'"{TARGETS}"'
    home.settings_file.write_text(
        home.settings_file.read_text().replace('"antam_sell"', targets).replace("= 25", "= 320")
        + f'[series.toko]\ntitle = "{markup}"\nunit = "<i>"\ncalendar = "mon_sat"\n'
    )
    settings = load_settings(home)
    with open_writer(home, settings) as writer:
        lacking = {"toko", "pegadaian_savings_sell", "galeri24_ubs_sell"} - {
            r.series for r in readings
        }
        sells = [r for r in readings if r.series == "antam_sell"]
        own = [replace(r, series=id, stamp=None) for id in sorted(lacking) for r in sells]
        own += [
            replace(
                r, series="pegadaian_savings_buyback", value=round(0.96 * r.value, -3), stamp=None
            )
            for r in sells
        ]
        load_id = start_load(writer, "import", "toko")
        admit(writer, settings.catalogue, load_id, own, received_at=now())
    run_id = run_daily(home, MORNING).run_id
    with open_writer(home, settings) as writer:
        store_exploration(
            writer, run_id, "antam_sell", explore(history_of(readings).panel(MORNING))
        )
        alerts = [
            Alert(
                "of_a_later_release",
                "antam_sell",
                "recommended",
                None,
                "critical",
                markup,
                True,
                MORNING,
                MORNING,
            ),
            Alert(
                min(PRICE_KINDS),
                "antam_sell",
                None,
                None,
                "info",
                "A private level",
                True,
                MORNING,
                MORNING,
            ),
        ]
        save_alerts(writer, run_id, "live", alerts)
    run_refresh(home, EVENING)
    return home


@pytest.fixture(scope="session")
def site(reported):
    with serving_site(reported, "127.0.0.1", 0) as url:
        yield url


@pytest.fixture
def copied(reported, tmp_path):
    skipped = shutil.ignore_patterns("reports")
    return Home(shutil.copytree(reported.root, tmp_path / "home", ignore=skipped))
