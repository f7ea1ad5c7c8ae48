"""ARIMA, with an LSTM on its residuals."""

from tasks.forecast.engines.contract import Model
from tasks.forecast.engines.hybrid import Hybrid, HybridParams, fit_hybrid
from tasks.forecast.models.lstm import LSTM
from tasks.forecast.panel.panel import Panel


def fit(panel: Panel, params: HybridParams) -> Hybrid:
    return fit_hybrid("lstm", panel, params)


ARIMA_LSTM = Model(
    "arima_lstm", HybridParams, fit, LSTM.search_space, is_slow=True, reads_drivers=False
)
