from datetime import date

import pytest

from schemas.common.numbers import parse_number
from tasks.ingest.parsing.dates import parse_named_date, parse_named_month


def test_case_11_number_styles():
    with_point = ["15,320.00", "Rp 2,540,000", "3.19 %"]
    with_comma = ["1.222.222,50", "Rp1.539.000", "-0,09 %"]
    assert [parse_number(text, ".") for text in with_point] == [15320, 2540000, 3.19]
    assert [parse_number(text, ",") for text in with_comma] == [1222222.5, 1539000, -0.09]


@pytest.mark.parametrize("text", ["", "nan", "3,19", "0,123", "1.539.000"])
def test_other_text_is_not_a_number(text):
    with pytest.raises(ValueError, match="not a number"):
        parse_number(text, ".")


def test_named_dates():
    texts = ["9 Juni 2026", "09-Jun-2026", "Selasa, 9 Juni 2026", "June 9, 2026"]
    assert {parse_named_date(text) for text in texts} == {date(2026, 6, 9)}
    assert parse_named_month("Desember 2002") == date(2002, 12, 1)
    with pytest.raises(ValueError, match="not a date"):
        parse_named_date("Juni 2026")
