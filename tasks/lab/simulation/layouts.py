"""Simulated values in the layouts of the real sources."""

import io
import json
from collections.abc import Iterable, Sequence
from datetime import UTC, date, datetime

import openpyxl

from schemas.common.clock import JAKARTA

# A date, its buying rate and its selling rate.
Rates = tuple[date, float, float]
Rows = Sequence[Sequence[object]]
MONTHS = [
    *("Januari", "Februari", "Maret", "April", "Mei", "Juni"),
    *("Juli", "Agustus", "September", "Oktober", "November", "Desember"),
]
GRAMS = (0.5, 1, 2)
CONTROL = "ctl00$ctl9$g_5eed$ctl00$"


def named(day: date) -> str:
    return f"{day.day} {MONTHS[day.month - 1]} {day.year}"


def dotted(amount: float) -> str:
    return f"{amount:,.0f}".replace(",", ".")


def bar_price(one_gram: float, grams: float) -> float:
    return grams * (one_gram - 60_000) + (80_000 if grams < 1 else 60_000)


def bars(heading: str, one_gram: float, row: str) -> str:
    prices = ((grams, bar_price(one_gram, grams)) for grams in GRAMS)
    return heading + "".join(row.format(grams, price, price * 1.0025) for grams, price in prices)


def antam_new(day: date, selling: float | None = None, buyback: float | None = None) -> bytes:
    page = f"<p>Terakhir diperbarui: Senin, {named(day)} | 08:10 WIB</p>"
    if selling:
        heading = "<h2>{}</h2><p>Berat</p><p>Harga Dasar</p><p>Harga (+Pajak PPh 0.25%)</p>"
        row = "<div><p>{} gr</p><p>Rp {:,.0f}</p><p>Rp {:,.0f}</p></div>"
        page += bars(heading.format("Perak Batangan"), 90_000, row)
        page += bars(heading.format("Emas Batangan"), selling, row)
        page += bars(heading.format("Gift Series"), selling + 150_000, row)
    if buyback:
        page += f"<p>Harga Jual Emas</p><p>Rp {buyback:,.0f}/gr</p>"
    return page.encode()


def kontan(rows: Iterable[tuple[date, str, float]]) -> bytes:
    return "".join(
        f'<div class="tabel-body"><div class="kol-konten3-1">{day:%d/%m/%Y}</div>'
        f'<div class="kol-konten3-2"><div>{kind}</div></div>'
        f'<div class="kol-konten3-3">Rp {dotted(price)}</div></div>'
        for day, kind, price in rows
    ).encode()


def harga_emas_net(selling: float, buyback: float) -> bytes:
    rows = "".join(
        f"<tr><td>{grams} gr</td><td><font>Rp. {dotted(bar_price(selling, grams))}</font></td></tr>"
        for grams in GRAMS
    )
    return (
        f'<meta name="description" content="Antam 1 gr: Rp. {dotted(selling)}">'
        '<canvas id="priceChart"></canvas><h2>Harga Emas LM Batangan Antam</h2>'
        '<div class="table-responsive"><table class="table table-striped table-sm"><thead>'
        f"<tr><th>Berat</th><th>Harga</th></tr><tr><th>Harga buyback: Rp. {dotted(buyback)}</th>"
        f"</tr></thead><tbody>{rows}</tbody></table></div>"
    ).encode()


def galeri24_batch(day: date, posted_at: datetime, one_gram: float) -> list[dict[str, str]]:
    """`day` is the day of sale, and `one_gram` Antam's price when the batch was posted."""
    stamp = posted_at.replace(tzinfo=JAKARTA).astimezone(UTC)
    return [
        {
            "vendorCode": vendor,
            "denomination": str(grams),
            "status": "1",
            "date": str(day),
            "updatedAt": f"{stamp:%Y-%m-%dT%H:%M:%S}.000Z",
            "price": f"{bar_price(one_gram, grams) - discount:.0f}",
            "sellingPrice": f"{bar_price(one_gram, grams) - discount + 20_000:.0f}",
            "buybackPrice": f"{grams * round(0.88 * one_gram, -3) - discount:.0f}",
        }
        for vendor, grams, discount in (
            ("00005201808001", 1, 0),
            ("00005201808001", 2, 0),
            ("00005201808002", 1, 30_000),
            ("00005202003010", 1, 36_000),
            ("00005202001009", 1, 33_000),
        )
    ]


def pegadaian_chart(postings: Sequence[tuple[date, datetime, float, float]]) -> bytes:
    """`postings` are newest first: the day, when it was posted, and both prices a gram."""
    charts = [
        {
            "tipe": side,
            "timeInterval": days,
            "jsonFluktuasi": {
                "priceList": [
                    {
                        "id": f"{posted_at.replace(tzinfo=JAKARTA).timestamp():.0f}123",
                        "harga": f"{prices[at] / 100:.0f}",
                        "unit": "0.01",
                        "lastUpdate": f"{day} 00:00:00",
                    }
                    for day, posted_at, *prices in postings[:days]
                ]
            },
        }
        for days in (7, 360)
        for at, side in enumerate(("jual", "beli"))
    ]
    return json.dumps({"responseCode": "2000000100", "data": {"allGrafik": charts}}).encode()


def bi_dataset(suffix: str, rows: Iterable[Rates]) -> bytes:
    tables = "".join(
        f"<Table><nil_{suffix}>1.00</nil_{suffix}><beli_{suffix}>{buy:.2f}</beli_{suffix}>"
        f"<jual_{suffix}>{sell:.2f}</jual_{suffix}>"
        f"<tgl_{suffix}>{day}T00:00:00+07:00</tgl_{suffix}>"
        f"<mts_{suffix}>USD  </mts_{suffix}></Table>"
        for day, buy, sell in rows
    )
    return (
        '<?xml version="1.0" encoding="utf-8"?><DataSet xmlns="http://tempuri.org/">'
        f'<NewDataSet xmlns="">{tables}</NewDataSet></DataSet>'
    ).encode()


def _form(state: int, controls: Iterable[str], inside: str) -> bytes:
    inputs = "".join(f'<input name="{CONTROL}{name}" id="{name}">' for name in controls)
    hidden = f'<input type="hidden" name="__VIEWSTATE" value="{state}">'
    return f'<form id="aspnetForm">{hidden}{inputs}{inside}</form>'.encode()


def _table(headers: Iterable[str], rows: Rows) -> str:
    head = "".join(f"<th>{header}</th>" for header in headers)
    body = "".join("<tr>" + "".join(f"<td>{cell}</td>" for cell in row) + "</tr>" for row in rows)
    return f'<table class="table table-lg"><tr>{head}</tr>{body}</table>'


def bi_indicator(
    header: str,
    rows: Rows,
    controls: Iterable[str] = (),
    page: int = 0,
    has_next_button: bool = True,
) -> bytes:
    is_last = len(rows) <= 10 * (page + 1)
    link = f"<a href=\"javascript:__doPostBack('{CONTROL}{{}}','')\">...</a>"
    pager = link.format("Back") + f'<span class="active">{page + 1}</span>'
    if has_next_button:
        pager += f'<input type="image" class="next" name="{CONTROL}Next"{" disabled" * is_last}>'
    elif not is_last:
        pager += link.format("Next")
    table = _table(["Tanggal", header], rows[10 * page :][:10])
    return _form(
        page, [*controls, "ButtonExport"], f'{table}<span class="pagination">{pager}</span>'
    )


def bi_export(header: str, rows: Rows) -> bytes:
    book, file = openpyxl.Workbook(), io.BytesIO()
    # The title is merged over four cells, and stored in each.
    heading: Rows = [[""], [""], [header] * 4, [""], ["No", "Tanggal", header]]
    for row in [*heading, *([number, *row] for number, row in enumerate(rows, start=1))]:
        book.worksheets[0].append(list(row))
    book.save(file)
    return file.getvalue()


_KURS_CONTROLS = ["txtFrom", "txtTo", "txtTanggal", "btnSearch1", "hidSourceID"]


def bi_kurs_front(day: date, buy: float, sell: float) -> bytes:
    rows = [["USD  ", "1", f"{sell:,.2f}", f"{buy:,.2f}"]]
    table = _table(["Currencies", "Value", "Sell", "Buy"], rows)
    updated = f"<div>Last Update&nbsp;<span>{day:%d %B %Y}</span></div>"
    return _form(0, [*_KURS_CONTROLS, "ddlmatauang1"], updated + table)


def bi_kurs_result(rows: Iterable[Rates]) -> bytes:
    label = '<span id="x_lblKursTransaksiKTBI2">CURRENCIES USD  </span>'
    cells = [["1.00", f"{sell:,.2f}", f"{buy:,.2f}", f"{day:%d %b %Y}"] for day, buy, sell in rows]
    return _form(0, _KURS_CONTROLS, label + _table(["Value", "Sell", "Buy", "Date"], cells))


def wgc(points: Sequence[Sequence[float]], call: int = 0) -> bytes:
    return json.dumps({"system": {"call": call}, "chartData": {"USD": points}}).encode()


def yahoo(closes: Sequence[tuple[int, float]], quoted_at: int | None = None) -> bytes:
    quote = {"close": [price for _, price in closes]}
    result = {"timestamp": [seconds for seconds, _ in closes], "indicators": {"quote": [quote]}}
    meta = {"meta": {"regularMarketTime": quoted_at}} if quoted_at else {}
    return json.dumps({"chart": {"result": [{**meta, **result}], "error": None}}).encode()
