import csv
from datetime import date

import pandas as pd
import pytest
from openpyxl import load_workbook

from flows.commands.output import Format, print_rows
from schemas.errors import InputRefusedError
from tasks.inform.report.export import export
from tasks.inform.wording import Wording

TEXTS = ["=1+1", "+1", "-2+3", "@SUM(A1)", "\t=1", "plain"]
ROWS = pd.DataFrame({"=name": TEXTS, "value": -1.5, "day": pd.Timestamp("2024-01-02")})


def test_no_text_in_a_csv_starts_a_formula_and_numbers_stay_numbers(tmp_path):
    export(ROWS, tmp_path / "out.csv")
    with (tmp_path / "out.csv").open() as file:
        header, *rows = csv.reader(file)
    assert [header[0], *(row[0] for row in rows)] == [
        f"'{text}" for text in ["=name", *TEXTS[:-1]]
    ] + ["plain"]
    assert rows[0][1:] == ["-1.5", "2024-01-02"]


def test_text_in_a_workbook_is_kept_exactly_and_typed_as_text(tmp_path):
    export(ROWS, tmp_path / "out.xlsx")
    texts, values, days = load_workbook(tmp_path / "out.xlsx").active.columns
    assert [(cell.value, cell.data_type) for cell in texts] == [
        (text, "s") for text in ["=name", *TEXTS]
    ]
    assert (values[1].value, days[1].is_date) == (-1.5, True)


def test_an_unknown_format_is_refused_and_writes_nothing(tmp_path):
    with pytest.raises(InputRefusedError, match="parquet"):
        export(ROWS, tmp_path / "emas.duckdb")
    assert not list(tmp_path.iterdir())


def test_a_column_that_the_format_cannot_hold_is_refused_and_writes_nothing(tmp_path):
    with pytest.raises(InputRefusedError, match="VARCHAR"):
        export(pd.DataFrame({"by_step": [{1: 0.5}]}), tmp_path / "out.parquet")
    assert not list(tmp_path.iterdir())


def test_json_says_when_it_leaves_out_a_column_whose_name_is_taken(capsys):
    print_rows(["value", "date", "value"], [[1, 2, 3]], Format.JSON)
    assert "named value" in capsys.readouterr().err


def test_json_stays_valid_inside_lists_and_maps(capsys):
    print_rows(["by_day"], [[{date(2024, 1, 2): [float("nan"), 1.5]}]], Format.JSON)
    assert capsys.readouterr().out == '[{"by_day": {"2024-01-02": [null, 1.5]}}]\n'


def test_each_language_writes_money_its_own_way():
    assert [Wording("en").price(1_515_000, "IDR/g"), Wording("en").price(2609.1, "USD/oz")] == [
        "Rp\u00a01,515,000",
        "$2,609.10",
    ]
    assert [Wording("id").price(1_515_000, "IDR/g"), Wording("id").price(2609.1, "USD/oz")] == [
        "Rp1.515.000",
        "US$2.609,10",
    ]
