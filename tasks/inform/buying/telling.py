"""A bar's price and a person's holdings, in words."""

from collections.abc import Iterator, Sequence

from tasks.inform.buying.bars import BUYBACK, SELL, PriceBook
from tasks.inform.buying.break_even import CHANCE_NAMES
from tasks.inform.buying.margins import say_margin
from tasks.inform.buying.terms import (
    ANTAM,
    ANTAM_AT_GALERI24,
    HELD_PRODUCTS,
    PPM_IN_A_PERCENT,
    Product,
    Sale,
)
from tasks.inform.buying.waiting import say_chance, say_weight
from tasks.inform.wording import Wording
from warehouse.connection import Record

# The marks of an amount that the ledger did not give, by its basis, and what they stand for.
_MARKS = {"collected": "*", "derived": "*", "that_day": "*", "approximate": "~", "stand_in": "~"}
_FOOTNOTES = {
    "held_that_days": {"collected", "derived"},
    "held_approximate": {"approximate"},
    "sold_that_days": {"that_day"},
    "sold_stand_in": {"stand_in"},
}


def say_taxes(book: PriceBook, say: Wording) -> str:
    """Name Antam's taxes, and those of each product that bears others."""

    def figures(product: Product) -> dict[str, str]:
        taxes = book.taxes(product)
        return {
            "product": say(f"product_{product.id}"),
            "purchase": _say_rate(taxes.purchase_ppm / PPM_IN_A_PERCENT, say),
            "buyback": _say_rate(taxes.buyback_ppm / PPM_IN_A_PERCENT, say),
            "duty": say.price(taxes.stamp_duty, "IDR"),
            "threshold": say.price(taxes.threshold, "IDR"),
            "duty_threshold": say.price(taxes.stamp_duty_threshold, "IDR"),
        }

    others = [of for of in HELD_PRODUCTS if book.taxes(of) != book.taxes()]
    exceptions = (say("buying_taxes_of", **figures(product)) for product in others)
    return " ".join([say("buying_taxes", **figures(ANTAM)), *exceptions])


def say_zakat_rule(rule: Record, say: Wording) -> str:
    rate, nisab = _say_rate(rule["rate_pct"], say), say_weight(rule["nisab_grams"], say)
    return say("zakat_rule", rate=rate, nisab=nisab, days=rule["haul_days"])


def _say_rate(rate_pct: float, say: Wording) -> str:
    return f"{rate_pct:g}%".replace(".", say.separators[0])


def tell_price(answer: Record, book: PriceBook, say: Wording) -> Iterator[str]:
    """Yield the lines of `emas price` about Antam's bar."""
    grams = answer["grams"]
    yield say("bar_heading", weight=say_weight(grams, say), day=say.day(answer["price_date"]))
    yield from _list_amounts(answer, ("list_price", "purchase_tax", "to_pay"), say)
    if answer["buyback_date"]:
        yield say("bar_sale_heading", day=say.day(answer["buyback_date"]))
        yield from _list_amounts(answer, Sale._fields, say)
    else:
        yield say("bar_no_buyback", series=BUYBACK)
    yield ""
    if book.margins:
        yield from (say_margin(margin, say) for margin in book.margins)
        yield ""
    yield from _tell_next_posting(answer, say)


def explain_price(answer: Record, book: PriceBook, say: Wording) -> Iterator[str]:
    """Yield the closing lines, which say what the figures rest on."""
    grams, fees = answer["grams"], book.fees
    if answer["basis"] != "collected":
        yield say(
            f"bar_{answer['basis']}",
            one_gram=say.price(book.require(SELL).value, "IDR"),
            one_gram_fee=say.price(fees.by_grams[1], "IDR"),
            fee=say.price(fees.by_grams[grams], "IDR"),
            since=say.day(fees.since),
        )
    yield say_taxes(book, say)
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


def tabulate_products(answer: Record, say: Wording) -> list[Record]:
    """Return the rows that compare the stored products, under their headings."""

    def days(of: Record) -> str:
        return " / ".join(
            map(str, dict.fromkeys(filter(None, (of["price_date"], of["buyback_date"]))))
        )

    return [
        {
            say("held_product"): say(f"product_{of['product']}"),
            say("bar_to_pay"): "~" * (of["basis"] == "approximate")
            + _say_rupiah(of["to_pay"], say),
            say("bar_to_receive"): _say_rupiah(of["to_receive"], say),
            say("compare_spread"): _say_percent(of["spread_pct"], say),
            say("compare_date"): days(of),
        }
        for of in answer["products"]
    ]


def explain_products(answer: Record, say: Wording) -> Iterator[str]:
    """Yield the lines under that table."""
    others = [of for of in answer["products"] if of["product"] != ANTAM.id]
    yield say("compare_terms")
    if any(of["basis"] == "approximate" for of in others):
        yield say("compare_approximate")
    if any(of["product"] == ANTAM_AT_GALERI24.id for of in others):
        yield say("compare_bought_there")


def tabulate_holdings(answer: Record, say: Wording) -> list[Record]:
    """Return the rows of what is still held, under their headings."""

    def chances(record: Record) -> str:
        if record["gain"] >= 0:
            return say("held_already") if record["paid"] else "-"
        return " / ".join(
            "-" if record[name] is None else say_chance(record[name], say) for name in CHANCE_NAMES
        )

    has_notes = any(lot["note"] for lot in answer["lots"])
    return [
        {
            say("held_date"): record.get("date", say("held_total")),
            say("held_product"): say.get(f"product_{record.get('product')}", ""),
            say("held_grams"): _say_grams(record["grams"], say),
            say("held_paid"): _MARKS.get(record.get("paid_basis", ""), "")
            + say.number(record["paid"], 0),
            **{say(f"held_{name}"): say.number(record[name], 0) for name in ("worth", "gain")},
            say("held_yearly"): _say_percent(record["yearly_return_pct"], say),
            say("held_inflation"): _say_percent(record["yearly_inflation_pct"], say),
            say("held_break_even"): chances(record),
            **({say("held_note"): record.get("note", "")} if has_notes else {}),
        }
        for record in (*answer["lots"], answer["total"])
    ]


def tabulate_sales(answer: Record, say: Wording) -> list[Record]:
    """Return the rows of what was sold, under their headings."""
    return [
        {
            say("sold_date"): sale["date"] or "-",
            say("held_product"): say(f"product_{sale['product']}"),
            say("held_grams"): _say_grams(sale["grams"], say),
            say("held_paid"): _say_rupiah(sale["paid"], say),
            say("sold_received"): _MARKS.get(sale["received_basis"], "")
            + _say_rupiah(sale["received"], say),
            say("sold_gain"): _say_rupiah(sale["realised_gain"], say),
        }
        for sale in answer["sales"]
    ]


def explain_holdings(answer: Record, book: PriceBook, say: Wording) -> Iterator[str]:
    """Yield the lines under those tables."""
    lots, total = answer["lots"], answer["total"]
    for row, name, reason in (of.values() for of in answer["left_out"]):
        yield say("held_left_out", row=row, name=name, reason=say(f"held_left_out_{reason}"))
    if answer["sales"]:
        yield say("sold_total", gain=say.price(total["realised_gain"], "IDR"))
    if lots:
        yield say("held_valued_alone")
    for price in answer["prices"]:
        yield say(
            "held_stand_in" if price["is_stand_in"] else "held_valued_at",
            product=say(f"product_{price['product']}"),
            series=price["buyback_series"],
            price=say.price(price["buyback_price"], "IDR"),
            day=say.day(price["buyback_date"]),
        )
    if total["worth_together"] != total["worth"]:
        yield say("held_together", worth=say.price(total["worth_together"], "IDR"))
    bases = {lot["paid_basis"] for lot in lots} | {of["received_basis"] for of in answer["sales"]}
    yield from (say(key) for key, marked in _FOOTNOTES.items() if bases & marked)
    if total["break_even_price"]:
        yield say("held_total_breaks_even", price=say.price(total["break_even_price"], "IDR"))
    losing = [lot for lot in lots if lot["gain"] < 0]
    unforecast = {
        lot["forecast_series"] or BUYBACK for lot in losing if lot[CHANCE_NAMES[0]] is None
    }
    if any(lot[CHANCE_NAMES[0]] is not None for lot in losing):
        yield say("held_odds", moment=f"{answer['forecast_as_of']:%Y-%m-%d %H:%M}")
    followers = [of for of in losing if of["forecast_series"] not in (None, of["buyback_series"])]
    if names := dict.fromkeys(say(f"product_{lot['product']}") for lot in followers):
        yield say("held_follows_antam", products=", ".join(names))
    if unforecast:
        yield say("held_no_odds", series=", ".join(sorted(unforecast)))
    yield from _tell_zakat(answer["zakat"], say)
    yield say_taxes(book, say)
    yield say("buying_not_advice")


def _tell_zakat(zakat: Record, say: Wording) -> Iterator[str]:
    if not zakat["due_from"]:
        yield say("zakat_none", nisab=say_weight(zakat["nisab_grams"], say))
        return
    yield say(
        "zakat_due" if zakat["due_grams"] else "zakat_later",
        day=say.day(zakat["due_from"]),
        weight=say_weight(zakat["due_grams"], say),
        amount=say.price(zakat["due_idr"], "IDR"),
    )
    yield say_zakat_rule(zakat, say)


def _say_grams(grams: float, say: Wording) -> str:
    return say_weight(grams, say).removesuffix(" g")


def _say_percent(value_pct: float | None, say: Wording) -> str:
    return "-" if value_pct is None else say.percent(value_pct, 1)


def _say_rupiah(amount: int | None, say: Wording) -> str:
    return "-" if amount is None else say.number(amount, 0)
