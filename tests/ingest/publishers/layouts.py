"""Pages that the demo's sites never serve."""

from tasks.lab.simulation.layouts import bars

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
