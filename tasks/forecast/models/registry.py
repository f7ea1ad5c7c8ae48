"""Every model by name. Model files import their heavy libraries only when they fit."""

from collections.abc import Mapping, Sequence
from typing import Any

from pydantic import ValidationError

from schemas.errors import InputRefusedError
from schemas.settings import explain_invalid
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


def find_model(name: str) -> Model[Any]:
    if name not in MODELS:
        raise InputRefusedError(f"Unknown model {name!r}. Choose from {', '.join(MODELS)}.")
    return MODELS[name]


def select_models(names: Sequence[str]) -> list[str]:
    """The names in registry order, always with naive. `recommended` alone selects the default."""
    members = {find_model(name).name for name in names if name != RECOMMENDED}
    if not members:
        return [*DEFAULT_MODELS, RECOMMENDED]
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
