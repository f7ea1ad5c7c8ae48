"""The page that people open: small, whole in one file, and quick enough to write every hour."""

import re
from collections.abc import Mapping, Sequence
from datetime import date, datetime, time, timedelta
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from schemas.common.clock import JAKARTA
from schemas.common.typed_prices import MULTIPLES
from schemas.home import Home
from schemas.series import BUILT_IN_SERIES
from schemas.settings import Settings
from tasks.inform.buying.bars import SELL, PriceBook
from tasks.inform.buying.margins import say_rank
from tasks.inform.buying.telling import say_taxes, say_zakat_rule
from tasks.inform.buying.waiting import say_buy_or_wait, say_chance, say_weight
from tasks.inform.report.fan import draw_fan
from tasks.inform.report.feed import describe_terms, render_feed
from tasks.inform.report.snapshot import Snapshot, read_snapshot
from tasks.inform.report.tables import split_chances
from tasks.inform.wording import Wording, decimals_apart
from warehouse.connection import Record, Warehouse
from warehouse.files import replacing

LATEST, ANALYSIS = "latest.html", "analysis.html"
_MOST_PAGE_BYTES = 150_000
ICON = Path(__file__).with_name("templates") / "icon.svg"
_TEMPLATES = Environment(
    loader=FileSystemLoader(ICON.parent),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_PHRASES = (say_chance, say_rank, say_taxes, say_weight, say_zakat_rule, split_chances)
_TEMPLATES.globals |= {of.__name__: of for of in (decimals_apart, draw_fan, *_PHRASES)}
_TEMPLATES.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "default": date.isoformat}


def write_latest(warehouse: Warehouse, home: Home, settings: Settings) -> Snapshot:
    """The page and the feed, which is all that a refresh writes."""
    say = Wording(settings.language)
    snapshot = read_snapshot(warehouse, settings, say)
    page = render_first_page(snapshot, say, analysis=ANALYSIS)
    write_texts(home.reports, {LATEST: page, **render_feed(snapshot)})
    return snapshot


def write_texts(folder: Path, texts: Mapping[str, str]) -> None:
    for name, text in texts.items():
        with replacing(folder / name) as draft:
            draft.write_bytes(text.encode())


def render_first_page(
    snapshot: Snapshot, say: Wording, *, analysis: str | None = None, credits: Sequence[str] = ()
) -> str:
    """Render the page. The report gives a link to the `analysis`, and the site its `credits`."""
    book = snapshot.book
    values = {
        "analysis": analysis if snapshot.daily_run else None,
        "credits": credits,
        "advice": book and _advise(snapshot, book, say),
        "saver": book and _gather_saver_data(book),
    }
    # Charts are most of the weight, so where there are many targets the last keep only one.
    for n_fully_charted in range(len(snapshot.targets), -1, -1):
        page = render_page(LATEST, snapshot, say, n_fully_charted=n_fully_charted, **values)
        if len(page.encode()) <= _MOST_PAGE_BYTES:
            break
    return page


def render_page(template: str, snapshot: Snapshot, say: Wording, **values: Any) -> str:
    made_at = snapshot.run.as_of.replace(tzinfo=JAKARTA, microsecond=0)
    page = _TEMPLATES.get_template(template).render(
        snapshot=snapshot, say=say, made_at=made_at, **values
    )
    return re.sub(r"\n\s+", "\n", page)


def _advise(snapshot: Snapshot, book: PriceBook, say: Wording) -> Record | None:
    """Whether to buy now or wait, and when that advice runs out. None once the price has come."""
    for row in (of.answer.row for of in snapshot.targets if of.id == SELL and not of.is_overtaken):
        day = row["target_date"]
        midnight = datetime.combine(day, time())
        # Advice given on the day itself lasts until the price is due, or to that day's end if late.
        ends = (midnight, BUILT_IN_SERIES[SELL].released_at(day), midnight + timedelta(days=1))
        until = next((end for end in ends if end > row["as_of"]), midnight)
        words = say_buy_or_wait(row, say, spread_pct=book.spread_pct)
        return {"words": words, "until": until.replace(tzinfo=JAKARTA)}
    return None


def _gather_saver_data(book: PriceBook) -> Record:
    """The prices, rates and fees that the page's scripts work from."""
    return {
        "bars": book.quote_every_weight(),
        "has_round_trip": book.spread_pct is not None,
        "terms": describe_terms(book),
        "multiples": MULTIPLES,
        # Each month's last price, in thousands, against which a typed price is checked.
        "monthly": {f"{day:%Y-%m}": round(price / 1000) for day, price, _ in book.postings[SELL]},
    }
