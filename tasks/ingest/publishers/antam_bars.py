"""What the routes to Antam's price list share: the series of each weight."""

from schemas.series import ANTAM_BARS

SERIES_BY_GRAMS = {1: "antam_sell", **ANTAM_BARS}
ANTAM_SERIES = ("antam_sell", "antam_buyback")
WEIGHT = r"(\d{1,4}(?:[.,]\d+)?) ?gr(?:am)?\b"
