"""`emas backtest` and `emas replay`."""

from typing import Annotated, Literal

import typer

from flows.commands.options import Horizon, Models, Targets, read_names
from schemas.common.clock import parse_day, parse_hour
from schemas.errors import InputRefusedError
from schemas.home import Home
from schemas.mode import Mode

app = typer.Typer()
FirstDay = Annotated[
    str, typer.Option("--from", metavar="DATE", help="The first day, as 2020-01-01.")
]
LastDay = Annotated[str, typer.Option("--to", metavar="DATE", help="The last day.")]
Hour = Annotated[str, typer.Option(metavar="HH:MM", help="The hour of asking, in Jakarta.")]
# Every step from every origin is stored, so the daily run's 730 would be ten times the rows.
_DEFAULT_HORIZON = 75


@app.command()
def backtest(
    first_day: FirstDay,
    last_day: LastDay,
    targets: Targets = None,
    models: Models = None,
    horizon: Horizon = _DEFAULT_HORIZON,
    at: Hour = "06:00",
) -> None:
    """Measure the models on past days, beside naive.

    There is one origin on each posting day. Cheap models refit at each, and the others each year.
    Results for hours other than 06:00 are in the view leaderboard_by_hour.
    """
    _run_past("backtest", first_day, last_day, targets, models, horizon, at)


@app.command()
def replay(
    first_day: FirstDay,
    last_day: LastDay,
    targets: Targets = None,
    models: Models = None,
    horizon: Horizon = _DEFAULT_HORIZON,
    at: Hour = "06:00",
) -> None:
    """Live through past days, to build a track record or fill a gap.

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
    from flows.commands.launch import launch
    from flows.commands.summary import print_run
    from tasks.run.life_cycle import request_run

    first, last = parse_day(first_day, "--from"), parse_day(last_day, "--to")
    if first > last:
        raise InputRefusedError(f"--from {first} is after --to {last}. Swap them.")
    home, asked_at = Home.locate(), parse_hour(at, "--at")
    flags = {"targets": read_names(targets), "models": read_names(models), "horizon": horizon}
    request = request_run(home, Mode(kind)).with_flags(**flags)
    period = {"first_day": first, "last_day": last, "asked_at": asked_at}
    run_id = launch(request, "flows.backtest.past_flow", kind=kind, flags=flags, **period)
    print_run(home, run_id, horizon)
