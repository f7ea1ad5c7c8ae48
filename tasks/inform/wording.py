"""Words, numbers and dates, as each language writes them."""

import math
import tomllib
from collections.abc import Iterable, Mapping
from datetime import date
from pathlib import Path

from schemas.errors import InputRefusedError
from schemas.home import Home

LANGUAGES = ("en", "id")
# By key, the text in each of the languages.
Texts = Mapping[str, list[str]]
# Each folder keeps its own words, under keys that no other uses.
TEXT_FILES = sorted(Path(__file__).parent.glob("*/texts.toml"))


def read_texts(paths: Iterable[Path]) -> Texts:
    return {
        key: both for path in paths for key, both in tomllib.loads(path.read_text("utf-8")).items()
    }


_TEXTS = read_texts(TEXT_FILES)


class Wording:
    def __init__(self, language: str, texts: Texts = _TEXTS) -> None:
        self.language = language
        self._texts: dict[str, str] = {
            key: both[LANGUAGES.index(language)] for key, both in texts.items()
        }
        # The decimal mark, then the thousands mark.
        self.separators = ",." if language == "id" else ".,"

    def __call__(self, key: str, **values: object) -> str:
        return self._texts[key].format(**values)

    def get(self, key: str | None, default: str) -> str:
        return self._texts.get(key or "", default)

    def group(self, *prefixes: str) -> dict[str, str]:
        """The texts whose keys start so, with their blanks unfilled, for a page's script."""
        return {key: text for key, text in self._texts.items() if key.startswith(prefixes)}

    def number(self, value: float, decimals: int = 2) -> str:
        return f"{value:,.{decimals}f}".translate(str.maketrans(".,", self.separators))

    def exact(self, value: float) -> str:
        """Write a number with just the decimals that it has."""
        return f"{value:,.10g}".translate(str.maketrans(".,", self.separators))

    def percent(self, value_pct: float, decimals: int = 2) -> str:
        return f"{self.number(value_pct, decimals)}%"

    def change(self, value_pct: float) -> str:
        return f"{'+' * (round(value_pct, 1) > 0)}{self.percent(round(value_pct, 1) + 0, 1)}"

    def price(self, value: float, unit: str, within: tuple[float, float] | None = None) -> str:
        """Write a price with its currency. The wider the range `within`, the more it is rounded."""
        decimals = 0 if unit.startswith("IDR") else 2 if value >= 10 else 5
        if within:
            known = known_decimals(value, *within)
            value, decimals = round(value, known), min(max(known, 0), decimals)
        return self.currency(unit) + self.number(value, decimals)

    def currency(self, unit: str) -> str:
        signs = {"IDR": ("Rp\u00a0", "Rp"), "USD": ("$", "US$")}
        return signs.get(unit[:3], ("", ""))[LANGUAGES.index(self.language)]

    def price_range(self, low: float, high: float, unit: str) -> str:
        """Write a range with the currency once, so that it fits a phone's line."""
        bare_high = self.price(high, unit, (low, high)).removeprefix(self.currency(unit))
        return f"{self.price(low, unit, (low, high))}\u2013{bare_high}"

    def day(self, day: date) -> str:
        return f"{self('weekdays').split()[day.weekday()]} {day.day} {self.month(day)} {day.year}"

    def month(self, day: date) -> str:
        return self("months").split()[day.month - 1]


def read_wording(home: Home) -> Wording:
    """In the language of the settings, or in English while those are broken."""
    from schemas.settings import load_settings

    try:
        return Wording(load_settings(home).language)
    except InputRefusedError:
        return Wording("en")


def known_decimals(price: float, low: float, high: float) -> int:
    """How many decimals to show of a forecast, as `round` takes them: -4 is to ten thousands.

    Half the width of its range keeps two significant digits, and the price keeps at least two.
    """
    half = max((high - low) / 2, high * 1e-5)
    return 1 - math.floor(math.log10(min(half, price)))


def decimals_apart(one: float, other: float, least: int) -> int:
    """The fewest decimals, from `least`, with which two numbers do not look equal."""
    return next((n for n in range(least, 6) if round(one, n) != round(other, n)), least)


def round_to_known(price: float, low: float, high: float) -> float:
    return round(price, known_decimals(price, low, high))


def format_known(price: float, low: float, high: float) -> str:
    decimals = known_decimals(price, low, high)
    return f"{round(price, decimals):,.{max(decimals, 0)}f}"
