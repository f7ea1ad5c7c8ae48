"""`emas backtest` and `emas replay`."""

from typing import Annotated, Literal, cast

import typer

from flows.commands.options import Horizon, Models, Targets, read_names
from schemas.clock import parse_day
from schemas.errors import InputRefusedError
from schemas.home import Home

app = typer.Typer()
FirstDay = Annotated[
    str, typer.Option("--from", metavar="DATE", help="The first day, as 2020-01-01.")
]
LastDay = Annotated[str, typer.Option("--to", metavar="DATE", help="The last day.")]
# Every step from every origin is stored, so the daily run's 730 would be ten times the rows.
_DEFAULT_HORIZON = 75


@app.command()
def backtest(
    first_day: FirstDay,
    last_day: LastDay,
    targets: Targets = None,
    models: Models = None,
    horizon: Horizon = _DEFAULT_HORIZON,
) -> None:
    """Measure the models on past days, beside naive.

    There is one origin at 06:00 of each posting day, and a refit each year.
    """
    _run_past("backtest", first_day, last_day, targets, models, horizon)


@app.command()
def replay(
    first_day: FirstDay,
    last_day: LastDay,
    targets: Targets = None,
    models: Models = None,
    horizon: Horizon = _DEFAULT_HORIZON,
) -> None:
    """Live through past days, to build a track record or fill a gap.

    Forecasts and alerts are stored as kind `replay`. Nothing is sent.
    """
    _run_past("replay", first_day, last_day, targets, models, horizon)


def _run_past(
    kind: Literal["backtest", "replay"],
    first_day: str,
    last_day: str,
    targets: str | None,
    models: str | None,
    horizon: int | None,
) -> None:
    from flows.commands.launch import launched
    from flows.commands.summary import print_run
    from tasks.forecast.run_settings import settings_for_run

    first, last = parse_day(first_day, "--from"), parse_day(last_day, "--to")
    if first > last:
        raise InputRefusedError(f"--from {first} is after --to {last}. Swap them.")
    home = Home.locate()
    flags = {"targets": read_names(targets), "models": read_names(models), "horizon": horizon}
    with launched(home, settings_for_run(home, **flags)):
        from flows.backtest import past_flow

        print_run(home, cast(int, past_flow(kind, first, last, flags, str(home.root))), horizon)
