"""ARIMA, with its order chosen by the Box-Jenkins procedure."""

from tasks.forecast.engines.box_jenkins import ArimaParams, fit
from tasks.forecast.engines.contract import Model

ARIMA = Model(
    "arima",
    ArimaParams,
    fit,
    search_space={
        "criterion": ("aic", "bic"),
        "has_drift": (True, False),
        "training_rows": (750, 1500, 3000),
    },
    reads_drivers=False,
)
