"""A bar's price today, with the forecast of the next posting."""

from tasks.inform.answers.forecasts import read_next_prices
from tasks.inform.buying.bars import BUYBACK, SELL, PriceBook
from tasks.inform.buying.margins import describe_margins
from tasks.inform.buying.terms import times_grams, whole_rupiah
from tasks.inform.buying.waiting import say_buy_or_wait, say_caution
from tasks.inform.wording import Wording, round_to_known
from warehouse.connection import Record, Warehouse
from warehouse.prices import Posting


def is_still_ahead(row: Record, newest: Posting | None) -> bool:
    """Whether a next-price row starts from the newest price, and so is not overtaken."""
    # Some sources repeat Saturday's price on Sunday, which is no new posting.
    return (
        newest is not None
        and row["last_date"] <= newest.date < row["target_date"]
        and row["last_value"] == newest.value
    )


def answer_price(warehouse: Warehouse, book: PriceBook, grams: float, say: Wording) -> Record:
    """What `emas price` gives."""
    newest = {
        row["target"]: row for row in read_next_prices(warehouse, book.as_of, [SELL, BUYBACK])
    }
    rows = {id: row for id, row in newest.items() if is_still_ahead(row, book.find(id))}
    sell = rows.get(SELL)
    cautions = [
        say_caution(id, row["caution"], say) for id, row in newest.items() if row["caution"]
    ]
    return {
        **book.quote(grams),
        **_forecast_bar(book, grams, rows),
        "buy_or_wait": say_buy_or_wait(sell, say, grams, book.spread_pct) if sell else None,
        **describe_margins(book.margins),
        **book.describe(),
        "caution": " ".join(cautions) or None,
        "products": book.compare_products(grams),
    }


def _forecast_bar(book: PriceBook, grams: float, rows: dict[str, Record]) -> Record:
    """Return the bar's next prices, which are all None with no forecast.

    The bar's fee stays the same, and its gold moves as the 1 g price does.
    """
    names = (
        "as_of",
        "date",
        "list_price",
        "lo80",
        "hi80",
        "to_pay",
        "to_receive",
        "p_up",
        "p_down",
    )
    forecast: Record = dict.fromkeys(names)
    if sell := rows.get(SELL):
        today = book.buy(grams).list_price
        price, low, high = (
            today + times_grams(whole_rupiah(sell[name] - sell["last_value"]), grams)
            for name in ("value", "lo80", "hi80")
        )
        to_pay = price + book.taxes().on_purchase(price)
        amounts = {"list_price": price, "lo80": low, "hi80": high, "to_pay": to_pay}
        forecast |= {name: int(round_to_known(of, low, high)) for name, of in amounts.items()}
        forecast |= {name: sell[name] for name in ("as_of", "p_up", "p_down")}
        forecast["date"] = sell["target_date"]
        if (buyback := rows.get(BUYBACK)) and buyback["target_date"] == sell["target_date"]:
            sale = book.taxes().sell(grams, whole_rupiah(buyback["value"]))
            forecast["to_receive"] = int(round_to_known(sale.to_receive, low, high))
    return {f"next_{name}": value for name, value in forecast.items()}
