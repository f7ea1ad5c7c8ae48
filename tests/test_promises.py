"""What has been released stays. `python -m tests.test_promises` adds what is new to the list."""

import hashlib
import inspect
import tempfile
from pathlib import Path

import typer
from pydantic import BaseModel

from emas import Emas
from flows.cli import app
from flows.deployments import define_deployments
from schemas.home import Home
from schemas.series import BUILT_IN_SERIES
from schemas.settings import CustomModel, DeclaredSeries, Settings
from schemas.source_settings import CustomSource
from tasks.forecast.models.registry import MODELS
from warehouse.format import MIGRATIONS
from warehouse.writer import open_writer

RELEASED = Path(__file__).with_name("released.txt")


def settings_in(table, prefix=""):
    for name, field in table.model_fields.items():
        if inspect.isclass(field.annotation) and issubclass(field.annotation, BaseModel):
            yield from settings_in(field.annotation, f"{prefix}{name}.")
        else:
            yield f"{prefix}{name}"


def list_interface(warehouse):
    """Each thing that a user's program may name, with the names of its parts."""
    things = {"series all": list(BUILT_IN_SERIES), "settings all": list(settings_in(Settings))}
    named = {"series": DeclaredSeries, "custom_models": CustomModel, "sources.custom": CustomSource}
    for name, table in named.items():
        things[f"settings {name}"] = list(settings_in(table))
    for name, model in MODELS.items():
        things[f"model {name}"] = list(settings_in(model.params_type))
    for name, command in typer.main.get_command(app).commands.items():
        things[f"command {name}"] = [
            flag for option in command.params for flag in option.opts + option.secondary_opts
        ]
    for deployment in define_deployments(Settings().schedule):
        things[f"deployment {deployment.name}"] = list(deployment.flow.parameters.properties)
    for name, method in inspect.getmembers(Emas, inspect.isfunction):
        if name == "__init__" or not name.startswith("_"):
            things[f"method {name}"] = list(inspect.signature(method).parameters)[1:]
    for (view,) in warehouse.rows("SHOW TABLES"):
        things[f"view {view}"] = warehouse.connection.sql(f"FROM {view}").columns
    for script in MIGRATIONS:
        digest = hashlib.sha256(script.read_text("utf-8").encode()).hexdigest()
        things[f"migration {script.name}"] = [digest]
    return things


def read_released():
    """A thing has a line for each release that added to it."""
    released = {}
    for line in RELEASED.read_text("utf-8").splitlines():
        thing, _, parts = line.partition(":")
        released.setdefault(thing, []).extend(parts.split())
    return released


def test_nothing_released_is_removed_and_no_released_migration_is_edited(writer):
    present, released = list_interface(writer), read_released()
    assert "migration 001_initial.sql" in released
    assert released.keys() - present.keys() == set()
    assert [(t, part) for t in released for part in released[t] if part not in present[t]] == []


if __name__ == "__main__":
    with (
        tempfile.TemporaryDirectory() as folder,
        open_writer(Home(Path(folder)), Settings()) as new,
    ):
        listed, present = read_released(), list_interface(new)
    with RELEASED.open("a", encoding="utf-8") as file:
        for thing, parts in sorted(present.items()):
            added = [part for part in parts if part not in listed.get(thing, [])]
            if added or thing not in listed:
                print(f"{thing}:", *added, file=file)
