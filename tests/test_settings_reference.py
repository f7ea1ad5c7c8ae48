"""Run this file as a module to rewrite docs/settings.md's tables from the settings' classes."""

import json
from collections import defaultdict
from typing import Literal, get_args, get_origin

from pydantic import BaseModel
from pydantic_core import to_jsonable_python

from schemas.settings import CustomModel, DeclaredSeries, Settings
from tasks.forecast.models.registry import MODELS
from tests.commands import ROOT

DOC = ROOT / "docs" / "settings.md"
MARK = "<!-- `python -m tests.test_settings_reference` generates the rest from the settings. -->\n"
TABLES = {
    "Top level": Settings,
    **{
        f"[{name}]": type(field.default)
        for name, field in Settings.model_fields.items()
        if isinstance(field.default, BaseModel) and name != "buying"
    },
    "[series.ID]": DeclaredSeries,
    "[custom_models.NAME]": CustomModel,
}
# Tables within tables, which the page's opening links to.
DESCRIBED_ELSEWHERE = {"model", "custom_models", "series", "custom", "prices"}


def render_default(field):
    """The default as TOML, and the other choices if there are only a few."""
    if field.is_required():
        return "Required"
    if field.default is None:
        return "None"
    choices = get_args(field.annotation) if get_origin(field.annotation) is Literal else ()
    others = ", ".join(f'`"{choice}"`' for choice in choices if choice != field.default)
    return f"`{json.dumps(to_jsonable_python(field.default))}`" + (f" (or {others})" * bool(others))


def render_table(title, table):
    rows = [f"## {title}", "", "| Setting | Default | Meaning |", "|---|---|---|"]
    for name, field in table.model_fields.items():
        if name not in DESCRIBED_ELSEWHERE and not isinstance(field.default, BaseModel):
            assert field.description, f"give the setting {name} a description"
            rows.append(f"| `{name}` | {render_default(field)} | {field.description} |")
    return "\n".join(rows)


def render_models():
    """A row for each setting and default, with the models that share them."""
    models = defaultdict(list)
    for name, model in MODELS.items():
        for key, field in model.params_type.model_fields.items():
            note = f"; {field.description}" if field.description else ""
            models[key, render_default(field) + note].append(f"`{name}`")
    rows = ["## [model.NAME]", "", "| Setting | Default | Models |", "|---|---|---|"]
    for (key, default), names in sorted(models.items()):
        rows.append(f"| `{key}` | {default} | {', '.join(names)} |")
    return "\n".join(rows)


def render_reference():
    tables = [render_table(title, table) for title, table in TABLES.items()]
    return MARK + "\n" + "\n\n".join([*tables, render_models()]) + "\n"


def test_the_reference_describes_every_setting_and_is_current():
    written = DOC.read_text("utf-8")
    assert written.endswith(render_reference()), "run `python -m tests.test_settings_reference`"


if __name__ == "__main__":
    DOC.write_text(DOC.read_text("utf-8").partition(MARK)[0] + render_reference(), "utf-8")
