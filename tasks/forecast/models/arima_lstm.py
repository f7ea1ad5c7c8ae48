"""ARIMA, with an LSTM on its residuals."""

from tasks.forecast.engines.contract import Model
from tasks.forecast.engines.hybrid import Hybrid, HybridParams, fit_hybrid
from tasks.forecast.engines.network_training import RecurrentParams
from tasks.forecast.models.lstm import LSTM
from tasks.forecast.panel.panel import Panel


class ArimaLstmParams(HybridParams, RecurrentParams):
    pass


def fit(panel: Panel, params: ArimaLstmParams) -> Hybrid:
    return fit_hybrid(params.cell, panel, params)


ARIMA_LSTM = Model(
    "arima_lstm",
    ArimaLstmParams,
    fit,
    LSTM.search_space,
    uses_tensorflow=True,
    reads_drivers=False,
)
