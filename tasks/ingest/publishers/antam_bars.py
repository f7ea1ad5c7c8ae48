"""What the routes to Antam's price list share: the series of each weight."""

import re

from schemas.series import ANTAM_BARS

SERIES_BY_GRAMS = {1: "antam_sell", **ANTAM_BARS}
ANTAM_SERIES = ("antam_sell", "antam_buyback")
WEIGHT = r"(\d{1,4}(?:[.,]\d+)?) ?gr(?:am)?\b"


def read_grams(written: str) -> float:
    """`0.5`, `0,5` or `1.000`, without the unit."""
    return float(re.sub(r"(?<=[1-9])[.,](?=000$)", "", written).replace(",", "."))
