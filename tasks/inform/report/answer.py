"""The next price of each target, in words: the top of the report, and the morning message."""

from dataclasses import dataclass
from datetime import datetime

from schemas.series import BUILT_IN_SERIES, SELLING_PRICE_OF
from tasks.inform.answers.caution import add_cautions
from tasks.inform.answers.explanation import say_why
from tasks.inform.answers.forecasts import read_shown_prices
from tasks.inform.monitoring.delivery import Message
from tasks.inform.report.tables import order_by_product, say_chances, say_margins
from tasks.inform.wording import Wording
from warehouse.connection import Record, Warehouse
from warehouse.issued import read_parts


@dataclass(frozen=True)
class Answer:
    # From `read_next_prices`, so its errors are those of forecasts with the same information set.
    row: Record
    title: str
    unit: str
    price: str
    last_price: str
    # By the key of their label.
    facts: dict[str, str]
    notes: list[str]
    # Said before all else, while the forecast claims no skill.
    caution: str | None
    # The largest cause of the expected move. Only a price in rupiah a gram has one.
    why: str | None


def word_answers(warehouse: Warehouse, rows: list[Record], say: Wording) -> list[Answer]:
    by_target, parts = {row["target"]: row for row in rows}, read_parts(warehouse, rows)
    return [
        _answer(row, by_target.get(SELLING_PRICE_OF.get(id, "")), parts[id], say)
        for id, row in by_target.items()
    ]


def morning_message(
    warehouse: Warehouse, language: str, as_of: datetime, sent_at: datetime | None = None
) -> Message:
    """The forecast as of a morning. One that is sent late has the cautions of `sent_at`."""
    say = Wording(language)
    rows = read_shown_prices(warehouse, as_of)
    if sent_at and sent_at > as_of:
        add_cautions(warehouse, rows, sent_at)
    paragraphs = [say("simulated")] if any(row["is_simulated"] for row in rows) else []
    answers = word_answers(warehouse, order_by_product(rows), say)
    paragraphs += [f"{answer.title}. {answer.caution}" for answer in answers if answer.caution]
    paragraphs += [_write_paragraph(answer, say) for answer in answers]
    if margins := say_margins(warehouse, rows, say):
        paragraphs.append("\n".join(margins))
    body = "\n\n".join([*paragraphs, say("not_advice")])
    return Message(f"morning-{as_of.date()}", say("title"), body)


def _write_paragraph(answer: Answer, say: Wording) -> str:
    row = answer.row
    facts = {
        say("next_price", day=say.day(row["target_date"])): answer.price,
        say("next_chances"): say_chances(row, say),
        say("last_price"): f"{answer.last_price} ({say.day(row['last_date'])})",
        **{say(key): value for key, value in answer.facts.items()},
    }
    lines = [f"{label}: {value}" for label, value in facts.items() if value]
    return "\n".join([answer.title, *lines, *filter(None, [answer.why]), *answer.notes])


def _answer(row: Record, selling: Record | None, parts: dict[str, float], say: Wording) -> Answer:
    unit = row["unit"]
    facts = {
        f"range{level}": say.price_range(row[f"lo{level}"], row[f"hi{level}"], unit)
        for level in (80, 95)
    }
    if selling and selling["last_date"] == row["last_date"]:
        spread = selling["last_value"] - row["last_value"]
        share = say.percent(100 * spread / selling["last_value"], 1)
        facts["spread"] = f"{say.price(spread, unit)} ({share})"
    caution = row["caution"]
    if row["smape"] is not None and not caution:
        errors = {"smape": say.percent(row["smape"]), "naive": say.percent(row["naive_smape"])}
        facts["typical_error"] = say("error_beside_naive", **errors)
    notes = [say("no_claim") if caution else say.get(row["verdict"], say("unproven"))]
    causes = [say("next_late", count=row["late_postings"])] if row["late_postings"] else []
    causes += [say(row["widening_reason"])] if row["widening_reason"] else []
    if causes:
        notes.append(f"{say('widened')}: {'; '.join(causes)}.")
    if row["interval_method"] == "volatility":
        notes.append(say("volatility"))
    return Answer(
        row,
        say.get(row["target"], row["title"]) if row["target"] in BUILT_IN_SERIES else row["title"],
        say.get(unit, unit) if "/" in unit else unit,
        say.price(row["value"], unit, (row["lo80"], row["hi80"])),
        say.price(row["last_value"], unit),
        facts,
        notes,
        caution and caution.say(say.language),
        say_why(row, parts, say),
    )
