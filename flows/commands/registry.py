"""The commands, in the order that `emas --help` lists them."""

from flows.commands import alerts, backup, forecast, past, run, serve, sql, tune

COMMANDS = (
    run.app,
    forecast.app,
    sql.app,
    alerts.app,
    serve.app,
    past.app,
    tune.app,
    backup.app,
)
