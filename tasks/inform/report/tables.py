"""A run's results as short lines and tables of text. `emas forecast` needs it to load quickly."""

from collections.abc import Sequence
from typing import NamedTuple

from schemas.series import SELLING_PRICE_OF
from tasks.inform.buying.margins import MARGIN_SERIES, measure_margins, say_margin
from tasks.inform.buying.waiting import say_chance
from tasks.inform.wording import Wording, format_known
from warehouse.connection import Record, Warehouse
from warehouse.prices import read_postings

Row = dict[str, str]

_ANTAM = ("antam_sell", "antam_buyback")
# For the ranges that `forecast_table` marks.
RANGE_FOOTNOTE = "* This range rests on a model of volatility, and not on past errors alone."


class Chance(NamedTuple):
    side: str
    share_pct: int
    text: str


def split_chances(row: Record, say: Wording) -> list[Chance]:
    """The chances of higher, unchanged and lower, in percents that sum to 100, if stored."""
    if row["p_up"] is None:
        return []
    up = round(100 * row["p_up"])
    down = min(round(100 * row["p_down"]), 100 - up)
    same = 100 - up - down
    return [
        Chance("higher", up, say_chance(row["p_up"], say)),
        *([Chance("unchanged", same, say.percent(same, 0))] if same else []),
        Chance("lower", down, say_chance(row["p_down"], say)),
    ]


def say_chances(row: Record, say: Wording) -> str:
    return ", ".join(f"{say(side)} {text}" for side, _, text in split_chances(row, say))


def order_by_product(rows: Sequence[Record]) -> list[Record]:
    """Antam first, then other local gold, then the rest; each selling price before its buyback."""

    def place(row: Record) -> tuple[bool, bool, str, bool]:
        target: str = row["target"]
        product = SELLING_PRICE_OF.get(target, target)
        return product != "antam_sell", row["unit"] != "IDR/g", product, product != target

    return sorted(rows, key=place)


def say_margins(warehouse: Warehouse, rows: Sequence[Record], say: Wording) -> list[str]:
    """Antam's spread and premium, as they were known to the newest forecast of its prices."""
    if not (times := [row["as_of"] for row in rows if row["target"] in _ANTAM]):
        return []
    postings = read_postings(warehouse, MARGIN_SERIES, max(times))
    return [say_margin(margin, say) for margin in measure_margins(postings, max(times).date())]


def list_cautions(rows: Sequence[Record], language: str = "en") -> list[str]:
    """One line for each target and model whose forecast deserves less trust than usual."""
    lines: dict[str, str] = {}
    for row in rows:
        name = row["title"] + ("" if row["model"] == "recommended" else f" ({row['model']})")
        if row["caution"]:
            lines.setdefault(name, f"{name}. {row['caution'].say(language)}")
    return list(lines.values())


def describe_next_price(row: Record) -> list[str]:
    """The terminal's lines for a row of `read_next_prices`."""
    low, high = _known(row, "lo80"), _known(row, "hi80")
    lines = [
        f"Next price, for {row['target_date']:%a %Y-%m-%d}: {_known(row, 'value')} "
        f"(80%: {low} to {high}), as of {row['as_of']:%Y-%m-%d %H:%M}.",
        f"Last price, the naive forecast: {format_price(row['last_value'])} on {row['last_date']}.",
    ]
    if row["p_up"] is not None:
        lines.append(f"Chances: {say_chances(row, Wording('en'))}.")
    if row["caution"]:
        lines.append(Wording("en")("no_claim"))
    elif row["smape"] is not None:
        lines.append(
            f"Forecasts like it were off by {row['smape']:.2f}%, and naive by "
            f"{row['naive_smape']:.2f}%: {_shorten(row['verdict'])}."
        )
    return lines


def forecast_table(rows: Sequence[Record]) -> list[Row]:
    return [
        {
            "target": row["target"],
            "model": row["model"],
            "step": str(row["step"]),
            "date": str(row["target_date"]),
            "forecast": _known(row, "value"),
            "80% range": f"{_known(row, 'lo80')} to {_known(row, 'hi80')}"
            + ("" if row["interval_method"] == "conformal" else "*"),
            "SMAPE %": "" if row["caution"] else _format(row["smape"], ".2f"),
            "vs naive": "" if row["caution"] else _format(row["ratio_to_naive"], ".2f"),
            "verdict": _shorten(row["verdict"]),
        }
        for row in rows
    ]


def leaderboard_table(rows: Sequence[Record]) -> list[Row]:
    return [
        {
            **{name: str(row[name]) for name in ("kind", "target", "step", "model", "n")},
            "SMAPE %": _format(row["smape"], ".3f"),
            "vs naive": _format(row["ratio_to_naive"], ".3f"),
            "in 80%": _format(row["coverage80"], ".1f"),
            "in 95%": _format(row["coverage95"], ".1f"),
            "verdict": _shorten(row["verdict"]),
        }
        for row in rows
    ]


def granger_matrix(tests: Sequence[Record]) -> list[Row]:
    """Adjusted p-values, with causes in rows and effects in columns, by number."""
    p_values = {
        (t["cause"], t["effect"]): _format(t["adjusted_p_value"], ".2f") or "n/a" for t in tests
    }
    series = list(dict.fromkeys(cause for cause, _ in p_values))
    numbered = {str(number): id for number, id in enumerate(series, start=1)}
    return [
        {"cause": f"{row} {cause}"}
        | {column: p_values.get((cause, effect), "") for column, effect in numbered.items()}
        for row, cause in numbered.items()
    ]


def format_price(value: float) -> str:
    return (
        f"{value:,.0f}" if value >= 10_000 else f"{value:,.2f}" if value >= 10 else f"{value:.5g}"
    )


def _known(row: Record, column: str) -> str:
    return format_known(row[column], row["lo80"], row["hi80"])


def _format(value: float | None, pattern: str) -> str:
    return "" if value is None else format(value, pattern)


def _shorten(verdict: str | None) -> str:
    return (verdict or "not shown to beat naive").partition(":")[0]
