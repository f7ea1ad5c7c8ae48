"""Every model by name. Model files import their heavy libraries only when they fit."""

from collections.abc import Mapping, Sequence
from typing import Any

from pydantic import ValidationError

from schemas.errors import InputRefusedError
from schemas.settings import explain_invalid
from tasks.models.arima import ARIMA
from tasks.models.arima_ann import ARIMA_ANN
from tasks.models.arima_lstm import ARIMA_LSTM
from tasks.models.base import Model, Params
from tasks.models.drift import DRIFT
from tasks.models.holt import HOLT
from tasks.models.lstm import LSTM
from tasks.models.naive import NAIVE
from tasks.models.parity import PARITY
from tasks.models.prophet import PROPHET
from tasks.models.prophet_multi import PROPHET_MULTI
from tasks.models.stl import STL
from tasks.models.xgboost import XGBOOST
from tasks.models.xgboost_multi import XGBOOST_MULTI

_REGISTERED: tuple[Model[Any], ...] = (
    NAIVE,
    DRIFT,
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
MODELS: Mapping[str, Model[Any]] = {model.name: model for model in _REGISTERED}
# Not a model of its own: it combines the others that are selected.
RECOMMENDED = "recommended"


def find_model(name: str) -> Model[Any]:
    if name not in MODELS:
        raise InputRefusedError(f"Unknown model {name!r}. Choose from {', '.join(MODELS)}.")
    return MODELS[name]


def select_models(names: Sequence[str]) -> list[str]:
    """The names in registry order, always with naive. `recommended` alone selects all."""
    members = {find_model(name).name for name in names if name != RECOMMENDED}
    if not members:
        return [*MODELS, RECOMMENDED]
    chosen = members | set(names) | {NAIVE.name}
    return [name for name in (*MODELS, RECOMMENDED) if name in chosen]


def read_params(name: str, written: Mapping[str, Any]) -> Params:
    params_type: type[Params] = find_model(name).params_type
    try:
        return params_type(**written)
    except ValidationError as error:
        raise InputRefusedError(
            f"Bad setting in [model.{name}]: {explain_invalid(error)}. "
            f"Its settings are: {', '.join(params_type.model_fields) or 'none'}."
        ) from None
