"""Today's answer for each target, in words: the top of the report, and the morning message."""

from dataclasses import dataclass
from datetime import datetime

from schemas.series import BUILT_IN_SERIES, SELLING_PRICE_OF
from tasks.inform.monitoring.delivery import Message
from tasks.inform.report.wording import Wording
from warehouse.connection import Record, Warehouse
from warehouse.queries import (
    forecast_query,
    headline_rows,
    read_forecast_summary,
    require_forecasts,
)


@dataclass(frozen=True)
class Answer:
    target: str
    model: str
    run_id: int
    as_of: datetime
    is_simulated: bool
    title: str
    unit: str
    heading: str
    price: str
    # Label and value.
    facts: list[tuple[str, str]]
    notes: list[str]


def read_answers(warehouse: Warehouse, say: Wording, as_of: datetime | None = None) -> list[Answer]:
    rows = headline_rows(
        require_forecasts(read_forecast_summary(warehouse, forecast_query(as_of=as_of, steps=[1])))
    )
    by_target = {row["target"]: row for row in rows}
    return [
        _answer(row, by_target.get(SELLING_PRICE_OF.get(target, "")), say)
        for target, row in by_target.items()
    ]


def morning_message(warehouse: Warehouse, language: str, as_of: datetime) -> Message:
    say = Wording(language)
    answers = read_answers(warehouse, say, as_of)
    paragraphs = [say("simulated")] if any(answer.is_simulated for answer in answers) else []
    for answer in answers:
        lines = [answer.title, f"{answer.heading}: {answer.price}"]
        lines += [f"{label}: {value}" for label, value in answer.facts]
        paragraphs.append("\n".join(lines + answer.notes))
    body = "\n\n".join([*paragraphs, say("not_advice")])
    return Message(f"morning-{as_of.date()}", say("title"), body)


def _answer(row: Record, selling: Record | None, say: Wording) -> Answer:
    def price(column: str) -> str:
        return say.price(row[column], row["unit"])

    age_days = (row["as_of"].date() - row["last_date"]).days
    facts = [
        (say("range80"), say.price_range(row["lo80"], row["hi80"], row["unit"])),
        (say("range95"), say.price_range(row["lo95"], row["hi95"], row["unit"])),
        (say("last_price"), price("last_value")),
        (say("data_age"), say("days_old", days=age_days, day=say.day(row["last_date"]))),
    ]
    if selling and selling["last_date"] == row["last_date"]:
        spread = selling["last_value"] - row["last_value"]
        share = say.percent(100 * spread / selling["last_value"], 1)
        facts.append((say("spread"), f"{say.price(spread, row['unit'])} ({share})"))
    if row["smape"] is not None:
        errors = {"smape": say.percent(row["smape"]), "naive": say.percent(row["naive_smape"])}
        facts.append((say("typical_error"), say("error_beside_naive", **errors)))
    notes = [say.get(row["verdict"], say("unproven"))]
    if row["interval_note"]:
        notes.append(f"{say('widened')}: {row['interval_note']}.")
    if row["interval_method"] == "volatility":
        notes.append(say("volatility"))
    return Answer(
        row["target"],
        row["model"],
        row["run_id"],
        row["as_of"],
        row["is_simulated"],
        name_series(row["target"], row["title"], say),
        say.get(row["unit"], row["unit"]),
        say("next_price", day=say.day(row["target_date"])),
        say.price(row["value"], row["unit"], (row["lo80"], row["hi80"])),
        facts,
        notes,
    )


def name_series(series: str, title: str, say: Wording) -> str:
    return say.get(series, title) if series in BUILT_IN_SERIES else title
