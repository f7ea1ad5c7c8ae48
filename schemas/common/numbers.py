"""Numbers as people and publishers write them."""

import re
from typing import Literal

_DECORATION = re.compile(r"^(?:rp\.?|idr|usd|us\$|\$)|(?:%|idr|usd|,-)$", re.IGNORECASE)
_SHAPES = {
    decimal: re.compile(
        # Plain digits, groups of three, or India's groups of two before the last three.
        rf"(?:[0-9]{{1,18}}|[1-9][0-9]{{0,2}}(?:[{group} '][0-9]{{3}}){{1,5}}"
        rf"|[1-9][0-9]?(?:[{group}][0-9]{{2}}){{1,5}}[{group}][0-9]{{3}})"
        rf"(?:[{decimal}][0-9]+)?"
        # With an exponent there are no groups, so 6.060E+03 has one reading.
        rf"|[0-9]{{1,18}}(?:[{decimal}][0-9]+)?[eE][-+]?[0-9]{{1,2}}"
    )
    for decimal, group in (".,", ",.")
}
_WEIGHT = re.compile(
    r"([0-9]{1,6}(?:[.,][0-9]{1,9})?(?:e[-+]?0?[0-9])?)\s*(?:(kg|kilo(?:gram)?)|g|gr\.?|grams?)?"
)


def parse_number(text: str, decimal: Literal[".", ","]) -> float:
    """Thousands must come in threes, so that a wrong decimal mark fails wherever it can."""
    signed = " ".join(text.replace("\N{MINUS SIGN}", "-").split())
    signed = _DECORATION.sub("", signed).strip()
    if signed.startswith("(") and signed.endswith(")"):
        signed = f"-{signed[1:-1]}"
    digits = signed[1:] if signed.startswith(("-", "+")) else signed
    if not _SHAPES[decimal].fullmatch(digits):
        raise ValueError(f"{text[:40]!r} is not a number with {decimal!r} as its decimal mark")
    group = "," if decimal == "." else "."
    return float(signed.replace(group, "").replace(" ", "").replace("'", "").replace(decimal, "."))


def parse_grams(text: str) -> float:
    """Read a bar's weight: `1`, `0,5 gr`, `2.5 gram`, `1.000 g` or `1 kg`."""
    if not (weight := _WEIGHT.fullmatch(text.strip().lower())):
        raise ValueError(f"{text[:40]!r} is not a weight like '5 gr'")
    # No bar is weighed to the milligram, so 1.000 is a thousand.
    digits = re.sub(r"^([1-9][0-9]*)[.,](000)$", r"\1\2", weight[1]) if not weight[2] else weight[1]
    return float(digits.replace(",", ".")) * (1000 if weight[2] else 1)
