"""What if, why, and the errors month by month, asked of a home with forecasts."""

import json

import pytest

from emas import Emas
from tests.commands import call

pytestmark = pytest.mark.xdist_group("page")


def ask(home, *arguments):
    return json.loads(call(home, *arguments, "--format", "json").splitlines()[-1])


def test_a_what_if_takes_a_level_or_a_change_and_stores_nothing(reported):
    before, emas = reported.published_file.read_bytes(), Emas(reported.root)
    calm = emas.whatif("antam_sell", gold="0%")
    fall = ask(reported, "whatif", "antam_sell", "--gold=-10%")
    assert fall["date"] == str(calm["date"]) == "2023-06-28"
    assert 0.88 < fall["value"] / calm["value"] < 0.95
    assert fall["lo95"] < fall["lo80"] < fall["value"] < fall["hi80"] < fall["hi95"]
    assert emas.whatif("antam_sell", gold=0.9 * calm["gold"])["value"] == fall["value"]
    weak = emas.whatif("antam_sell", usd_idr="17.500", by="2023-10-01")
    assert (str(weak["date"]), weak["usd_idr"]) == ("2023-09-30", 17_500)
    assert weak["value"] / calm["value"] == pytest.approx(17_500 / calm["usd_idr"], rel=0.04)
    assert "Jika emas dunia" in call(
        reported, "whatif", "antam_buyback", "--gold=5%", EMAS_LANGUAGE="id"
    )
    assert reported.published_file.read_bytes() == before


@pytest.mark.parametrize(
    ("arguments", "status", "refusal"),
    [
        ("whatif antam_sell", 2, "Give --gold, --usd-idr or both"),
        ("whatif antam_sell --gold=-100%", 2, "is not plausible"),
        ("whatif antam_sell --gold=nan%", 2, "is not plausible"),
        ("whatif antam_sell --usd-idr 1750", 2, "is not plausible"),
        ("whatif antam_sell --gold=1% --by 2030-01-01", 2, "outside the horizon"),
        ("whatif antam_sell --gold=1% --by 2023-06-01", 2, "outside the horizon"),
        ("whatif antam_sell --gold=1% --by 2024-06-01", 1, "too short"),
        ("whatif antam_sel --gold=1%", 2, "Unknown series"),
        ("whatif gold_lbma_pm --gold=1%", 2, "only a price in rupiah a gram"),
        ("whatif galeri24_own_sell --gold=1%", 1, "No forecast of galeri24_own_sell"),
    ],
)
def test_a_question_with_no_answer_is_refused(reported, arguments, status, refusal):
    assert refusal in call(reported, *arguments.split(), status=status)


def test_each_month_is_scored_on_its_own_prices(reported):
    emas, about = Emas(reported.root), "target == 'antam_sell' and model == 'parity'"
    months = emas.view("monthly_errors").query(f"{about} and step == 1").set_index("kind")
    record = emas.view("track_record").query(about)
    errors = 200 * (record.value - record.actual).abs() / (record.value + record.actual)
    expected = errors.groupby(record.target_date.dt.to_period("M")).mean()
    assert months.loc["track_record", "smape"].tolist() == pytest.approx(expected.tolist())
    live = emas.view("forecast_errors").query(f"{about} and step == 1 and is_of_record")
    assert months.loc["live", ["n", "smape"]].tolist() == pytest.approx([1, live.smape.item()])
