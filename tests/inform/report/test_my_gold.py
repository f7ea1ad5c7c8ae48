"""The page's ledger in a real browser, against `emas holdings`."""

import csv
import json
import random
from datetime import date, timedelta

import pytest

from tests.commands import call
from tests.inform.report.phone import NIGHT, list_unreadable, opened, rupiah

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("page")]
HEADER = "date,type,product,grams,quantity,total\n"
WEIGHTS = {"antam": (0.5, 5, 10, 50), "ubs": (1, 10), "savings": (0.3612, 1.125, 12.000001)}


def add(page, **fields):
    entry = {"type": "buy", "product": "antam", "date": "2023-01-03", "private_note": ""} | fields
    for name, text in entry.items():
        enter = page.select_option if name in ("type", "product") else page.fill
        enter(f"#mine [name={name}]", text)
    page.click("#mine-add")


def load(page, content):
    file = {"name": "gold.csv", "mimeType": "text/csv", "buffer": content.encode()}
    page.evaluate("byId('mine-message').textContent = 'Loading'")
    page.set_input_files("#mine-file", file)
    page.wait_for_function("() => byId('mine-message').textContent !== 'Loading'")


def save(page, path):
    with page.expect_download() as saved:
        page.click("#mine-save")
    saved.value.save_as(path)
    return path


def value(home, path):
    output = call(home, "holdings", path, "--as-of", NIGHT.isoformat(), "--format", "json")
    return json.loads(output[output.index("{\n") if "{\n" in output else output.index('{"') :])


def invent_ledger(seed):
    """Rows in no order, with sales of whole bars and of parts. Odd seeds hold one product."""
    draw, held, rows = random.Random(seed), dict.fromkeys(WEIGHTS, 0), []
    products = [list(WEIGHTS)[seed % 3]] if seed % 2 else list(WEIGHTS)
    for week in range(12):
        product, count = draw.choice(products), draw.choice((1, 1, 3))
        grams, day = draw.choice(WEIGHTS[product]), date(2022, 1, 3) + timedelta(weeks=week)
        is_sale = held[product] > grams * count + 0.01 and draw.random() < 0.5
        held[product] += grams * count * (-1 if is_sale else 1)
        total = round(grams * count * draw.uniform(6e5, 1.2e6))
        rows.append(f"{day},{'sell' if is_sale else 'buy'},{product},{grams},{count},{total}\n")
    draw.shuffle(rows)
    return HEADER + "".join(rows)


def test_the_page_and_the_command_give_the_same_rupiah(browser, reported, site, tmp_path):
    seen = set()
    with opened(browser, site) as page:
        for seed in range(6):
            load(page, invent_ledger(seed))
            held = value(reported, save(page, tmp_path / "saved.csv"))
            total, zakat = held["total"], held["zakat"]
            names = {"worth": "worth", "paid": "paid", "gain": "gain", "realised": "realised_gain"}
            for name, field in names.items():
                assert rupiah(page.inner_text(f"#mine .{name}")) == total[field]
            if total["break_even_price"]:
                assert rupiah(page.inner_text(".break-even")) == total["break_even_price"]
                seen.add("a loss")
            if zakat["due_idr"]:
                said, day = page.inner_text(".zakat"), date.fromisoformat(zakat["due_from"])
                assert rupiah(said) == zakat["due_idr"]
                assert f"{day.day} {day:%b %Y}. One year's is {zakat['due_grams']} g" in said
                seen.add("zakat")
            else:
                assert "No zakat" in page.inner_text(".zakat")
                seen.add("no zakat")
        page.set_viewport_size({"width": 320, "height": 640})
        assert list_unreadable(page) == []
    assert seen == {"a loss", "zakat", "no zakat"}


def test_what_is_typed_is_kept_and_stays_text(browser, reported, site, markup, tmp_path):
    notes = [markup, 'jual; +cincin, "UBS"', "<table><tr><td>\u91d1", "@SUM(A1)"]
    with opened(browser, site) as page:
        for note in notes:
            add(page, grams="0,5", total="Rp 380.000", private_note=note)
        page.reload()
        assert page.locator(".note").all_inner_texts() == notes
        assert page.locator("#mine :is(img, table, li b)").count() == 0
        path = save(page, tmp_path / "saved.csv")
        written = [row[-1] for row in csv.reader(path.read_text("utf-8-sig").splitlines())][1:]
        assert written == [f"'{markup}", 'jual;\' +cincin, "UBS"', notes[2], "'@SUM(A1)"]
        total = value(reported, path)["total"]
        assert (total["grams"], total["worth"]) == (2, rupiah(page.inner_text("#mine .worth")))

        page.click("#mine li button")
        assert page.locator(".note").all_inner_texts() == notes[1:]
        load(page, path.read_text("utf-8"))
        assert page.locator(".note").all_inner_texts() == notes
        page.click("#mine-message button")
        assert page.locator(".note").all_inner_texts() == notes[1:]


def test_a_mistake_is_named_and_changes_nothing(browser, site):
    with opened(browser, site) as page:
        add(page, grams="5", total="3,6jt")
        for fields, complaint in (
            ({"date": "2023-06-28"}, "not in the future"),
            ({"grams": "1.000"}, "not a clear weight"),
            ({"total": ""}, "not a price"),
            ({"total": "0,5"}, "far from the price"),
            ({"type": "sell", "date": "2023-01-02"}, "only 0 g was held"),
            ({"total": "720rb"}, "the price of one gram"),
        ):
            add(page, **{"grams": "5", "total": "3,6jt"} | fields)
            assert complaint in page.inner_text("#mine-message")
        for content, complaint in (
            ("date,grams,total,sold\n2023-01-03,5,6jt,yes\n", "must be a CSV with the columns"),
            (f"{HEADER}\n2023-02-30,buy,antam,5,1,6jt\n", "Row 3: Give a date"),
            (f"{HEADER}2023-01-03,buy,antam,0,5,1,650000\n", "Row 2: It has more cells"),
            (f"{HEADER}2023-01-03,buy,ring,5,1,6jt\n", "Row 2: The type must be"),
        ):
            load(page, content)
            assert complaint in page.inner_text("#mine-message")
        assert page.locator("#mine li").count() == 1


def test_a_browser_that_refuses_storage_still_shows_the_page(browser, site):
    refusal = "Object.defineProperty(window, 'localStorage', {get() { throw Error('Denied') }})"
    with opened(browser, site, script=refusal) as page:
        assert "will not keep your list" in page.inner_text("#mine")
        add(page, grams="1", total="720rb")
        assert rupiah(page.inner_text("#mine .paid")) == 720_000
        assert page.is_visible(".last .price")
