"""What a study compares and how: its options, and the folds and models that follow from them."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError

from schemas.common.names import split_names
from schemas.errors import InputRefusedError
from schemas.settings import CustomModel, Settings, explain_invalid
from tasks.forecast.custom.model import UserFunction
from tasks.forecast.custom.user_code import UserCode
from tasks.forecast.engines.contract import Model, Params
from tasks.forecast.models.registry import MODELS, read_params
from tasks.forecast.panel.panel import Panel
from tasks.forecast.panel.splits import Fold, holdout, split
from tasks.ingest.importing.options import split_filters
from tasks.ingest.parsing.unreadable import DateOrder, DecimalMark

Contender = tuple[Model[Any], Params]
# These read the warehouse's own daily series by name.
_DAILY_RUN_ONLY = ("carry", "parity", "vecm")
_MODELS = {name: model for name, model in MODELS.items() if name not in _DAILY_RUN_ONLY}


def _split_columns(names: Any) -> Any:
    """Split only at commas, since a column's name may hold spaces."""
    return [name.strip() for name in names.split(",")] if isinstance(names, str) else names


def _read_filters(flags: Any) -> Any:
    return split_filters(flags) if isinstance(flags, list | tuple) else flags


def _read_settings(flags: Any) -> Any:
    if not isinstance(flags, list | tuple):
        return flags
    settings: dict[str, dict[str, Any]] = {}
    for flag in flags:
        if not (parts := re.fullmatch(r"(\w+)\.(\w+)=(.+)", flag)):
            raise InputRefusedError(f"Write --set {flag} as MODEL.KEY=VALUE, like lstm.epochs=50.")
        model, key, value = parts.groups()
        settings.setdefault(model, {})[key] = (
            split_names(value.strip("()")) if "," in value else value
        )
    return settings


class Design(BaseModel):
    """The options of `emas study`, whose help explains them."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    column: str | None = None
    series: str | None = None
    drivers: Annotated[tuple[str, ...], BeforeValidator(_split_columns)] = ()
    every: Literal["day", "week", "month", "quarter"] | None = None
    aggregate: Literal["mean", "last"] | None = None
    test: int | float = Field(0.2, gt=0, allow_inf_nan=False)
    folds: int = Field(1, ge=1)
    models: Annotated[tuple[str, ...], BeforeValidator(split_names)] = ()
    # By model, as under `[model.NAME]`.
    settings: Annotated[dict[str, dict[str, Any]], BeforeValidator(_read_settings)] = {}
    seeds: int = Field(5, ge=1, le=100)
    horizon: int | None = Field(None, ge=1, le=10_000)
    language: Literal["en", "id"] = "en"
    sheet: str | None = None
    where: Annotated[dict[str, str], BeforeValidator(_read_filters)] = {}
    dates: DateOrder | None = None
    decimal: DecimalMark | None = None

    def cut_folds(self, table: Panel, min_training_rows: int = 0) -> list[Fold]:
        """Expanding windows, of which the last tests the last rows."""
        if self.test > 1 and self.test % 1:
            raise InputRefusedError("Give --test a share under 1, or a whole number of rows.")
        rows = len(table)
        test_rows = int(self.test) or max(rows - holdout(rows, 1 - self.test).test.start, 1)
        train_rows, needed = (
            rows - self.folds * test_rows,
            min_training_rows or table.min_training_rows,
        )
        if train_rows < needed:
            raise InputRefusedError(
                f"This study needs {needed + self.folds * test_rows:,} prices, {needed} of them "
                f"to train on, and the data has {rows:,}. Give more history, or test less."
            )
        return list(split(rows, train_rows=train_rows, test_rows=test_rows, shift_rows=test_rows))

    def choose_contenders(self, defaults: Mapping[str, Any]) -> list[Contender]:
        """The models, naive among them, each with those of `defaults` that are settings of it."""
        names = self.models or [
            name
            for name, model in _MODELS.items()
            if not model.uses_tensorflow and (self.drivers or not model.uses_granger_drivers)
        ]
        models = {name: _find_model(name) for name in (*names, "naive")}
        if unused := self.settings.keys() - models.keys():
            raise InputRefusedError(f"--set names {min(unused)}. Add it to --models, or drop it.")
        contenders = []
        for name, model in models.items():
            own = {key: of for key, of in defaults.items() if key in model.params_type.model_fields}
            contenders.append((model, read_params(name, own | self.settings.get(name, {}))))
        return contenders

    def as_flags(self) -> list[str]:
        """The flags that give this design, without those that are left at their defaults."""
        given = self.model_dump(exclude_defaults=True, exclude={"settings", "where"})
        flags = [(name, _join(value)) for name, value in given.items()]
        flags += [("where", f"{column}={value}") for column, value in self.where.items()]
        for model, own in self.settings.items():
            flags += [("set", f"{model}.{key}={_join(value)}") for key, value in own.items()]
        return [word for name, value in flags for word in (f"--{name}", value)]


def read_design(options: Mapping[str, Any]) -> Design:
    """An option that is None takes its default."""
    try:
        return Design(**{name: value for name, value in options.items() if value is not None})
    except ValidationError as error:
        raise InputRefusedError(f"Bad option of the study: {explain_invalid(error)}.") from None


def _join(value: Any) -> str:
    return ",".join(map(str, value)) if isinstance(value, tuple | list) else str(value)


def _find_model(name: str) -> Model[Any]:
    if name in _MODELS:
        return _MODELS[name]
    try:
        code = UserCode.read(CustomModel(function=name, folder=Path.cwd()))
    except ValidationError:
        raise InputRefusedError(
            f"A study has no model {name!r}. Choose from {', '.join(_MODELS)}, or name a function "
            "of your own, as mine:forecast for mine.py. `emas backtest` tests the others."
        ) from None
    if code.fault:
        raise InputRefusedError(f"Cannot find or read {name}. Put its module in {Path.cwd()}.")
    function = UserFunction(code, None, Settings.model_fields["model_timeout_seconds"].default)
    return Model(name, Params, function.fit, user_code_digest=code.digest)
