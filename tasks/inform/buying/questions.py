"""The whole answers of `price` and `holdings`: their figures, sentences and warnings."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from schemas.common.inert_text import without_controls
from schemas.common.numbers import parse_grams
from schemas.errors import InputRefusedError
from schemas.settings import Settings
from tasks.inform.answers.staleness import warn_of_old_forecasts, warn_of_old_prices
from tasks.inform.buying import telling
from tasks.inform.buying.bars import PRODUCT_SERIES, PriceBook
from tasks.inform.buying.next_posting import answer_price
from tasks.inform.buying.terms import HELD_PRODUCTS
from tasks.inform.wording import Wording
from tasks.ingest.parsing.unreadable import DateOrder, UnreadableError
from warehouse.connection import Record, Warehouse

if TYPE_CHECKING:
    from tasks.inform.buying.ledger import LeftOut, Lot


class LedgerFile(NamedTuple):
    path: Path
    lots: "list[Lot | LeftOut]"
    warnings: list[str]


def read_weight(grams: str | float) -> float:
    try:
        return parse_grams(str(grams))
    except ValueError:
        raise InputRefusedError(
            f"--grams {str(grams)[:40]!r} is not a weight. Write it as 10 or 0.5."
        ) from None


def ask_price(warehouse: Warehouse, settings: Settings, grams: float, moment: datetime) -> Record:
    say, book = Wording(settings.language), PriceBook.read(warehouse, settings.buying, moment)
    answer = answer_price(warehouse, book, grams, say)
    return answer | {
        "summary": list(telling.tell_price(answer, book, say)),
        "notes": list(telling.explain_price(answer, book, say)),
        "warnings": [
            *warn_of_old_prices({id: book.find(id) for id in PRODUCT_SERIES}, moment),
            *warn_of_old_forecasts([answer["next_as_of"]], moment),
        ],
    }


def read_ledger(
    path: Path,
    dates: DateOrder | None,
    sheet: str | None,
    product: str | None,
    columns: Sequence[str],
) -> LedgerFile:
    from tasks.inform.buying.ledger import read_lots
    from tasks.inform.buying.ledger_columns import read_chosen_roles
    from tasks.ingest.parsing.files import read_bytes

    chosen, products = read_chosen_roles(columns), {of.id: of for of in HELD_PRODUCTS}
    if product is not None and product not in products:
        raise InputRefusedError(
            f"--product {product!r} is unknown. Choose from {', '.join(products)}."
        )
    with _refusing(path):
        unnamed = products.get(product or "")
        lots, warnings = read_lots(read_bytes(path), dates, sheet, chosen=chosen, product=unnamed)
    return LedgerFile(path, lots, warnings)


def ask_holdings(
    warehouse: Warehouse, settings: Settings, ledger: LedgerFile, moment: datetime
) -> Record:
    from tasks.inform.buying.break_even import read_buyback_outlooks
    from tasks.inform.buying.holdings import value_holdings

    say, book = Wording(settings.language), PriceBook.read(warehouse, settings.buying, moment)
    with _refusing(ledger.path):
        answer = value_holdings(ledger.lots, book, read_buyback_outlooks(warehouse, book), say)
    answer["notes"] = list(telling.explain_holdings(answer, book, say))
    used = [of["buyback_series"] for of in answer["prices"]]
    answer["warnings"] = [
        *warn_of_old_prices({series: book.find(series) for series in used}, moment),
        *warn_of_old_forecasts([answer["forecast_as_of"]], moment),
        *ledger.warnings,
        *answer["warnings"],
        *warn_of_gaps(answer),
    ]
    return answer


def warn_of_gaps(answer: Record) -> Iterator[str]:
    """Warn of rows left out and of stand-in prices, for a script that does not read the notes."""
    for entry in answer["left_out"]:
        yield f"Row {entry['row']}, {entry['name']!r}, is left out of the totals."
    for used in answer["prices"]:
        if used["is_stand_in"]:
            yield f"No buyback price of {used['product']} is stored, so Antam's stands in."


@contextmanager
def _refusing(path: Path) -> Iterator[None]:
    try:
        yield
    except UnreadableError as error:
        raise InputRefusedError(without_controls(f"{path} was refused: {error}")) from None
