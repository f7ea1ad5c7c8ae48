"""The worked examples, and the few prices that they follow from."""

from datetime import date, datetime

from schemas.buying_settings import BuyingSettings
from tasks.inform.buying.bars import Counter
from warehouse.prices import Posting

NOON = datetime(2024, 12, 31, 12)
PRICES = {
    "antam_sell": {
        date(2021, 12, 30): 933_000,
        date(2024, 5, 3): 1_300_000,
        NOON.date(): 1_515_000,
    },
    "antam_buyback": {NOON.date(): 1_365_000},
}
FIGURES = (
    *("grams", "list_price", "purchase_tax", "to_pay"),
    *("buyback_gross", "buyback_tax", "stamp_duty", "to_receive"),
)
QUOTES = [
    (0.5, 807_500, 2_019, 809_519, 682_500, 0, 0, 682_500),
    (1, 1_515_000, 3_788, 1_518_788, 1_365_000, 0, 0, 1_365_000),
    (5, 7_350_000, 18_375, 7_368_375, 6_825_000, 0, 0, 6_825_000),
    (10, 14_645_000, 36_613, 14_681_613, 13_650_000, 204_750, 10_000, 13_435_250),
]
HOLDINGS = "tanggal;gram;harga beli\n30/12/2021;10;\n03/05/2024;0,5;Rp710.000\n"
# Grams, paid, worth and gain of each bar, and then of both.
VALUES = [
    (10, 8_864_713, 13_435_250, 4_570_537),
    (0.5, 710_000, 682_500, -27_500),
    (10.5, 9_574_713, 14_117_750, 4_543_037),
]


def counter_of(**changes):
    postings = {
        id: [Posting(day, float(value)) for day, value in sorted(values.items())]
        for id, values in (PRICES | changes).items()
    }
    return Counter(NOON, BuyingSettings(), postings)
