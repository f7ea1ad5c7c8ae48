"""ARIMA, with a 4-20-1 sigmoid network on its residuals."""

from pydantic import Field

from tasks.forecast.engines.contract import Model, Span
from tasks.forecast.engines.hybrid import Hybrid, HybridParams, fit_hybrid
from tasks.forecast.panel.panel import Panel


class ArimaAnnParams(HybridParams):
    units: int = Field(20, ge=1, le=512)
    look_back: int = Field(4, ge=1, le=120)
    # A sigmoid network starts nearly linear, and is slow to bend.
    learning_rate: float = Field(0.03, gt=0, le=1)
    epochs: int = Field(300, ge=1, le=10_000)
    patience_epochs: int = Field(100, ge=1)


def fit(panel: Panel, params: ArimaAnnParams) -> Hybrid:
    return fit_hybrid("sigmoid", panel, params)


ARIMA_ANN = Model(
    "arima_ann",
    ArimaAnnParams,
    fit,
    search_space={
        "learning_rate": Span(0.001, 0.1, is_log=True),
        "look_back": (2, 4, 8),
        "units": (5, 10, 20),
    },
    uses_tensorflow=True,
    reads_drivers=False,
)
