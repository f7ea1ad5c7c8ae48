"""What the commands that forecast print when they end."""

from collections.abc import Sequence
from itertools import groupby

from flows.commands.output import SIMULATED, plain_text, print_records
from schemas.home import Home
from tasks.inform.answers.forecasts import read_forecast_summary, read_next_prices
from tasks.inform.report.tables import (
    RANGE_FOOTNOTE,
    describe_next_price,
    forecast_table,
    format_price,
    leaderboard_table,
    list_cautions,
    order_by_product,
    say_margins,
)
from tasks.inform.wording import Wording, read_wording
from warehouse import queries
from warehouse.connection import Record, Warehouse
from warehouse.published import open_published
from warehouse.runs import RunRecord, read_run

_DECISION_COLUMNS = (
    "target",
    "model",
    "version",
    "holdout_score",
    "incumbent_holdout_score",
    "reason",
)


def _print_next_prices(warehouse: Warehouse, rows: Sequence[Record]) -> None:
    for row in order_by_product(rows):
        print(plain_text(f"{row['title']} ({row['unit']})"))
        print(*(f"  {line}" for line in describe_next_price(row)), sep="\n")
    for line in say_margins(warehouse, rows, Wording("en")):
        print(line)
    print()


def print_forecasts(
    warehouse: Warehouse, rows: Sequence[Record], next_prices: Sequence[Record] = ()
) -> None:
    shown = [*next_prices, *rows]
    if any(row["is_simulated"] for row in next_prices or rows):
        print(SIMULATED)
    if any(row["caution"] for row in shown):
        language = read_wording(Home.locate()).language
        print(*map(plain_text, list_cautions(shown, language)), sep="\n", end="\n\n")
    if next_prices:
        _print_next_prices(warehouse, next_prices)
    for _, grouped in groupby(rows, lambda row: (row["target"], row["as_of"])):
        group = list(grouped)
        first = group[0]
        print(plain_text(f"{first['target']}: {first['title']} ({first['unit']})"))
        print(
            f"Last price, which is the naive forecast: {format_price(first['last_value'])} on "
            f"{first['last_date']}. Run {first['run_id']}, as of {first['as_of']:%Y-%m-%d %H:%M}."
        )
        if first["interval_note"]:
            print(f"The ranges are widened: {first['interval_note']}.")
        print_records(
            [{k: v for k, v in row.items() if k != "target"} for row in forecast_table(group)]
        )
        print()
    if any(row["kind"] == "live" and row["smape"] is not None for row in rows):
        print("Errors and ranges come from past forecasts made with the same information.")
    if any(row["interval_method"] != "conformal" for row in rows):
        print(RANGE_FOOTNOTE)


def print_run(home: Home, run_id: int, horizon: int | None = None) -> None:
    """A live run's forecasts, or a past run's scores; then how it ended."""
    with open_published(home) as warehouse:
        run = read_run(warehouse, run_id)
        steps = [*queries.SUMMARY_STEPS, *filter(None, [horizon])]
        if run.kind == "intraday":
            print_forecasts(warehouse, [], _read_next_prices_of(warehouse, run))
        elif run.kind == "live":
            next_prices = _read_next_prices_of(warehouse, run)
            query = queries.forecast_query(run_id, steps=steps)
            rows = read_forecast_summary(warehouse, query, next_prices)
            print_forecasts(warehouse, rows, next_prices)
            print(f"Report: {home.reports / 'latest.html'}")
        elif run.kind == "tune":
            decisions = queries.read_run_rows(warehouse, "tuning_decisions", run_id)
            print_records(queries.keep_columns(decisions, *_DECISION_COLUMNS))
        else:
            print(SIMULATED if run.is_simulated else "", end="")
            print_records(leaderboard_table(queries.read_scores(warehouse, run_id, steps)))
    print(f"Run {run_id}: {run.status}")
    for problem in run.problems:
        print(f"  - {plain_text(problem)}")


def _read_next_prices_of(warehouse: Warehouse, run: RunRecord) -> list[Record]:
    issued = read_next_prices(warehouse, run.as_of)
    return [row for row in issued if row["run_id"] == run.run_id]
