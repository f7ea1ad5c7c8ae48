"""The report in a real browser."""

import shutil
from dataclasses import replace

import pytest
from playwright.sync_api import sync_playwright

from schemas.clock import now
from schemas.home import Home
from schemas.settings import load_settings
from tasks.ingest.quality.intake import admit
from tests.commands import emas
from tests.markets import fill_with_market, market
from warehouse.loads import start_load
from warehouse.writer import open_writer

CHROMIUM = (
    shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
)
pytestmark = [
    pytest.mark.skipif(not CHROMIUM, reason="Chromium is not installed"),
    pytest.mark.xdist_group("page"),
]
MARKUP = "<img src=x onerror=alert(1)></script><b>Toko</b>"
CHARTS = [
    "fan",
    "models",
    "past",
    "smape",
    "series",
    "overlay",
    "histograms",
    "correlations",
    "stl",
    "granger",
]


@pytest.fixture(scope="module")
def reported(tmp_path_factory, prefect_env):
    """A run with a series of the user's own as a target, and a target with no history."""
    home = Home(tmp_path_factory.mktemp("report"))
    fill_with_market(home)
    with home.settings_file.open("a") as file:
        file.write(f'[series.toko]\ntitle = "{MARKUP}"\nunit = "IDR/g"\ncalendar = "mon_sat"\n')
    settings = load_settings(home)
    with open_writer(home, settings) as writer:
        own = [replace(r, series="toko") for r in market() if r.series == "antam_sell"]
        admit(
            writer, settings.catalogue, start_load(writer, "import", "toko"), own, received_at=now()
        )
    targets = "antam_sell,antam_buyback,toko,galeri24_antam_sell"
    emas(home, "run", "--no-fetch", "--as-of", "2023-06-28", "--targets", targets, **prefect_env)
    return home


@pytest.mark.parametrize(
    ("language", "width", "words"),
    [
        ("en", 1280, ["not investment advice", "Buyback spread", "Simulated data"]),
        ("id", 360, ["bukan saran investasi", "Data simulasi"]),
    ],
)
def test_the_charts_draw_offline_and_markup_shows_as_text(reported, language, width, words):
    path = emas(reported, "report", "--language", language).strip()
    faults, requests = [], []
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=CHROMIUM)
        page = browser.new_page(viewport={"width": width, "height": 800})
        page.on("console", lambda message: message.type == "error" and faults.append(message.text))
        page.on("pageerror", lambda error: faults.append(error))
        page.on("request", lambda request: requests.append(request.url))
        page.goto(f"file://{path}")

        for button in page.locator("#targets button").all():
            button.click()
            drawn = page.locator(".target:visible .chart:has(.trace, .hm)")
            assert [chart.get_attribute("data-name") for chart in drawn.all()] == CHARTS
        page.click(".target:visible .horizons button[value='6']")
        assert (
            page.locator(".target:visible .chart").first.evaluate("c => c.data.at(-1).x.length")
            == 6
        )

        assert page.locator("article h2").last.inner_text() == MARKUP
        assert page.locator("img, article b").count() == 0
        assert all(text in page.inner_text("body") for text in words)
        assert "galeri24_antam_sell was skipped" in page.text_content(".alerts")
        assert page.evaluate("document.documentElement.scrollWidth") <= width
    assert (faults, requests) == ([], [f"file://{path}"])
