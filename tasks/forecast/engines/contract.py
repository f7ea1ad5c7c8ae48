"""The model interface. A model is fitted on one panel and then forecasts from any later one."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Generic, Protocol, TypeVar

from pydantic import BaseModel, ConfigDict

from schemas.common.arrays import Floats
from schemas.series import SeriesSpec
from tasks.forecast.panel.history import History
from tasks.forecast.panel.panel import Panel


class Params(BaseModel):
    """A model's settings: the `[model.NAME]` table of emas.toml."""

    model_config = ConfigDict(extra="forbid", frozen=True)


class Fitted(Protocol):
    """Must pickle, since backtests keep it between days."""

    def forecast(self, panels: Sequence[Panel], horizon: int) -> Floats:
        """One row of `horizon` prices for each panel, made from that panel alone."""

    def describe(self) -> dict[str, Any]:
        """What the fit found, as JSON values. It is stored with the run."""


@dataclass(frozen=True)
class Span:
    """A range to tune within. Whole-number bounds give whole numbers."""

    low: float
    high: float
    is_log: bool = False


# A parameter is tuned within a span, or among a list of choices.
SearchSpace = Mapping[str, Span | Sequence[str | int | float | bool]]
P = TypeVar("P", bound=Params)


def _any_target(target: SeriesSpec) -> bool:
    return True


@dataclass(frozen=True)
class Model(Generic[P]):
    name: str
    params_type: type[P]
    fit: Callable[[Panel, P], Fitted]
    search_space: SearchSpace = field(default_factory=dict)
    # If set, `fit` is given only the drivers that passed a Granger test on its training rows.
    uses_granger_drivers: bool = False
    serves: Callable[[SeriesSpec], bool] = _any_target
    # Drivers that it cannot do without. A home that lacks one runs it only if asked by name.
    needs: tuple[str, ...] = ()
    # It trains a network. TensorFlow takes 850 MB, so such models share workers.
    uses_tensorflow: bool = False
    # If false, its panels hold the price alone, so its cached backtest ignores driver changes.
    reads_drivers: bool = True
    # Only such a model gets `Panel.quote` and `Panel.leader`, and forecasts anew at every hour.
    reads_quotes: bool = False
    # Set for a custom model, whose folds are cached under it too.
    user_code_digest: str | None = None
    # For a model that is refitted at every origin. From the history, panels cut from it, the
    # settings, the training window in rows and a horizon, it gives each panel's own forecast, or
    # NaN if it cannot be fitted there. It must use nothing that came after a panel's origin.
    refit_each: Callable[[History, Sequence[Panel], P, int | None, int], Floats] | None = None
    # For such a model: from its fit and a panel, the named terms that sum to step 1's log change.
    split_next_change: Callable[[Any, Panel], dict[str, float]] | None = None
