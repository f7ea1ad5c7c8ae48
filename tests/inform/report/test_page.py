"""Both pages and the site in a real browser, on a phone."""

import json
import re
from datetime import date, datetime

import pytest

from emas import Emas
from schemas.common.clock import JAKARTA
from schemas.common.typed_prices import read_price
from schemas.settings import load_settings
from tasks.inform.report.site_server import serving_site
from tests.clock import clock_from
from tests.commands import call
from tests.inform.report.phone import NIGHT, PHONE, list_unreadable, opened, rupiah
from tests.markets import fill_with_market, market
from tests.running import run_daily
from warehouse.writer import open_writer

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("page")]
AS_OF = ("--as-of", "2023-06-27T22:10")
CHARTS = "fan models past smape calibration series overlay histograms correlations stl granger"


@pytest.fixture(scope="module")
def report(reported):
    """The address of the report's first page, in English."""
    call(reported, "report")
    return (reported.reports / "latest.html").as_uri()


def answer(home, *args):
    output = call(home, *args, "--format", "json")
    return json.loads(output[output.index("{") :])


def digits(text):
    return int(re.sub(r"\D", "", text))


def test_the_answer_is_on_the_first_screen(browser, reported, report, markup):
    row = Emas(reported.root).view("next_price").set_index("target").loc["antam_sell"]
    with opened(browser, report, offline=True) as page:
        words = ["Simulated data", "Today's price", "1 year", "not investment advice"]
        assert all(text in page.inner_text("body") for text in words)
        assert "posting" not in page.inner_text("body")
        assert digits(page.inner_text(".last .price")) == row.last_value
        assert digits(page.inner_text(".next .price")) == round(row.value, -2)
        assert digits(page.inner_text(".sides .lower")) == pytest.approx(100 * row.p_down, abs=1)
        error = page.inner_text(".trust dd >> nth=2").split()[0]
        assert digits(error) == round(100 * row.typical_smape)
        assert re.search(r"of \d+ past days .* since \d+ \w+ 202", page.inner_text(".trust"))
        # Even under two banners, and tabs that a long title has wrapped.
        assert page.locator(".wait b").bounding_box()["y"] < PHONE["height"]
        assert page.locator(".hours:visible li").count() == 1 + 8

        page.click("#targets > label >> nth=-1")
        assert page.inner_text(".answer:visible h2") == f"{markup} <i>"
        assert all(text in page.inner_text("#alerts") for text in ("of_a_later_release", markup))
        assert "galeri24_antam_sell was skipped" in page.text_content("#alerts")
        assert page.locator("img, i, h2 b, label b, #alerts b").count() == 0


def test_the_site_has_both_languages_a_manifest_and_fits_small_phones(browser, site):
    with opened(browser, site, viewport={"width": 360, "height": 640}) as page:
        tabs = page.locator("#targets > label")
        assert tabs.all_inner_texts() == ["Antam", "Buyback", "UBS", "Pegadaian"]
        assert "of days since Jun 2022" in page.inner_text(".margins:visible")
        for language, verdict in (("id", "Beli kapan|tampak"), ("en", "Buy when|looks")):
            page.set_viewport_size({"width": 360, "height": 640})
            page.click("#language")
            page.wait_for_url(f"**/{language}.html")
            box = page.locator(".wait b").bounding_box()
            assert box["y"] + box["height"] < 640
            assert re.search(verdict, page.inner_text(".wait b"))
            found = page.context.new_cdp_session(page).send("Page.getAppManifest")
            manifest = json.loads(found["data"])
            assert (found["errors"], manifest["start_url"]) == ([], f"{language}.html")
            assert page.request.get(site + manifest["icons"][0]["src"]).ok
            page.evaluate("document.querySelectorAll('details').forEach(d => d.open = true)")
            for width in (320, PHONE["width"]):
                page.set_viewport_size({"width": width, "height": 640})
                assert list_unreadable(page) == []
        tabs.last.click()
        assert page.inner_text(".answer:visible h2").startswith("Pegadaian gold savings")
        assert page.is_visible("footer a[href='latest.json']")


def test_a_chart_gives_its_date_and_price_on_a_tap_a_hover_and_an_arrow_key(browser, site):
    with opened(browser, site) as page:
        feed = page.request.get(f"{site}latest.json").json()["targets"]["antam_sell"]
        history = page.request.get(f"{site}history.csv").text()
        plot, reading = page.locator(".plot:visible"), page.locator(".reading:visible")
        plot.press("ArrowLeft")
        assert reading.inner_text().startswith("26 Jun 2023")
        assert f"2023-06-26,1,{rupiah(reading.inner_text())}," in history
        plot.press("ArrowRight")
        plot.press("ArrowRight")
        assert rupiah(reading.inner_text()) == rupiah(page.inner_text(".next .price"))

        width = plot.evaluate("plot => plot.clientWidth")
        plot.tap(position={"x": width / 2, "y": 50})
        assert rupiah(reading.inner_text()) == feed["last_value"]
        plot.hover(position={"x": width - 1, "y": 50})
        month = date.fromisoformat(feed["ahead"]["month"]["target_date"])
        assert reading.inner_text().startswith(f"{month.day} {month:%b %Y}: Forecast")
        assert rupiah(reading.inner_text()) == pytest.approx(
            feed["ahead"]["month"]["value"], abs=500
        )


def test_the_products_are_compared_as_in_the_command(browser, reported, site):
    quotes = {of["product"]: of for of in answer(reported, "price", *AS_OF)["products"]}
    with opened(browser, site) as page:
        for product, quote in quotes.items():
            prices = page.inner_text(f"#which [data-product={product}] td >> nth=2").split()
            assert digits(prices[0]) == quote["to_pay"]
        savings = page.locator("#which [data-product=savings] td").all_inner_texts()
        assert savings[1] == f"{quotes['savings']['spread_pct']:.1f}%"
        assert re.fullmatch(r"\d+%\*", savings[3])
        assert re.search(
            r"smallest for Pegadaian.*follows the forecast of Antam's",
            page.inner_text("#which"),
            re.S,
        )
        assert re.fullmatch(r"\d+%", page.inner_text("#which [data-product=antam] td >> nth=3"))


def test_the_calculator_gives_the_commands_figures_and_questions_an_unlikely_price(
    browser, reported, site
):
    with opened(browser, f"{site}id.html") as page:

        def outcome(grams, typed):
            page.select_option("#grams", grams)
            assert page.input_value("#paid") == ""
            page.fill("#paid", typed)
            return page.inner_text("#outcome")

        for grams, typings in {
            "1": ["IDR 750,000"],
            "1000": ["0,7 miliar"],
            "25": ["20500000", "Rp 20.500.000", "20,500,000.00", "20,5jt", "15.500rb", "20,125m"],
        }.items():
            quote = answer(reported, "price", "--grams", grams, *AS_OF)
            for typed in typings:
                cost = read_price(typed, quote["to_pay"], "")
                assert rupiah(outcome(grams, typed)) == quote["to_receive"] - cost
            cells = page.locator("[data-figure]").all()
            shown = {cell.get_attribute("data-figure"): digits(cell.inner_text()) for cell in cells}
            assert len(shown) == 7
            assert shown.items() <= quote.items()
        for grams, typed, complaint in (
            ("1", "0,5", "jauh dari harga"),
            ("1", "-5", "bukan harga"),
            ("1", "1.2.3", "bukan harga"),
            ("25", "3jt", "jauh dari harga"),
            ("2", "730.000", "harga satu gram"),
            ("5", "730.000", "harga satu gram"),
        ):
            said = outcome(grams, typed)
            assert complaint in said
            assert "%" not in said
        page.click("#outcome button")
        assert "Untung" in page.inner_text("#outcome")


def test_yesterdays_page_gives_no_price_as_todays_and_no_advice(browser, site):
    with opened(browser, site, timezone_id="America/New_York") as page:
        assert "Today's price" in page.inner_text(".last")
        assert page.is_visible(".wait b")
        for moment, age in [("28T00:30", None), ("29T01:00", "26 hours"), ("30T23:00", "3 days")]:
            page.clock.set_fixed_time(datetime.fromisoformat(f"2023-06-{moment}+07:00"))
            # The tab has stayed open.
            page.evaluate("document.dispatchEvent(new Event('visibilitychange'))")
            assert "Today's" not in page.inner_text("body")
            assert page.is_hidden(".wait b")
            assert "No advice" in page.inner_text(".wait")
            assert f"{age} ago" in page.inner_text("#stale") if age else page.is_hidden("#stale")
        assert "3 days old" in page.inner_text(".last")


def test_the_mornings_advice_lasts_until_the_price_is_due(browser, reported, report):
    morning = next(reported.reports.glob("run-1-*-en.html")).as_uri()
    with opened(browser, morning, datetime(2023, 6, 27, 8, 59)) as page:
        assert page.is_visible(".wait b")
        page.clock.set_fixed_time(datetime(2023, 6, 27, 9, tzinfo=JAKARTA))
        page.reload()
        assert page.is_hidden(".wait b")


@pytest.mark.parametrize("as_of", [None, datetime(2023, 6, 27, 22)], ids=["real", "rehearsal"])
def test_the_served_site_follows_a_correction_and_a_withdrawal(
    browser, home, tmp_path, monkeypatch, as_of
):
    def set_clock(moment):
        monkeypatch.setattr("schemas.common.clock.read_system_clock", clock_from(moment))

    set_clock(datetime(2023, 6, 28, 1) if as_of else datetime(2023, 6, 27, 22))
    readings = market(date(2023, 1, 1), date(2023, 6, 27))
    prices = {of.date.day: of.value for of in readings if of.series == "antam_sell"}
    fill_with_market(home, readings, NIGHT.replace(hour=21))
    run_daily(home, as_of)
    set_clock(datetime(2023, 6, 28, 2))
    (file := tmp_path / "right.csv").write_text(
        f"date,antam_sell\n2023-06-27,{prices[27] + 9000:.0f}\n"
    )
    changes = {
        ("import", file): prices[27] + 9000,
        ("withdraw", 1, 2, "--series", "antam_sell", "--date", "2023-06-27"): prices[26],
    }
    with serving_site(home, "127.0.0.1", 0) as url, opened(browser, url) as page:
        assert rupiah(page.inner_text(".last .price")) == prices[27]
        assert page.locator(".overtaken").count() == 0
        for command, price in changes.items():
            call(home, *command)
            page.reload()
            assert rupiah(page.inner_text(".last .price")) == price
            assert rupiah(page.inner_text("[data-figure=list_price]")) == price
            warning = "No forecast starts from this price yet."
            assert warning in call(home, "price")
            assert warning in page.inner_text(".overtaken")
            assert page.locator(".next, .wait, .sides").count() == 0
            fed = page.request.get(f"{url}latest.json").json()["targets"]["antam_sell"]
            assert (fed["last_value"], fed["is_overtaken"]) == (price, True)
            assert {ahead["p_up"] for ahead in fed["ahead"].values()} == {None}


def test_with_no_script_the_tabs_work_and_every_bar_is_listed(browser, report):
    with opened(browser, report, java_script_enabled=False) as page:
        page.click(".fans:visible label:text('1 year')")
        assert "Jun 2024" in page.get_attribute(".plot:visible", "aria-label")
        assert page.locator("#calculator tbody tr:visible").count() == 12
        assert page.is_hidden("#paid")
        assert page.is_hidden("#mine form")
        assert "Today's" not in page.inner_text("body")


def test_no_tick_stands_between_numbers_that_look_equal(browser, copied):
    with open_writer(copied, load_settings(copied)) as writer:
        writer.execute(
            "UPDATE store.quoted_errors SET smape = 1.36, naive_smape = 1.44, "
            "verdict = 'beats naive' WHERE step = 6"
        )
        writer.publish()
    call(copied, "site", copied.root.parent / "site")
    with opened(browser, (copied.root.parent / "site/index.html").as_uri()) as page:
        assert page.inner_text(".ahead .wins").split() == ["1.36%", "(1.44%)"]


def test_the_analysis_is_one_link_away(browser, report, markup):
    with opened(browser, report, color_scheme="dark", offline=True) as page:
        page.set_default_timeout(120_000)
        page.click("footer a")
        page.wait_for_selector(".chart .trace")
        drawn = page.locator(".target:visible .chart:has(.trace, .hm)").all()
        names = [chart.get_attribute("data-name") for chart in drawn]
        assert names == [*CHARTS.split(), "periodogram"]
        page.click(".target:visible .horizons button[value='week']")
        assert drawn[0].evaluate("chart => chart.data.at(-1).x.length") == 6
        assert page.inner_text("#targets button >> nth=-1") == markup
        assert page.locator("img, button b, .banner:visible").count() == 1
        assert page.is_visible("a[href='history.csv']")

        is_named = "chart => chart.data.every(trace => trace.name || trace.hovertemplate)"
        assert all(chart.evaluate(is_named) for chart in drawn)
        assert "Under 0.05: it helps" in page.inner_text(".target:visible .legend:is(p)")
        with page.expect_download() as saved:
            page.click(".target:visible .save")
        assert saved.value.suggested_filename == "antam_sell-fan.png"
        assert saved.value.path().read_bytes().startswith(b"\x89PNG")

        for target, week in (("antam_sell", 6), ("gold_lbma_pm", 5)):
            header = page.text_content(f"[data-target={target}] .leaderboard thead")
            assert f"1 weekstep {week}1 month" in header
        page.set_viewport_size({"width": 320, "height": 640})
        assert list_unreadable(page) == []
        page.set_viewport_size(PHONE)


def test_the_analysis_calls_a_rehearsal_so_and_ranks_nothing_on_one_error(browser, home):
    fill_with_market(home, market(date(2023, 1, 1)))
    for day in (26, 27):
        run_daily(home, datetime(2023, 6, day, 6), models="naive,drift,parity")
    call(home, "report")
    with opened(
        browser, (home.reports / "analysis.html").as_uri(), java_script_enabled=False
    ) as page:
        assert "Live" not in page.content()
        assert "(Rehearsal)" in page.content()
        table = page.locator("figure:has(table)", has_text="Rehearsal")
        assert re.search("n = 1\n+Too few errors to rank", table.inner_text())
        assert table.locator("td:first-child").all_inner_texts() == ["drift", "naive", "parity"]
