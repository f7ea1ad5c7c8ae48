"""The page that people open: small, whole in one file, and quick enough to write every hour."""

from collections.abc import Mapping, Sequence
from datetime import date
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from schemas.common.clock import JAKARTA
from schemas.home import Home
from schemas.settings import Settings
from tasks.inform.buying.bars import SELL, PriceBook
from tasks.inform.buying.margins import say_rank
from tasks.inform.buying.next_posting import is_still_ahead
from tasks.inform.buying.telling import say_taxes
from tasks.inform.buying.waiting import say_buy_or_wait, say_chance, say_weight
from tasks.inform.report.fan import draw_fan
from tasks.inform.report.feed import render_feed
from tasks.inform.report.snapshot import Snapshot, read_snapshot
from tasks.inform.report.tables import split_chances
from tasks.inform.wording import Wording
from warehouse.connection import Warehouse
from warehouse.files import replacing

LATEST, ANALYSIS = "latest.html", "analysis.html"
_CALCULATOR_WORDS = ("derived", "approximate", "round_trip", "gain", "loss", "unreadable", "far")
_TEMPLATES = Environment(
    loader=FileSystemLoader(Path(__file__).with_name("templates")),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_TEMPLATES.policies["json.dumps_kwargs"] = {"separators": (",", ":")}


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
    """The report links to the analyst's page. The site gives `credits`, and links to the feed."""
    book = snapshot.book
    return render_page(
        LATEST,
        snapshot,
        say,
        analysis=analysis if snapshot.daily_run else None,
        credits=credits,
        buy_or_wait=book and _say_whether_to_wait(snapshot, book, say),
        calculator=book and _fill_calculator(book, say),
        draw_fan=draw_fan,
        split_chances=split_chances,
        say_chance=say_chance,
        say_rank=say_rank,
    )


def render_page(template: str, snapshot: Snapshot, say: Wording, **values: Any) -> str:
    made_at = snapshot.run.as_of.replace(tzinfo=JAKARTA).isoformat(timespec="seconds")
    return _TEMPLATES.get_template(template).render(
        snapshot=snapshot, say=say, made_at=made_at, **values
    )


def _say_whether_to_wait(snapshot: Snapshot, book: PriceBook, say: Wording) -> str | None:
    """Nothing once the price that was forecast has come."""
    for row in (target.answer.row for target in snapshot.targets if target.id == SELL):
        if is_still_ahead(row, book.require(SELL)):
            return say_buy_or_wait(row, say, spread_pct=book.spread_pct)
    return None


def _fill_calculator(book: PriceBook, say: Wording) -> dict[str, Any]:
    """Every bar is priced here, by the code of `emas price`, so the page knows no tax rule."""
    bars = book.quote_every_weight()
    return {
        "bars": {say_weight(bar["grams"], say): bar for bar in bars},
        "one_gram": next(bar for bar in bars if bar["grams"] == 1),
        "script": {
            "bars": [
                {name: value for name, value in bar.items() if not isinstance(value, date)}
                for bar in bars
            ],
            "words": {key: say(f"calc_{key}") for key in _CALCULATOR_WORDS},
            "has_round_trip": book.spread_pct is not None,
            "currency": say.currency("IDR"),
        },
        "terms": say_taxes(book, say),
    }
