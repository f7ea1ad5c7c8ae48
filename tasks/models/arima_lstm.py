"""ARIMA, with an LSTM on its residuals."""

from tasks.models.base import Model
from tasks.models.hybrid import Hybrid, HybridParams, fit_hybrid
from tasks.models.lstm import LSTM
from tasks.panel.panel import Panel


def fit(panel: Panel, params: HybridParams) -> Hybrid:
    return fit_hybrid("lstm", panel, params)


ARIMA_LSTM = Model(
    "arima_lstm", HybridParams, fit, LSTM.search_space, is_slow=True, reads_drivers=False
)
