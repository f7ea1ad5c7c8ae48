import re
import tomllib

import pytest

from schemas.series import SELLING_PRICE_OF
from tasks.forecast.fits.same_information import CLOSE_IS_MISSING, CLOSE_IS_TO_COME
from tasks.inform.report.snapshot import list_horizons
from tasks.inform.report.tables import say_chances
from tasks.inform.wording import TEXT_FILES, Wording
from tests.commands import ROOT
from warehouse.alerts import PRICE_KINDS

TEXTS = [entry for path in TEXT_FILES for entry in tomllib.loads(path.read_text()).items()]


def test_every_text_has_its_own_key_and_the_same_blanks_in_both_languages():
    assert len(dict(TEXTS)) == len(TEXTS)
    for key, (english, indonesian) in TEXTS:
        assert english and indonesian, key
        assert set(re.findall(r"{\w+}", english)) == set(re.findall(r"{\w+}", indonesian)), key


def test_every_kind_of_alert_and_every_cause_of_a_wider_range_has_words():
    source = "".join(path.read_text() for path in ROOT.glob("tasks/inform/monitoring/*.py"))
    manual = (ROOT / "docs/alerts.md").read_text()
    kinds = {
        *PRICE_KINDS,
        *re.findall(r'(?:Finding\(\s*|about, kind=)"(\w+)"', source),
        *re.findall(r"(?m)^\| `(\w+)` \| (?:critical|warning|info)", manual),
    }
    assert {"smape_drift", "held_back_price", "no_route"} < kinds
    assert {*kinds, CLOSE_IS_MISSING, CLOSE_IS_TO_COME} - set(dict(TEXTS)) == set()


def test_every_local_product_has_a_title_and_a_tab_in_both_languages():
    products = {*SELLING_PRICE_OF, *SELLING_PRICE_OF.values()}
    assert {*products, *(f"tab_{id}" for id in products)} - set(dict(TEXTS)) == set()


@pytest.mark.parametrize(
    ("p_up", "p_down", "said"),
    [
        (0.284, 0.604, "higher 28%, unchanged 12%, lower 60%"),
        (0.5, 0.5, "higher 50%, lower 50%"),
        (0.997, 0.001, "higher over 99%, lower under 1%"),
        (None, None, ""),
    ],
)
def test_chances_sum_to_a_hundred_and_never_claim_certainty(p_up, p_down, said):
    assert say_chances({"p_up": p_up, "p_down": p_down}, Wording("en")) == said


@pytest.mark.parametrize(
    ("calendar", "last_step", "expected"),
    [
        ("mon_sat", 30, {"1 week": 6, "1 month": 25}),
        (
            "mon_fri",
            730,
            {"1 week": 5, "1 month": 21, "3 months": 62, "1 year": 250, "34 months": 730},
        ),
        ("daily", 14, {"1 week": 7, "14 days": 14}),
        ("mon_sat", 1, {"1 day": 1}),
    ],
)
def test_horizons_follow_the_targets_calendar(calendar, last_step, expected):
    horizons = list_horizons(calendar, last_step, Wording("en"))
    assert {horizon.label: horizon.step for horizon in horizons} == expected
