"""Pages that the demo's sites never serve."""

from tasks.lab.simulation.layouts import GRAMS, bar_price, bars

CHALLENGE = b"<html><title>Just a moment...</title><body>Wait</body></html>"
SHELL = b'<html><body><div id="__nuxt"></div><script src="/app.js"></script></body></html>'


def antam_old(day, selling):
    row = "<tr><td>{} gr</td><!-- x --><td>{:,.0f}</td><td>{:,.0f}</td></tr>"
    heading = '<tr><th colspan="3">{}</th></tr>'
    return (
        f'<h2>Harga Emas Hari Ini, {day:%d %b %Y}</h2><table class="table table-bordered">'
        + bars(heading.format("Emas Batangan Gift Series"), selling + 150_000, row)
        + bars(heading.format("Emas Batangan"), selling, row)
        + bars(heading.format("Perak Murni"), 90_000, row)
        + "</table>"
    ).encode()


def antam_archive(days):
    lines = (
        f"{day},antam,gold_bar,,{grams},{bar_price(selling, grams):.0f},"
        f"{round(buyback) if grams == 1 else ''},{day}T08:10:00+07:00\n"
        for day, selling, buyback in days
        for grams in GRAMS
    )
    header = "date,brand,product,variant,weight_g,sell_price,buyback_price,source_updated_at\n"
    return (header + "".join(lines)).encode()
