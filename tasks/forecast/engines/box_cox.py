"""The Box-Cox transform: logs at lambda 0, plain prices at 1."""

from dataclasses import dataclass

import numpy as np

from schemas.common.arrays import Floats

_GUERRERO_GROUP_ROWS = 10


@dataclass(frozen=True)
class BoxCox:
    """In percent of a reference price, so that optimisers meet the same sizes in any currency."""

    power: float
    reference_price: float

    def apply(self, prices: Floats) -> Floats:
        from scipy.special import boxcox

        return np.asarray(100 * boxcox(prices / self.reference_price, self.power))

    def invert(self, path: Floats, last_price: float) -> Floats:
        """Below half the last price a fall goes on in logs, so that it never reaches zero."""
        from scipy.special import inv_boxcox

        knee = last_price / 2
        past_knee = path - self.apply(np.array([knee]))
        log_fall = np.minimum(past_knee, 0) / (100 * (knee / self.reference_price) ** self.power)
        above_knee = inv_boxcox((path - np.minimum(past_knee, 0)) / 100, self.power)
        return np.asarray(self.reference_price * above_knee * np.exp(log_fall))


def estimate_power(prices: Floats) -> float:
    """Guerrero's lambda, between 0 and 1. Unlike the likelihood's, it is not misled by a trend."""
    from statsmodels.base.transform import BoxCox as Estimator

    _, power = Estimator().transform_boxcox(
        prices / prices[-1], method="guerrero", bounds=(0, 1), window_length=_GUERRERO_GROUP_ROWS
    )
    return round(float(power), 2)
