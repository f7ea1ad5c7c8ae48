"""Invented tables, and the ways in which people save them."""

import csv
import io
import json
from datetime import date, datetime, time, timedelta

import openpyxl
from typer.testing import CliRunner

from flows.cli import app
from schemas.series import BUILT_IN_SERIES
from tasks.ingest.importing.options import ImportOptions
from tasks.ingest.importing.reader import parse_file
from tasks.lab.simulation.layouts import named
from warehouse.api import Emas

PRICES = {date(2023, 5, 8) + timedelta(n): 1987.5 + 3.25 * n for n in range(30)}
SERIES = "gold_lbma_pm"
DATE_STYLES = {
    "iso": str,
    "day first": lambda d: f"{d:%d/%m/%Y}",
    "month first": lambda d: f"{d.month}/{d.day}/{d.year}",
    "dots": lambda d: f"{d:%Y.%m.%d} 00:00",
    "indonesian": lambda d: f"Senin, {named(d)}",
    "english": lambda d: f"{d:%b %d, %Y}",
    "short year": lambda d: f"{d:%d-%b-%y}",
    "compact": lambda d: f"{d:%Y%m%d}",
    "serial": lambda d: (d - date(1899, 12, 30)).days,
    "epoch": lambda d: (d - date(1970, 1, 1)).days * 86_400,
}
NUMBER_STYLES = {
    "plain": str,
    "english": lambda v: f"${v:,.2f}",
    "indonesian": lambda v: f"{v:,.2f}".translate(str.maketrans(",.", ".,")),
    "spaces": lambda v: f"{v:,.2f}".translate(str.maketrans(",.", "\u00a0,")),
    "exponent": lambda v: f"{v:.6E}",
}


def rows_of(write_date=str, write_number=str, header=("Tanggal", "Harga")):
    body = [[write_date(day), write_number(value)] for day, value in PRICES.items()]
    return [list(header), *body] if header else body


def as_text(rows, separator=",", encoding="utf-8", line_end="\n"):
    text = io.StringIO()
    csv.writer(text, delimiter=separator, lineterminator=line_end).writerows(rows)
    return text.getvalue().encode(encoding)


def as_workbook(**sheets):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(file)
    return file.getvalue()


def as_page(rows):
    body = "".join("<tr>" + "".join(f"<td>{cell}</td>" for cell in row) + "</tr>" for row in rows)
    return f"<html><table><tr><td>Menu</td></tr></table><table>{body}</table></html>".encode()


BY_TEXT = {str(day): value for day, value in PRICES.items()}
CONTAINERS = {
    "typed workbook": as_workbook(
        Notes=[["Read me"]], Prices=rows_of(lambda d: datetime.combine(d, time()), float)
    ),
    "page": as_page(rows_of()),
    "page without end tags": as_page(rows_of()).replace(b"</td>", b"").replace(b"</tr>", b""),
    "records": json.dumps({"data": [{"date": d, "price": v} for d, v in BY_TEXT.items()]}).encode(),
    "columns": json.dumps({"date": list(BY_TEXT), "close": list(BY_TEXT.values())}).encode(),
    "map": json.dumps(BY_TEXT).encode(),
    "pasted": f"```json\n// Prices\n{json.dumps(BY_TEXT)}\n```\n".encode(),
    "lines": "\n".join(json.dumps({"d": d, "c": v}) for d, v in BY_TEXT.items()).encode(),
    "aligned": "\n".join(f"{d}   {v}" for d, v in BY_TEXT.items()).encode(),
    "metatrader": as_text(
        [[f"{d:%Y.%m.%d}", "00:00", v - 1, v + 5, v - 5, v, 77] for d, v in PRICES.items()]
    ),
    "index column": as_text(
        [
            ["", "Date", "Open", "Close", "Adj Close"],
            *([n, d, v - 1, v, v + 1] for n, (d, v) in enumerate(BY_TEXT.items())),
        ]
    ),
    "split date": as_text(
        [
            ["Tahun", "Bulan", "Tanggal", "Harga"],
            *([d.year, d.month, d.day, v] for d, v in PRICES.items()),
        ]
    ),
}


def read(content, name="file.csv", **options):
    return parse_file(name, content, ImportOptions(**{"series": SERIES} | options), BUILT_IN_SERIES)


def values_of(found):
    return {reading.date: reading.value for reading in found.readings}


def emas(*args):
    return CliRunner().invoke(app, list(map(str, args)), catch_exceptions=False).stdout


def stored(series=SERIES):
    rows = Emas().observations(series)
    return dict(zip(rows["date"].dt.date, rows["value"], strict=True))


def by_series(found):
    return {
        series: {r.date: r.value for r in found.readings if r.series == series}
        for series in {reading.series for reading in found.readings}
    }
