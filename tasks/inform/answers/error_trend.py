"""Whether a model has got worse. The drift alert and the caution both take this one verdict."""

from collections.abc import Sequence
from statistics import fmean
from typing import Literal, NamedTuple

from warehouse.issued import ScoredForecast

# Two windows of the latest postings are compared with the reference postings before both.
RECENT_POSTINGS = 10
SUSTAINED_POSTINGS = 30
REFERENCE_POSTINGS = 250
_MIN_REFERENCE_POSTINGS = 40
# Rises in the ratio to naive, as shares of the reference's ratio. Drift begins above one of the
# first two, and ends only below the third.
_SUDDEN_RISE, _SUSTAINED_RISE, _RECOVERED_RISE = 0.7, 0.55, 0.35
# Rises are measured against at least this ratio, or a tiny loss of skill would count as drift.
_LEAST_REFERENCE_RATIO = 0.6
# In a calm spell the ratio rises by itself, so over a few days the model's own error must rise too.
_SUDDEN_ERROR_GROWTH = 1.5
# A model with a slight edge often loses for ten days by chance, so its ratio must have grown too.
_LOST_RATIO_GROWTH = 1.5
# Chosen on Antam's prices of 2017 to 2019. After such growth, the next three errors were about
# three times the usual.
_ERROR_GROWTH = 2.5
# Keeps ratios defined while the price stands still.
_LEAST_SMAPE = 1e-9

Worsening = Literal["lost_to_naive", "larger_errors", "lost_ground"]


class Errors(NamedTuple):
    n: int
    smape: float
    naive_smape: float

    @classmethod
    def of(cls, scored: Sequence[ScoredForecast]) -> "Errors":
        model, naive = list_errors_pct(scored)
        return cls(len(scored), fmean(model), fmean(naive))

    @property
    def ratio(self) -> float:
        return self.smape / self.naive_smape


def list_errors_pct(scored: Sequence[ScoredForecast]) -> tuple[list[float], list[float]]:
    """The symmetric absolute errors of the model, and those of naive."""
    return (
        [200 * abs(of.value - of.actual) / (of.value + of.actual) for of in scored],
        [200 * abs(of.naive - of.actual) / (of.naive + of.actual) for of in scored],
    )


class ErrorTrend(NamedTuple):
    reference: Errors
    sustained: Errors
    recent: Errors

    @classmethod
    def measure(cls, model: Sequence[float], naive: Sequence[float]) -> "ErrorTrend | None":
        """Average absolute errors, oldest first, over the three windows. None if too few."""
        if len(model) < SUSTAINED_POSTINGS + _MIN_REFERENCE_POSTINGS:
            return None

        def over(start: int, end: int | None = None) -> Errors:
            smapes = (max(fmean(of[start:end]), _LEAST_SMAPE) for of in (model, naive))
            return Errors(len(model[start:end]), *smapes)

        reference = over(-SUSTAINED_POSTINGS - REFERENCE_POSTINGS, -SUSTAINED_POSTINGS)
        return cls(reference, over(-SUSTAINED_POSTINGS), over(-RECENT_POSTINGS))

    @property
    def drifted(self) -> Errors | None:
        """The window that has lost enough ground to naive for an alert, if one has."""
        has_grown = self.recent.smape > _SUDDEN_ERROR_GROWTH * self.reference.smape
        if has_grown and self._rise(self.recent) > _SUDDEN_RISE:
            return self.recent
        return self.sustained if self._rise(self.sustained) > _SUSTAINED_RISE else None

    @property
    def has_recovered(self) -> bool:
        return max(self._rise(self.recent), self._rise(self.sustained)) < _RECOVERED_RISE

    @property
    def worsening(self) -> Worsening | None:
        """Why the long record cannot be claimed: drift, or one of two milder signs."""
        if self.recent.ratio > max(1, _LOST_RATIO_GROWTH * self.reference.ratio):
            return "lost_to_naive"
        if self.recent.smape > _ERROR_GROWTH * self.reference.smape:
            return "larger_errors"
        return "lost_ground" if self.drifted else None

    def _rise(self, window: Errors) -> float:
        usual = self.reference.ratio
        return (window.ratio - usual) / max(usual, _LEAST_REFERENCE_RATIO)
