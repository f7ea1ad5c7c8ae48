"""The commands, in the order that `emas --help` lists them."""

from flows.commands import sql

COMMANDS = (sql.app,)
