"""The commands, in the order that `emas --help` lists them."""

from flows.commands import alerts, backup, forecast, past, reproduce, run, serve, sql, tune

COMMANDS = (
    run.app,
    forecast.app,
    sql.app,
    alerts.app,
    serve.app,
    past.app,
    tune.app,
    reproduce.app,
    backup.app,
)
