"""`emas tune`."""

from typing import Annotated

import typer

from flows.commands.options import AsOf, Models, Targets
from schemas.common.clock import parse_origin
from schemas.common.names import read_names
from schemas.home import Home
from schemas.mode import Mode


def tune(
    targets: Targets = None,
    models: Models = None,
    sampler: Annotated[str | None, typer.Option(help="tpe (the default), random or grid.")] = None,
    trials: Annotated[int | None, typer.Option(help="Trials for each search. Default: 20.")] = None,
    budget_seconds: Annotated[
        float | None, typer.Option(help="Time for all. Default: 1800.")
    ] = None,
    preset: Annotated[str | None, typer.Option(help="lstm-study: the LSTM study's grid.")] = None,
    as_of: AsOf = None,
) -> None:
    """Search for better model settings.

    They are adopted only if they also win on later data. Run it again to resume a search.
    """
    from flows.commands.summary import print_run
    from flows.launch import launch
    from tasks.forecast.tuning.plan import preset_space
    from tasks.run.life_cycle import request_run

    if preset:
        models, sampler = preset_space(preset)[0], sampler or "grid"
    given = {"sampler": sampler, "trials": trials, "budget_seconds": budget_seconds}
    tuning = {name: value for name, value in given.items() if value is not None}
    home, origin = Home.locate(), parse_origin(as_of)
    flags = {"targets": read_names(targets), "models": read_names(models), "tuning": tuning}
    request = request_run(home, Mode.at("tune", origin)).with_flags(**flags)
    print_run(home, launch(request, "flows.tune.tune_flow", as_of=origin, preset=preset, **flags))
