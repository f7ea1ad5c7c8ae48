"""`emas backtest` and `emas replay`."""

from typing import Annotated

import typer

from flows.api import BACKTEST_HORIZON
from flows.commands.options import Horizon, Models, Targets
from flows.commands.run import CommandEmas

FirstDay = Annotated[
    str, typer.Option("--from", metavar="DATE", help="The first day, as 2020-01-01.")
]
LastDay = Annotated[str, typer.Option("--to", metavar="DATE", help="The last day.")]
Hour = Annotated[str, typer.Option(metavar="HH:MM", help="The hour of asking, in Jakarta.")]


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
    CommandEmas().backtest(first_day, last_day, targets, models, horizon=horizon, at=at)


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
    CommandEmas().backtest(
        first_day, last_day, targets, models, horizon=horizon, at=at, kind="replay"
    )
