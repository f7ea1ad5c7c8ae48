"""Reading a person's list of bars."""

from datetime import date

import pytest

from tasks.inform.buying.ledger import read_lots
from tasks.ingest.parsing.unreadable import UnreadableError
from tests.inform.buying.examples import ROWS, WRITINGS, workbook

BARS = [(date(2021, 12, 30), 10, None), (date(2024, 5, 3), 0.5, 710_000)]


def bars_of(content, **options):
    lots, warnings = read_lots(
        content if isinstance(content, bytes) else content.encode(), **options
    )
    return [(lot.date, lot.grams, lot.paid) for lot in lots], " ".join(warnings)


@pytest.mark.parametrize("content", WRITINGS, ids=range(len(WRITINGS)))
def test_the_same_bars_however_they_are_written(content):
    assert bars_of(content) == (BARS, "")


@pytest.mark.parametrize(
    ("written", "grams"), [(["1.000", "5"], [1000, 5]), (["1.000", "5.000"], [1, 5])]
)
def test_the_other_weights_tell_a_kilogram_from_three_decimals(written, grams):
    bars, _ = bars_of("date,grams\n" + "".join(f"2024-05-03,{cell}\n" for cell in written))
    assert [bar[1] for bar in bars] == grams


def test_an_unclear_date_is_day_first_only_under_an_indonesian_header():
    bars, warning = bars_of("tanggal;gram\n03/05/2024;1\n")
    assert (bars[0][0], "read day first" in warning) == (date(2024, 5, 3), True)
    with pytest.raises(UnreadableError, match="--dates"):
        bars_of("date,grams\n03/05/2024,1\n")
    assert bars_of("date,grams\n03/05/2024,1\n", order="month-first")[0][0][0] == date(2024, 3, 5)


def test_a_row_of_text_is_left_out_by_its_number():
    bars, warning = bars_of("tanggal;gram\n2024-05-03;1\nDicatat sendiri\n")
    assert bars == [(date(2024, 5, 3), 1, None)]
    assert "Row 3" in warning


def test_notes_in_a_code_page_draw_a_warning():
    written = "date,grams,note\n2024-05-03,1,\u91d1\n"
    assert "not in UTF-8" in bars_of(written.encode("gbk"))[1]
    assert bars_of(written)[1] == bars_of(written.encode("utf-16"))[1] == ""


def test_a_sheet_is_chosen_by_name():
    content = workbook(Mine=ROWS, Hers=ROWS[:2])
    assert bars_of(content, sheet="hers")[0] == BARS[:1]
    with pytest.raises(UnreadableError, match="Give --sheet"):
        bars_of(content)


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("2024-02-30,1,", "row 4, '2024-02-30' is not a day"),
        ("2024-02-30,,", "row 4, an empty cell is not a weight"),
        ("Mei 2024,1,", "row 4, 'Mei 2024' is not a day"),
        (",1,1300000", "row 4, an empty cell is not a day"),
        ("2024-05-03,,1300000", "row 4, an empty cell is not a weight"),
        ("2024-05-03,0,", "row 4, '0' is not a weight"),
        ("2024-05-03,1,0", "row 4, '0' is not a price"),
        ("2024-05-03,1,$80", r"row 4, '\$80' is not a price"),
        ("2024-05-03,1,=B2*2", "row 4, '=B2.2' is not a price"),
        ("2024-05-03,1,1300000,1.5", "row 4, '1.5' is not a number of pieces"),
        ("2024-05-03,1,1,300,000", "row 4, .* has more cells"),
    ],
)
def test_a_bad_row_refuses_the_file_by_its_number(row, cause):
    with pytest.raises(UnreadableError, match=cause):
        bars_of(f"date,grams,paid,qty\n2021-12-30,10\n\n{row}\n")


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "no columns of dates and weights"),
        ("date,price\n2024-05-03,1300000\n", "no columns of dates and weights"),
        ("date,grams\n", "lists no bars"),
        ("date,grams,price,cost\n2024-05-03,1,2,3\n", "mean the same"),
    ],
)
def test_a_file_that_is_no_list_is_refused(content, cause):
    with pytest.raises(UnreadableError, match=cause):
        bars_of(content)
