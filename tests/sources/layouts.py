"""Invented values in the layouts of the real sources."""

import io
import json

import openpyxl

MONTHS = [
    *("Januari", "Februari", "Maret", "April", "Mei", "Juni"),
    *("Juli", "Agustus", "September", "Oktober", "November", "Desember"),
]
CONTROL = "ctl00$ctl9$g_5eed$ctl00$"
CHALLENGE = b"<html><title>Just a moment...</title><body>Wait</body></html>"
SHELL = b'<html><body><div id="__nuxt"></div><script src="/app.js"></script></body></html>'


def named(day):
    return f"{day.day} {MONTHS[day.month - 1]} {day.year}"


def dotted(amount):
    return f"{amount:,.0f}".replace(",", ".")


def _bars(heading, one_gram, row):
    bars = (("0.5", one_gram / 2 + 50_000), ("1", one_gram), ("2", 2 * one_gram - 60_000))
    return heading + "".join(row.format(grams, price, price * 1.0025) for grams, price in bars)


def antam_new(day, selling=None, buyback=None):
    page = f"<p>Terakhir diperbarui: Senin, {named(day)} | 08:10 WIB</p>"
    if selling:
        heading = "<h2>{}</h2><p>Berat</p><p>Harga Dasar</p><p>Harga (+Pajak PPh 0.25%)</p>"
        row = "<div><p>{} gr</p><p>Rp {:,.0f}</p><p>Rp {:,.0f}</p></div>"
        page += _bars(heading.format("Perak Batangan"), 90_000, row)
        page += _bars(heading.format("Emas Batangan"), selling, row)
        page += _bars(heading.format("Gift Series"), selling + 150_000, row)
    if buyback:
        page += f"<p>Harga Jual Emas</p><p>Rp {buyback:,.0f}/gr</p>"
    return page.encode()


def antam_old(day, selling):
    row = "<tr><td>{} gr</td><!-- x --><td>{:,.0f}</td><td>{:,.0f}</td></tr>"
    heading = '<tr><th colspan="3">{}</th></tr>'
    return (
        f'<h2>Harga Emas Hari Ini, {day:%d %b %Y}</h2><table class="table table-bordered">'
        + _bars(heading.format("Emas Batangan Gift Series"), selling + 150_000, row)
        + _bars(heading.format("Emas Batangan"), selling, row)
        + _bars(heading.format("Perak Murni"), 90_000, row)
        + "</table>"
    ).encode()


def kontan(rows):
    return "".join(
        f'<div class="tabel-body"><div class="kol-konten3-1">{day:%d/%m/%Y}</div>'
        f'<div class="kol-konten3-2"><div>{kind}</div></div>'
        f'<div class="kol-konten3-3">Rp {dotted(price)}</div></div>'
        for day, kind, price in rows
    ).encode()


def bi_dataset(suffix, rows):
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


def _form(state, controls, inside):
    inputs = "".join(f'<input name="{CONTROL}{name}" id="{name}">' for name in controls)
    hidden = f'<input type="hidden" name="__VIEWSTATE" value="{state}">'
    return f'<form id="aspnetForm">{hidden}{inputs}{inside}</form>'.encode()


def _table(headers, rows):
    head = "".join(f"<th>{header}</th>" for header in headers)
    body = "".join("<tr>" + "".join(f"<td>{cell}</td>" for cell in row) + "</tr>" for row in rows)
    return f'<table class="table table-lg"><tr>{head}</tr>{body}</table>'


def bi_indicator(header, rows, controls=(), page=0, has_next_button=True):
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


def bi_export(header, rows):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for row in ([], [], ["Title"], [], ["No", "Tanggal", header]):
        book.active.append(row)
    for number, row in enumerate(rows, start=1):
        book.active.append([number, *row])
    book.save(file)
    return file.getvalue()


_KURS_CONTROLS = ["txtFrom", "txtTo", "txtTanggal", "btnSearch1", "hidSourceID"]


def bi_kurs_front(day, buy, sell):
    rows = [["USD  ", "1", f"{sell:,.2f}", f"{buy:,.2f}"]]
    table = _table(["Currencies", "Value", "Sell", "Buy"], rows)
    updated = f"<div>Last Update&nbsp;<span>{day:%d %B %Y}</span></div>"
    return _form(0, [*_KURS_CONTROLS, "ddlmatauang1"], updated + table)


def bi_kurs_result(rows):
    label = '<span id="x_lblKursTransaksiKTBI2">CURRENCIES USD  </span>'
    cells = [["1.00", f"{sell:,.2f}", f"{buy:,.2f}", f"{day:%d %b %Y}"] for day, buy, sell in rows]
    return _form(0, _KURS_CONTROLS, label + _table(["Value", "Sell", "Buy", "Date"], cells))


def wgc(points, call=0):
    return json.dumps({"system": {"call": call}, "chartData": {"USD": points}}).encode()


def yahoo(bars):
    quote = {"close": [price for _, price in bars]}
    result = {"timestamp": [seconds for seconds, _ in bars], "indicators": {"quote": [quote]}}
    return json.dumps({"chart": {"result": [result], "error": None}}).encode()
