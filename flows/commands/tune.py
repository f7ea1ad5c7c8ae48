"""`emas tune`."""

from typing import Annotated, cast

import typer

from flows.commands.options import AsOf, Models, Targets, read_names, read_origin
from schemas.home import Home

app = typer.Typer()


@app.command()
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
    from flows.commands.launch import attended_command, launched
    from flows.commands.summary import print_run
    from tasks.forecast.tuning.plan import preset_space

    if preset:
        models, sampler = preset_space(preset)[0], sampler or "grid"
    given = {"sampler": sampler, "trials": trials, "budget_seconds": budget_seconds}
    tuning = {name: value for name, value in given.items() if value is not None}
    home, origin = Home.locate(), read_origin(as_of)
    target_ids, model_names = read_names(targets), read_names(models)
    flags = {"targets": target_ids, "models": model_names, "tuning": tuning}
    with attended_command(home, "tune", origin, **flags) as settings, launched(home, settings):
        from flows.tune import tune_flow

        run_id = tune_flow(origin, target_ids, model_names, tuning, preset, str(home.root))
        print_run(home, cast(int, run_id))
