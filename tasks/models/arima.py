"""ARIMA, with its order chosen by the Box-Jenkins procedure."""

from tasks.models.base import Model
from tasks.models.box_jenkins import ArimaParams, fit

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
