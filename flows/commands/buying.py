"""`emas price` and `emas holdings`."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from flows.api import Emas, Record
from flows.commands.options import AsOf, OutputFormat
from flows.commands.output import (
    Format,
    plain_text,
    print_record,
    print_records,
    print_warnings,
    tolerate_any_letter,
)
from schemas.home import Home
from tasks.inform.wording import Wording, read_wording
from tasks.ingest.parsing.unreadable import DateOrder

# The columns of the CSV, whichever rows it has. New ones go at the end.
_HOLDINGS_COLUMNS = (
    *("row", "date", "grams", "paid", "worth", "gain", "gain_pct", "yearly_return_pct"),
    *("yearly_inflation_pct", "break_even_price", "p_break_even_3m", "p_break_even_6m"),
    *("p_break_even_12m", "paid_basis", "note", "buyback_date", "is_simulated", "product"),
    *("buyback_series", "buyback_price", "is_stand_in", "realised_gain", "worth_together"),
    "caution",
)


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
    from tasks.inform.buying.telling import explain_products, tabulate_products
    from tasks.inform.buying.waiting import say_weight

    tolerate_any_letter()
    answer, say = Emas().price(grams, as_of=as_of), read_wording(Home.locate())
    print_warnings(answer["warnings"])
    if format is Format.CSV:
        answer = {name: of for name, of in answer.items() if not isinstance(of, list)}
    if format is not Format.TABLE:
        print_record(answer, format)
        return
    _print_paragraphs(answer["is_simulated"] and say("simulated"), answer["caution"])
    _print_paragraphs("\n".join(answer["summary"]))
    if len(answer["products"]) > 1:
        print(say("compare_heading", weight=say_weight(answer["grams"], say)))
        print_records(tabulate_products(answer, say))
        _print_paragraphs("\n".join(explain_products(answer, say)))
    print(*answer["notes"], sep="\n")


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
    answer = Emas().holdings(
        file, dates=dates, sheet=sheet, product=product, column=column or (), as_of=as_of
    )
    print_holdings(answer, read_wording(Home.locate()), format)


def print_holdings(answer: Record, say: Wording, format: Format = Format.TABLE) -> None:
    from tasks.inform.buying.questions import warn_of_gaps
    from tasks.inform.buying.telling import tabulate_holdings, tabulate_sales

    tolerate_any_letter()
    in_notes = set(warn_of_gaps(answer) if format is Format.TABLE else ())
    print_warnings(warning for warning in answer["warnings"] if warning not in in_notes)
    if format is Format.JSON:
        print_record(answer, format)
    elif format is Format.CSV:
        print_records(_flatten_holdings(answer), format)
    else:
        _print_paragraphs(answer["is_simulated"] and say("simulated"), answer["caution"])
        for table in filter(None, (tabulate_holdings(answer, say), tabulate_sales(answer, say))):
            print_records(table)
            print()
        print(*map(plain_text, answer["notes"]), sep="\n")


def _print_paragraphs(*texts: str | Literal[False] | None) -> None:
    for text in filter(None, texts):
        print(text, end="\n\n")


def _flatten_holdings(answer: Mapping[str, Any]) -> Sequence[Mapping[str, Any]]:
    """Return a row for each bar or deposit that is held, and then the total."""
    about = {name: answer[name] for name in ("buyback_date", "is_simulated", "caution")}
    rows = (about | row for row in (*answer["lots"], {"row": "total"} | answer["total"]))
    return [{name: row.get(name) for name in _HOLDINGS_COLUMNS} for row in rows]
