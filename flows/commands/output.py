"""Printing rows as a table, CSV or JSON."""

import csv
import io
import json
import math
import re
import sys
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from decimal import Decimal
from enum import StrEnum
from typing import Any

from schemas.common.inert_text import as_csv_cell, without_controls

SIMULATED = "SIMULATED DATA: these are not real prices.\n"
_MAX_TABLE_ROWS = 1000
# Piped output is not wrapped.
UNLIMITED_WIDTH = 10_000


class Format(StrEnum):
    TABLE = "table"
    CSV = "csv"
    JSON = "json"


def tolerate_any_letter() -> None:
    """Where the output's encoding lacks a letter, it becomes a question mark."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")


def print_warnings(warnings: Iterable[str]) -> None:
    # Printed and not logged: they may hold a part of someone's holdings.
    for warning in warnings:
        print(plain_text(f"Warning: {warning}"), file=sys.stderr)


def print_record(record: Mapping[str, Any], format: Format) -> None:
    """One answer: in JSON an object, not a list of one."""
    if format is Format.JSON:
        print(json.dumps({name: _to_json(value) for name, value in record.items()}, default=str))
    else:
        print_records([record], format)


def print_records(
    records: Sequence[Mapping[str, Any]], format: Format = Format.TABLE, if_empty: str = ""
) -> None:
    """Print rows under their keys. `if_empty` is said in place of a table without rows."""
    if if_empty and not records and format is Format.TABLE:
        print(if_empty)
    else:
        print_rows(list(records[0]) if records else [], [[*of.values()] for of in records], format)


def print_rows(columns: Sequence[str], rows: Sequence[Sequence[Any]], format: Format) -> None:
    if format is Format.CSV:
        cells = (map(as_csv_cell, row) for row in (columns, *rows))
        csv.writer(sys.stdout, lineterminator="\n").writerows(cells)
    elif format is Format.JSON:
        print_warnings(
            f"JSON keeps only the last of the columns named {name}. Rename the others with AS."
            for name, count in Counter(columns).items()
            if count > 1
        )
        records = [dict(zip(columns, map(_to_json, row), strict=True)) for row in rows]
        print(json.dumps(records, default=str))
    else:
        _print_table(columns, rows)


def _to_json(value: Any) -> Any:
    if isinstance(value, Decimal):
        return float(value)
    return value.isoformat() if isinstance(value, date) else _make_valid(value)


def _make_valid(value: Any) -> Any:
    """Turn NaN and infinity into None and keys into text, at any depth, as JSON requires."""
    if isinstance(value, dict):
        return {str(key): _make_valid(inner) for key, inner in value.items()}
    if isinstance(value, list | tuple):
        return list(map(_make_valid, value))
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _print_table(columns: Sequence[str], rows: Sequence[Sequence[Any]]) -> None:
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    shown = [[plain_text(cell) for cell in row] for row in rows[:_MAX_TABLE_ROWS]]
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for at, column in enumerate(columns):
        is_numeric = all(re.fullmatch(r"[-+\d.,e%*~]*", row[at]) for row in shown)
        table.add_column(
            Text(plain_text(column)), justify="right" if is_numeric else "left", overflow="fold"
        )
    for row in shown:
        table.add_row(*map(Text, row))
    Console(width=None if sys.stdout.isatty() else UNLIMITED_WIDTH).print(table)
    if len(rows) > len(shown):
        print(f"{len(shown):,} of {len(rows):,} rows; --format csv gives all.", file=sys.stderr)


def plain_text(value: Any) -> str:
    """Text from a source must not reach the terminal as control codes."""
    if isinstance(value, float):
        return f"{value:.10g}"
    return "" if value is None else without_controls(str(value))
