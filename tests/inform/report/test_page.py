"""Both pages in a real browser, on a phone with no network."""

import json
import re
import shutil
from contextlib import contextmanager
from datetime import UTC, datetime

import pytest
from playwright.sync_api import sync_playwright

from schemas.common.typed_prices import read_price
from schemas.settings import load_settings
from tasks.inform.report.first_page import write_latest
from tasks.inform.report.page import write_report
from tasks.inform.report.site_server import serving_site
from tests.commands import call
from warehouse.api import Emas
from warehouse.published import open_published

CHROMIUM = (
    shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
)
pytestmark = [
    pytest.mark.skipif(not CHROMIUM, reason="Chromium is not installed"),
    pytest.mark.xdist_group("page"),
]
# What a phone of 390 by 844 leaves between its browser's bars.
PHONE = {"width": 390, "height": 700}
AS_OF = ("--as-of", "2023-06-27T22:10")
CHARTS = "fan models past smape calibration series overlay histograms correlations stl granger"


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM)


@contextmanager
def opened(browser, home, language="en", write=write_latest, **options):
    with open_published(home) as warehouse:
        write(warehouse, home, load_settings(home).with_changes(language=language))
    faults, requests = [], []
    page = browser.new_page(viewport=PHONE, offline=True, **options)
    page.on("console", lambda message: message.type == "error" and faults.append(message.text))
    page.on("pageerror", lambda error: faults.append(error))
    page.on("request", lambda request: requests.append(request.url))
    page.goto((home.reports / "latest.html").as_uri())
    yield page
    assert page.evaluate("document.documentElement.scrollWidth") <= PHONE["width"]
    page.close()
    assert faults == []
    assert all(url.startswith(home.reports.as_uri()) for url in requests)


def digits(text):
    return int(re.sub(r"\D", "", text))


@pytest.mark.parametrize(
    ("language", "scheme", "words"),
    [
        ("en", "light", ["Simulated data", "Today's price", "1 year", "not investment advice"]),
        ("id", "dark", ["Data simulasi", "Harga hari ini", "1 tahun", "bukan saran investasi"]),
    ],
)
def test_the_answer_is_on_the_first_screen(browser, reported, markup, language, scheme, words):
    row = Emas(reported.root).view("next_price").set_index("target").loc["antam_sell"]
    with opened(browser, reported, language, color_scheme=scheme) as page:
        page.clock.set_fixed_time(datetime(2023, 6, 27, 16, tzinfo=UTC))
        page.reload()
        assert all(text in page.inner_text("body") for text in words)
        assert "posting" not in page.inner_text("body")
        assert digits(page.inner_text(".last .price")) == row.last_value
        assert digits(page.inner_text(".next .price")) == round(row.value, -2)
        assert digits(page.inner_text(".sides .lower")) == pytest.approx(100 * row.p_down, abs=1)
        assert digits(page.inner_text(".trust dd >> nth=2").split()[0]) == round(
            100 * row.typical_smape
        )
        # Even under two banners, and tabs that a long title has wrapped.
        assert page.locator(".plot:visible circle").bounding_box()["y"] < PHONE["height"]
        assert page.locator(".hours:visible li").count() == 1 + 8
        assert page.locator(".ahead:visible .scrolls").evaluate(
            "e => e.scrollWidth == e.clientWidth"
        )

        page.click("#targets > label >> nth=-1")
        assert page.inner_text(".answer:visible h2") == f"{markup} <i>"
        assert all(text in page.inner_text("#alerts") for text in ("of_a_later_release", markup))
        assert "galeri24_antam_sell was skipped" in page.text_content("#alerts")
        assert page.locator("img, i, h2 b, label b, #alerts b").count() == 0


def test_the_analysis_is_one_link_away(browser, reported, markup):
    with opened(browser, reported, "id", write_report, color_scheme="dark") as page:
        page.click("footer a")
        page.wait_for_selector(".chart .trace")
        drawn = page.locator(".target:visible .chart:has(.trace, .hm)").all()
        assert [chart.get_attribute("data-name") for chart in drawn] == [
            *CHARTS.split(),
            "periodogram",
        ]
        page.click(".target:visible .horizons button[value='week']")
        assert drawn[0].evaluate("chart => chart.data.at(-1).x.length") == 6
        assert page.inner_text("#targets button >> nth=-1") == markup
        assert page.locator("img, button b, .banner:visible").count() == 2


def test_the_served_site_fits_a_phone_and_has_a_tab_for_each_product(browser, reported):
    faults = []
    with serving_site(reported, "127.0.0.1", 0) as url:
        page = browser.new_page(viewport=PHONE)
        page.on("console", lambda message: message.type == "error" and faults.append(message.text))
        page.on("pageerror", lambda error: faults.append(error))
        page.goto(url)
        assert page.locator(".next .price:visible").bounding_box()["y"] < PHONE["height"]
        assert "of days since Jun 2022" in page.inner_text(".margins:visible")
        tabs = page.locator("#targets > label")
        assert tabs.all_inner_texts() == ["Antam", "Buyback", "UBS", "Pegadaian"]
        for tab in tabs.all():
            tab.click()
            assert "Live track record" in page.inner_text(".target:visible")
            assert page.evaluate("document.documentElement.scrollWidth") <= PHONE["width"]
        assert page.inner_text(".answer:visible h2").startswith("Pegadaian gold savings")
        assert faults == []
        page.click("footer a[href='latest.json']")
        assert json.loads(page.inner_text("pre"))["is_simulated"]
        page.close()


def test_the_calculator_gives_the_figures_of_the_commands(browser, reported, tmp_path):
    (tmp_path / "bars.csv").write_text("date,grams,paid\n2023-01-03,25,20500000\n")
    held = json.loads(call(reported, "holdings", tmp_path / "bars.csv", *AS_OF, "--format", "json"))
    with opened(browser, reported, "id") as page:
        for grams in ("0.5", "25"):
            quote = json.loads(
                call(reported, "price", "--grams", grams, *AS_OF, "--format", "json")
            )
            page.select_option("#grams", grams)
            cells = page.locator("[data-figure]").all()
            shown = {cell.get_attribute("data-figure"): digits(cell.inner_text()) for cell in cells}
            assert len(shown) == 7
            assert shown.items() <= quote.items()
        assert shown["buyback_tax"] > 0

        def gain_on(typed):
            page.fill("#paid", typed)
            amount = page.inner_text("#outcome b").split()[0]
            return digits(amount) * (1 if amount[0] == "+" else -1)

        assert gain_on("20500000") == held["total"]["gain"]
        for typed in (
            "Rp 20.500.000",
            "20,500,000.00",
            "20,5jt",
            "1.5 juta",
            "90.500rb",
            "20,125m",
        ):
            assert gain_on(typed) == quote["to_receive"] - read_price(typed, quote["to_pay"], "")
        for typed, complaint in (
            ("820.000", "satu batang"),
            ("-5", "bukan harga"),
            ("1.2.3", "bukan harga"),
        ):
            page.fill("#paid", typed)
            assert complaint in page.inner_text("#outcome")


def test_a_stale_page_says_how_old_it_is(browser, reported):
    with opened(browser, reported, timezone_id="America/New_York") as page:
        for day, hour, age in [(28, 17, None), (28, 18, "26 hours ago"), (30, 16, "3 days ago")]:
            page.clock.set_fixed_time(datetime(2023, 6, day, hour, tzinfo=UTC))
            page.reload()
            assert age in page.inner_text("#stale") if age else page.is_hidden("#stale")


def test_with_no_script_the_tabs_work_and_every_bar_is_listed(browser, reported):
    with opened(browser, reported, java_script_enabled=False) as page:
        page.click(".fans:visible label:text('1 year')")
        assert "Jun 2024" in page.get_attribute(".plot:visible", "aria-label")
        assert page.locator("#calculator tbody tr:visible").count() == 12
        assert page.is_hidden("#paid")
