from datetime import date

import pytest
from typer.testing import CliRunner

from flows.cli import app
from schemas.errors import InputRefusedError
from tasks.lab.studies import arima_studies
from tasks.lab.studies.registry import STUDIES, find_study
from tests.commands import call
from tests.markets import market, store
from warehouse.writer import open_writer


def reproduce(*arguments):
    return (
        CliRunner().invoke(app, ["reproduce", *map(str, arguments)], catch_exceptions=False).stdout
    )


@pytest.mark.slow
def test_the_warehouse_and_a_file_of_the_same_prices_give_the_same_table(
    home, settings, tmp_path, monkeypatch
):
    two_windows = arima_studies._ARIMA_HOLT.model_copy(update={"folds": 2})
    monkeypatch.setattr(arima_studies, "_ARIMA_HOLT", two_windows)
    readings = [r for r in market(date(2022, 1, 1)) if r.series == "antam_sell"]
    with open_writer(home, settings) as writer:
        store(writer, readings)
        writer.publish()
    path = tmp_path / "prices.csv"
    path.write_text(
        "Tanggal;Harga\n" + "".join(f"{r.date:%d/%m/%Y};{r.value}\n" for r in readings[::-1])
    )
    printed = reproduce("arima-holt")
    assert printed == reproduce(4, "--file", path)
    assert "to 2023-06-30" in printed
    assert {"arima", "holt", "naive", "published"} <= set(printed.split())
    assert "From prices.csv" in (home.reports / "study-arima-holt.html").read_text()
    with pytest.raises(InputRefusedError, match="no gold_lbma_pm"):
        reproduce("lstm")


def test_rows_dated_on_a_sunday_are_not_left_out_in_silence(home, tmp_path):
    (tmp_path / "prices.csv").write_text("date,price\n2020-01-04,5\n2020-01-05,6\n2020-01-12,7\n")
    said = call(home, "reproduce", 4, "--file", tmp_path / "prices.csv", status=2)
    assert "2 row(s) dated on a Sunday are left out, from 2020-01-05" in said


def test_every_study_is_found_by_name_and_number_and_is_in_the_help():
    help = "".join(reproduce("--help").split())
    for number, study in enumerate(STUDIES, start=1):
        assert find_study(str(number)) is find_study(study.name) is study
        assert f"{number}or{study.name}" in help


@pytest.mark.parametrize(
    ("arguments", "text", "reason"),
    [
        ([6], "", "Unknown study"),
        ([4, "--shift", "yearly"], "", "for the lstm study only"),
        ([4, "--look-back", 3], "", "--look-back is for the lstm study only"),
        ([], "", "Name that study"),
        ([4], "", "Cannot use"),
        ([4], "date,price\n", "no rows"),
        ([1], "date,price\n2020-01-02,5\n", "needs 5 column"),
        ([4], "date,price\n02/01/2020,5\n", "02/01/2020"),
        ([4], "date,price\n2020-01-02,5\n2020-01-03,five\n", "five"),
        ([4], "date,price\n2020-01-02,0\n", "is no dated value"),
        ([4], "date,price\n2020-01-02,5\n2020-01-02,6\n", "appears twice"),
        ([4], "date,price\n2020-01-02,5\n", "needs 400 prices"),
        ([5], "date,price\n2020-01-02,5\n", "from 2016-01-01 to 2020-12-31"),
    ],
)
def test_bad_input_is_refused_with_the_reason(tmp_path, arguments, text, reason):
    (tmp_path / "prices.csv").write_text(text)
    with pytest.raises(InputRefusedError, match=reason):
        reproduce(*arguments, "--file", tmp_path / "prices.csv")
