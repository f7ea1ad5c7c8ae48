"""A bar's price and a person's holdings, in words."""

from collections.abc import Iterator, Sequence

from tasks.inform.buying.bars import BUYBACK, SELL, Counter
from tasks.inform.buying.break_even import CHANCE_NAMES
from tasks.inform.buying.margins import say_margin
from tasks.inform.buying.terms import PPM_IN_A_PERCENT, Taxes
from tasks.inform.buying.waiting import say_chance, say_weight
from tasks.inform.wording import Wording
from warehouse.connection import Record

_SALE = ("buyback_gross", "buyback_tax", "stamp_duty", "to_receive")


def say_taxes(taxes: Taxes, say: Wording) -> str:
    return say(
        "buying_taxes",
        purchase=_say_rate(taxes.purchase_ppm, say),
        buyback=_say_rate(taxes.buyback_ppm, say),
        duty=say.price(taxes.stamp_duty, "IDR"),
        threshold=say.price(taxes.threshold, "IDR"),
        duty_threshold=say.price(taxes.stamp_duty_threshold, "IDR"),
    )


def _say_rate(ppm: int, say: Wording) -> str:
    return f"{ppm / PPM_IN_A_PERCENT:g}%".replace(".", say.separators[0])


def tell_price(answer: Record, counter: Counter, say: Wording) -> Iterator[str]:
    """The lines of `emas price`."""
    grams, taxes, fees = answer["grams"], counter.taxes, counter.fees
    yield say("bar_heading", weight=say_weight(grams, say), day=say.day(answer["price_date"]))
    yield from _list_amounts(answer, ("list_price", "purchase_tax", "to_pay"), say)
    if answer["buyback_date"]:
        yield say("bar_sale_heading", day=say.day(answer["buyback_date"]))
        yield from _list_amounts(answer, _SALE, say)
    else:
        yield say("bar_no_buyback", series=BUYBACK)
    yield ""
    if counter.margins:
        yield from (say_margin(margin, say) for margin in counter.margins)
        yield ""
    yield from _tell_next_posting(answer, say)
    yield ""
    if answer["basis"] != "collected":
        yield say(
            f"bar_{answer['basis']}",
            one_gram=say.price(counter.require(SELL).value, "IDR"),
            one_gram_fee=say.price(fees.by_grams[1], "IDR"),
            fee=say.price(fees.by_grams[grams], "IDR"),
            since=say.day(fees.since),
        )
    yield say_taxes(taxes, say)
    yield say("buying_not_advice")


def _list_amounts(answer: Record, names: Sequence[str], say: Wording) -> Iterator[str]:
    for name in names:
        yield f"  {say(f'bar_{name}'):<20}{say.price(answer[name], 'IDR'):>18}"


def _tell_next_posting(answer: Record, say: Wording) -> Iterator[str]:
    if not answer["next_date"]:
        yield say("bar_no_forecast")
        return
    yield say(
        "bar_next_heading",
        day=say.day(answer["next_date"]),
        moment=f"{answer['next_as_of']:%Y-%m-%d %H:%M}",
    )
    span = say.price_range(answer["next_lo80"], answer["next_hi80"], "IDR")
    coming = {name.removeprefix("next_"): of for name, of in answer.items() if "next_" in name}
    names = [name for name in ("list_price", "to_pay", "to_receive") if coming[name]]
    first, *others = _list_amounts(coming, names, say)
    yield f"{first}  ({say('bar_range', span=span)})"
    yield from others
    yield answer["buy_or_wait"]


def tabulate_holdings(answer: Record, say: Wording) -> list[Record]:
    """The rows of `emas holdings`, under their headings."""

    def percent(value_pct: float | None) -> str:
        return "-" if value_pct is None else say.percent(value_pct, 1)

    def chances(record: Record) -> str:
        if record["gain"] >= 0:
            return say("held_already")
        return " / ".join(
            "-" if record[name] is None else say_chance(record[name], say) for name in CHANCE_NAMES
        )

    marks = {"collected": "*", "derived": "*", "approximate": "~"}
    has_notes = any(lot["note"] for lot in answer["lots"])
    return [
        {
            say("held_date"): record.get("date", say("held_total")),
            say("held_grams"): say_weight(record["grams"], say).removesuffix(" g"),
            say("held_paid"): marks.get(record.get("paid_basis", ""), "")
            + say.number(record["paid"], 0),
            **{say(f"held_{name}"): say.number(record[name], 0) for name in ("worth", "gain")},
            say("held_yearly"): percent(record["yearly_return_pct"]),
            say("held_inflation"): percent(record["yearly_inflation_pct"]),
            say("held_break_even"): chances(record),
            **({say("held_note"): record.get("note", "")} if has_notes else {}),
        }
        for record in (*answer["lots"], answer["total"])
    ]


def explain_holdings(answer: Record, counter: Counter, say: Wording) -> Iterator[str]:
    """The lines under that table."""
    lots, total = answer["lots"], answer["total"]
    yield say(
        "held_valued_at",
        price=say.price(answer["buyback_price"], "IDR"),
        day=say.day(answer["buyback_date"]),
    )
    bases = {lot["paid_basis"] for lot in lots}
    if bases & {"collected", "derived"}:
        yield say("held_that_days")
    if "approximate" in bases:
        yield say("held_approximate")
    if total["break_even_price"]:
        yield say("held_total_breaks_even", price=say.price(total["break_even_price"], "IDR"))
    if any(lot["gain"] < 0 for lot in lots):
        made = answer["forecast_as_of"]
        yield say("held_odds", moment=f"{made:%Y-%m-%d %H:%M}") if made else say("held_no_odds")
    yield say_taxes(counter.taxes, say)
    yield say("buying_not_advice")
