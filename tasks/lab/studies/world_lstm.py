"""Nurhambali (IPB, 2023): an LSTM on the world price, by sliding windows and a 60:40 split."""

import logging
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from datetime import date

import numpy as np

from schemas.arrays import Floats
from tasks.forecast.engines.learner import Scaler, learn
from tasks.forecast.evaluation.metrics import lewis_band, mape_pct, rmse
from tasks.forecast.models import lstm
from tasks.forecast.models.lstm import Lstm, LstmParams
from tasks.forecast.panel.panel import Panel
from tasks.forecast.panel.splits import Fold, holdout, split
from tasks.lab.studies.contract import Comparison, Options, Shift, Study
from tasks.lab.studies.tables import Observed, interpolated_table, training_panel

_FIRST_DAY, _LAST_DAY = date(2003, 1, 1), date(2023, 1, 20)
_TRAIN_DAYS, _TEST_DAYS, _TRAIN_SHARE = 2912, 728, 0.6
_SHIFT_DAYS: Mapping[Shift, int] = {"yearly": 364, "half-yearly": 182, "quarterly": 91}
# The study's best mean RMSE without early stopping, and the epochs that it took.
_PUBLISHED_RMSE: Mapping[Shift, tuple[float, int]] = {
    "yearly": (253.8, 500),
    "half-yearly": (294.3, 100),
    "quarterly": (293.8, 100),
}
_PUBLISHED_MAPE_PCT = 12.41
BEST_SETTINGS = LstmParams(
    series="levels",
    optimizer="rmsprop",
    learning_rate=0.01,
    epochs=100,
    batch_size=56,
    stops_early=False,
    training_rows=0,
)
_LOOK_AHEAD, _HONEST, _NAIVE = "ours, look-ahead", "ours, honest", "naive"
_SCALER_NOTE = (
    "Look-ahead: the scaler sees training and test rows, as in the study. Honest: it sees "
    "training rows only."
)

log = logging.getLogger("emas")


def lay_out(observed: Observed) -> Panel:
    return interpolated_table(observed, _FIRST_DAY, _LAST_DAY, "daily")


def sliding_windows(table: Panel, shift: Shift) -> list[Fold]:
    sizes = {"train_rows": _TRAIN_DAYS, "test_rows": _TEST_DAYS, "shift_rows": _SHIFT_DAYS[shift]}
    return list(split(len(table), **sizes, is_sliding=True))


def run(observed: Observed, options: Options) -> list[Comparison]:
    table = lay_out(observed)
    params = BEST_SETTINGS.model_copy(update={"epochs": options.epochs})
    return [
        _compare_split(table, params, options.seeds),
        _compare_windows(table, params, options.shift),
    ]


def score_fold(
    table: Panel, fold: Fold, params: LstmParams, metric: Callable[[Floats, Floats], float]
) -> dict[str, float]:
    training, actual = training_panel(table, fold.train), table.values[fold.test]
    peeking_scaler = Scaler.fit("lstm", table.values[fold.train.start : fold.test.stop])
    peeking = replace(learn("lstm", training.values, params, peeking_scaler), fade_steps=0)
    forecasts = {
        _LOOK_AHEAD: Lstm(peeking, "levels").forecast([training], len(actual))[0],
        _HONEST: lstm.fit(training, params).forecast([training], len(actual))[0],
        _NAIVE: np.full(len(actual), training.values[-1]),
    }
    scores = {name: metric(actual, forecast) for name, forecast in forecasts.items()}
    log.info(
        "Trained through %s with seed %d: %s %.2f",
        *(training.dates[-1], params.seed, metric.__name__, scores[_HONEST]),
    )
    return scores


def _compare_split(table: Panel, params: LstmParams, seeds: int) -> Comparison:
    fold = holdout(len(table), _TRAIN_SHARE)
    scores = [
        score_fold(table, fold, params.model_copy(update={"seed": seed}), mape_pct)
        for seed in range(seeds)
    ]
    honest_band = lewis_band(float(np.mean([score[_HONEST] for score in scores])))
    return Comparison(
        f"MAPE % on the 60:40 split, {params.epochs} epochs",
        _tabulate("seed", [str(seed) for seed in range(seeds)], scores, _PUBLISHED_MAPE_PCT),
        (
            _SCALER_NOTE,
            "The published figure is one run of 100 epochs, the best of eight on this same split.",
            f"Lewis's band for the honest mean: {honest_band}.",
        ),
    )


def _compare_windows(table: Panel, params: LstmParams, shift: Shift) -> Comparison:
    folds = sliding_windows(table, shift)
    scores = [score_fold(table, fold, params, rmse) for fold in folds]
    published, published_epochs = _PUBLISHED_RMSE[shift]
    starts = [str(table.dates[fold.test.start]) for fold in folds]
    return Comparison(
        f"RMSE in USD/oz on {len(folds)} {shift} windows, {params.epochs} epochs",
        _tabulate("test from", starts, scores, published),
        (
            _SCALER_NOTE,
            f"The published figure is the best of the grid on these same windows, with "
            f"{published_epochs} epochs.",
        ),
    )


def _tabulate(
    heading: str, labels: Sequence[str], scores: Sequence[dict[str, float]], published: float
) -> list[dict[str, str | float | None]]:
    means = {name: float(np.mean([score[name] for score in scores])) for name in scores[0]}
    rows: list[dict[str, str | float | None]] = [
        {heading: label, "published": None, **score}
        for label, score in zip(labels, scores, strict=True)
    ]
    return [*rows, {heading: "mean", "published": published, **means}]


STUDY = Study(
    "lstm",
    "LSTM on the world price (Nurhambali, IPB, 2023)",
    ("gold_lbma_pm",),
    run,
    takes_options=True,
)
