"""`emas backtest` and `emas replay`."""

from typing import Annotated, Literal

import typer

from flows.api import BACKTEST_HORIZON, CommandEmas
from flows.commands.options import Horizon, Models, Targets
from schemas.home import Home

app = typer.Typer()
FirstDay = Annotated[
    str, typer.Option("--from", metavar="DATE", help="The first day, as 2020-01-01.")
]
LastDay = Annotated[str, typer.Option("--to", metavar="DATE", help="The last day.")]
Hour = Annotated[str, typer.Option(metavar="HH:MM", help="The hour of asking, in Jakarta.")]


@app.command()
def backtest(
    first_day: FirstDay,
    last_day: LastDay,
    targets: Targets = None,
    models: Models = None,
    horizon: Horizon = BACKTEST_HORIZON,
    at: Hour = "06:00",
) -> None:
    """Measure the models on past days, beside naive.

    It forecasts once on each posting day. Cheap models are refitted every time, and the others
    each year. Results for hours other than 06:00 are in the view leaderboard_by_hour.
    """
    _run_past("backtest", first_day, last_day, targets, models, horizon, at)


@app.command()
def replay(
    first_day: FirstDay,
    last_day: LastDay,
    targets: Targets = None,
    models: Models = None,
    horizon: Horizon = BACKTEST_HORIZON,
    at: Hour = "06:00",
) -> None:
    """Forecast each past day in turn, to build a track record or fill a gap.

    Forecasts and alerts are stored as kind `replay`. Nothing is sent.
    """
    _run_past("replay", first_day, last_day, targets, models, horizon, at)


def _run_past(
    kind: Literal["backtest", "replay"],
    first_day: str,
    last_day: str,
    targets: str | None,
    models: str | None,
    horizon: int | None,
    at: str,
) -> None:
    from flows.commands.summary import print_run

    ended = CommandEmas().backtest(
        first_day, last_day, targets, models, horizon=horizon, at=at, kind=kind
    )
    print_run(Home.locate(), ended["run_id"], horizon)
