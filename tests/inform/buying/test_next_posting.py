from datetime import date

import pytest

from tasks.inform.buying.next_posting import is_still_ahead
from warehouse.prices import Posting

FOR_MONDAY = {"last_date": date(2023, 6, 24), "last_value": 1e6, "target_date": date(2023, 6, 26)}


@pytest.mark.parametrize(
    ("day", "price", "is_ahead"),
    [(24, 1e6, True), (25, 1e6, True), (24, 1.01e6, False), (26, 1e6, False), (23, 1e6, False)],
)
def test_only_a_new_posting_or_a_revision_overtakes_a_forecast(day, price, is_ahead):
    assert is_still_ahead(FOR_MONDAY, Posting(date(2023, 6, day), price)) is is_ahead
