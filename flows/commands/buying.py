"""`emas price` and `emas holdings`."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime
from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from flows.commands.options import AsOf, OutputFormat, read_origin
from flows.commands.output import (
    Format,
    plain_text,
    print_record,
    print_records,
    print_warnings,
    tolerate_any_letter,
)
from schemas.common.clock import now
from schemas.errors import InputRefusedError
from schemas.home import Home
from tasks.ingest.parsing.unreadable import DateOrder, UnreadableError

app = typer.Typer()

# The columns of the CSV, whichever rows it has. New ones go at the end.
_HOLDINGS_COLUMNS = (
    *("row", "date", "grams", "paid", "worth", "gain", "gain_pct", "yearly_return_pct"),
    *("yearly_inflation_pct", "break_even_price", "p_break_even_3m", "p_break_even_6m"),
    *("p_break_even_12m", "paid_basis", "note", "buyback_date", "is_simulated", "product"),
    *("buyback_series", "buyback_price", "is_stand_in", "realised_gain", "worth_together"),
    "caution",
)


@app.command()
def price(
    grams: Annotated[
        str, typer.Option(metavar="WEIGHT", help="The bar's weight, as 10 or 0.5.")
    ] = "1",
    as_of: AsOf = None,
    format: OutputFormat = Format.TABLE,
) -> None:
    """Show what you pay and receive for an Antam bar, and whether to buy now or wait.

    Other brands and Pegadaian's gold savings stand beside it, if their prices are stored.
    """
    from schemas.common.numbers import parse_grams
    from schemas.settings import load_settings
    from tasks.inform.buying import telling
    from tasks.inform.buying.bars import PRODUCT_SERIES, PriceBook
    from tasks.inform.buying.next_posting import answer_price
    from tasks.inform.buying.staleness import warn_of_old_forecasts, warn_of_old_prices
    from tasks.inform.buying.waiting import say_weight
    from tasks.inform.wording import Wording
    from warehouse.published import open_published

    try:
        weight = parse_grams(grams)
    except ValueError:
        raise InputRefusedError(
            f"--grams {grams[:40]!r} is not a weight. Write it as 10 or 0.5."
        ) from None
    tolerate_any_letter()
    home, moment = Home.locate(), read_origin(as_of) or now()
    settings = load_settings(home)
    say = Wording(settings.language)
    with open_published(home) as warehouse:
        book = PriceBook.read(warehouse, settings.buying, moment)
        answer = answer_price(warehouse, book, weight, say)
    print_warnings(warn_of_old_prices({id: book.find(id) for id in PRODUCT_SERIES}, moment))
    print_warnings(warn_of_old_forecasts([answer["next_as_of"]], moment))
    if format is Format.CSV:
        del answer["products"]
    if format is not Format.TABLE:
        print_record(answer, format)
        return
    _print_paragraphs(book.is_simulated and say("simulated"), answer["caution"])
    _print_paragraphs("\n".join(telling.tell_price(answer, book, say)))
    if len(answer["products"]) > 1:
        print(say("compare_heading", weight=say_weight(weight, say)))
        print_records(telling.tabulate_products(answer, say))
        _print_paragraphs("\n".join(telling.explain_products(answer, say)))
    print(*telling.explain_price(answer, book, say), sep="\n")


@app.command()
def holdings(
    file: Annotated[
        Path, typer.Argument(help="CSV, xlsx or JSON: a row for each purchase or sale.")
    ],
    dates: Annotated[
        DateOrder | None, typer.Option(help="How to read a date such as 03/05/2024.")
    ] = None,
    sheet: Annotated[str | None, typer.Option(metavar="NAME", help="A workbook's sheet.")] = None,
    product: Annotated[
        Literal["antam", "ubs", "galeri24", "lotus_archi", "savings"] | None,
        typer.Option(help="The gold in rows that name none."),
    ] = None,
    column: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME=ROLE",
            help="What a column holds, by its header or number. Roles: date, grams, quantity, "
            "total, price_per_gram, price_per_piece, fee, discount, type, status, product, purity, "
            "sale_date, sale_grams, sale_total, note, ignore. Repeat it for each column.",
        ),
    ] = None,
    as_of: AsOf = None,
    format: OutputFormat = Format.TABLE,
) -> None:
    """Value your ledger of gold: what you would receive, your gain, and what your sales gained.

    A row needs a date and a weight. A price left out is that day's. Nothing of the file is stored
    or logged.
    """
    home, moment = Home.locate(), read_origin(as_of)
    print_holdings(home, file, moment, format, dates, sheet, product, column or ())


def print_holdings(
    home: Home,
    file: Path,
    as_of: datetime | None = None,
    format: Format = Format.TABLE,
    dates: DateOrder | None = None,
    sheet: str | None = None,
    product: str | None = None,
    columns: Sequence[str] = (),
) -> None:
    from schemas.settings import load_settings
    from tasks.inform.buying.bars import PriceBook
    from tasks.inform.buying.break_even import read_buyback_outlooks
    from tasks.inform.buying.holdings import value_holdings
    from tasks.inform.buying.ledger import read_lots
    from tasks.inform.buying.ledger_columns import read_chosen_roles
    from tasks.inform.buying.staleness import warn_of_old_forecasts, warn_of_old_prices
    from tasks.inform.buying.telling import explain_holdings, tabulate_holdings, tabulate_sales
    from tasks.inform.buying.terms import HELD_PRODUCTS
    from tasks.inform.wording import Wording
    from tasks.ingest.parsing.files import read_bytes
    from warehouse.published import open_published

    tolerate_any_letter()
    moment, settings, chosen = as_of or now(), load_settings(home), read_chosen_roles(columns)
    say, unnamed = (
        Wording(settings.language),
        {of.id: of for of in HELD_PRODUCTS}.get(product or ""),
    )
    try:
        lots, warnings = read_lots(read_bytes(file), dates, sheet, chosen=chosen, product=unnamed)
        with open_published(home) as warehouse:
            book = PriceBook.read(warehouse, settings.buying, moment)
            outlooks = read_buyback_outlooks(warehouse, book)
        answer = value_holdings(lots, book, outlooks, say)
    except UnreadableError as error:
        raise InputRefusedError(plain_text(f"{file} was refused: {error}")) from None
    used = [of["buyback_series"] for of in answer["prices"]]
    answer["warnings"][:0] = [
        *warn_of_old_prices({series: book.find(series) for series in used}, moment),
        *warn_of_old_forecasts([answer["forecast_as_of"]], moment),
        *warnings,
    ]
    # The table says these beneath it. A script that reads only the totals must hear of them too.
    answer["warnings"] += _warn_of_gaps(answer) if format is not Format.TABLE else []
    print_warnings(answer["warnings"])
    if format is Format.JSON:
        print_record(answer, format)
    elif format is Format.CSV:
        print_records(_flatten_holdings(answer), format)
    else:
        _print_paragraphs(book.is_simulated and say("simulated"), answer["caution"])
        for table in filter(None, (tabulate_holdings(answer, say), tabulate_sales(answer, say))):
            print_records(table)
            print()
        print(*map(plain_text, explain_holdings(answer, book, say)), sep="\n")


def _print_paragraphs(*texts: str | Literal[False] | None) -> None:
    for text in filter(None, texts):
        print(text, end="\n\n")


def _warn_of_gaps(answer: Mapping[str, Any]) -> Iterable[str]:
    for entry in answer["left_out"]:
        yield f"Row {entry['row']}, {entry['name']!r}, is left out of the totals."
    for used in answer["prices"]:
        if used["is_stand_in"]:
            yield f"No buyback price of {used['product']} is stored, so Antam's stands in."


def _flatten_holdings(answer: Mapping[str, Any]) -> Sequence[Mapping[str, Any]]:
    """Return a row for each bar or deposit that is held, and then the total."""
    about = {name: answer[name] for name in ("buyback_date", "is_simulated", "caution")}
    rows = (about | row for row in (*answer["lots"], {"row": "total"} | answer["total"]))
    return [{name: row.get(name) for name in _HOLDINGS_COLUMNS} for row in rows]
