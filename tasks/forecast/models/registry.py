"""Every model by name. Model files import their heavy libraries only when they fit."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

from pydantic import ValidationError

from schemas.common.names import warn_of_unknown_name
from schemas.errors import InputRefusedError
from schemas.settings import Settings, explain_invalid
from tasks.forecast.custom.model import custom_model
from tasks.forecast.engines.contract import Model, Params
from tasks.forecast.models.arima import ARIMA
from tasks.forecast.models.arima_ann import ARIMA_ANN
from tasks.forecast.models.arima_lstm import ARIMA_LSTM
from tasks.forecast.models.carry import CARRY
from tasks.forecast.models.drift import DRIFT
from tasks.forecast.models.holt import HOLT
from tasks.forecast.models.lstm import LSTM
from tasks.forecast.models.lstm_multi import LSTM_MULTI
from tasks.forecast.models.naive import NAIVE
from tasks.forecast.models.parity import PARITY
from tasks.forecast.models.prophet import PROPHET
from tasks.forecast.models.prophet_multi import PROPHET_MULTI
from tasks.forecast.models.stl import STL
from tasks.forecast.models.vecm import VECM
from tasks.forecast.models.xgboost import XGBOOST
from tasks.forecast.models.xgboost_multi import XGBOOST_MULTI

_DEFAULT: tuple[Model[Any], ...] = (
    NAIVE,
    DRIFT,
    CARRY,
    PROPHET,
    PROPHET_MULTI,
    XGBOOST,
    XGBOOST_MULTI,
    STL,
    ARIMA,
    HOLT,
    LSTM,
    ARIMA_ANN,
    ARIMA_LSTM,
    PARITY,
)
# A model joins the default run only by a significant gain to `recommended`.
_BY_NAME_ONLY: tuple[Model[Any], ...] = (LSTM_MULTI, VECM)
MODELS: Mapping[str, Model[Any]] = {model.name: model for model in (*_DEFAULT, *_BY_NAME_ONLY)}
DEFAULT_MODELS = tuple(model.name for model in _DEFAULT)
# Not a model of its own: it combines the others that are selected.
RECOMMENDED = "recommended"


def find_model(name: str, settings: Settings) -> Model[Any]:
    return custom_model(name, settings) if name in settings.custom_models else MODELS[name]


def select_models(names: Sequence[str]) -> list[str]:
    """The names in registry order, always with naive, and with custom models after ours.

    No name, or `recommended` alone, selects the default.
    """
    if not set(names) - {RECOMMENDED}:
        return [*DEFAULT_MODELS, RECOMMENDED]
    chosen, custom = {*names, NAIVE.name}, sorted(set(names) - {*MODELS, RECOMMENDED})
    return [name for name in (*MODELS, *custom, RECOMMENDED) if name in chosen]


def check_models(settings: Settings) -> None:
    """Refuse a name that is unknown or taken, and a bad `[model.NAME]` table."""
    ours = [*MODELS, RECOMMENDED]
    for name in settings.custom_models:
        if name in ours or not re.fullmatch(r"[a-z][a-z0-9_]{0,39}", name):
            raise InputRefusedError(
                f"The name in [custom_models.{name}] is taken or malformed. Choose a new one made "
                "of lower-case letters, digits and underscores."
            )
    known = [*ours, *settings.custom_models]
    for name in (*settings.models, *settings.model):
        if name not in known:
            raise InputRefusedError(
                f"Unknown model {name!r}. Choose from {', '.join(known)}, or declare your own as "
                f"[custom_models.{name}] in emas.toml."
            )
    for name, written in settings.model.items():
        read_params(name, written)
    for name in settings.alerts.drift_models:
        if name not in known:
            warn_of_unknown_name(f"{name!r} in alerts.drift_models is not a model", name, known)


def read_params(name: str, written: Mapping[str, Any]) -> Params:
    params_type: type[Params] = MODELS[name].params_type if name in MODELS else Params
    try:
        return params_type(**written)
    except ValidationError as error:
        raise InputRefusedError(
            f"Bad setting in [model.{name}]: {explain_invalid(error)}. "
            f"Its settings are: {', '.join(params_type.model_fields) or 'none'}."
        ) from None
