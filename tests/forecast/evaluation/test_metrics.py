import math
from statistics import fmean

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tasks.forecast.evaluation import metrics
from tasks.forecast.panel.splits import holdout, split

PRICES = st.floats(1, 1e7)
REFERENCES = {
    metrics.smape_pct: lambda pairs: fmean(100 * abs(a - f) / ((a + f) / 2) for a, f in pairs),
    metrics.mape_pct: lambda pairs: fmean(100 * abs(a - f) / a for a, f in pairs),
    metrics.mae: lambda pairs: fmean(abs(a - f) for a, f in pairs),
    metrics.rmse: lambda pairs: math.sqrt(fmean((a - f) ** 2 for a, f in pairs)),
}


def test_case_1_smape_is_a_percentage():
    assert metrics.smape_pct(np.array([100.0]), np.array([110.0])) == pytest.approx(9.524, abs=5e-4)


@pytest.mark.parametrize("metric", REFERENCES)
def test_case_1_a_missing_forecast_is_never_a_perfect_one(metric):
    assert math.isnan(metric(np.array([100.0, 100.0]), np.array([100.0, np.nan])))


@pytest.mark.parametrize("metric", REFERENCES)
@given(pairs=st.lists(st.tuples(PRICES, PRICES), min_size=1, max_size=20))
def test_metrics_equal_their_plainest_definition(metric, pairs):
    assert metric(*np.array(pairs).T) == pytest.approx(REFERENCES[metric](pairs))


def test_mase_is_scaled_by_the_training_rows():
    scale = metrics.mase_scales(np.array([10.0, 12.0, 8.0]))[-1]
    assert metrics.mase(np.array([10.0]), np.array([16.0]), scale) == 2
    assert math.isnan(metrics.mase_scales(np.array([5.0, 5.0]))[-1])


def test_interval_score_charges_width_and_misses():
    actual, low, high = np.array([[10.0, 15.0], [8.0, 8.0], [12.0, 12.0]])
    assert metrics.interval_score(actual, low, high, 80) == (4 + (4 + 10 * 3)) / 2
    assert metrics.coverage_pct(actual, low, high) == 50


def test_pinball_loss_of_two_edges_is_a_share_of_their_interval_score():
    actual, low, high = np.random.default_rng(0).normal([[0], [-1], [1]], 0.3, (3, 200))
    actual *= 4
    loss = metrics.pinball_loss(actual, np.array([low, high]), (0.1, 0.9))
    assert loss == pytest.approx(metrics.interval_score(actual, low, high, 80) * 0.1 / 2)


def test_a_price_on_a_level_counts_as_asked():
    actual, level = np.array([[1.0, 2, 3, 4], [2, 2, 2, 2]])
    assert metrics.share_below_pct(actual, level) == 25
    assert metrics.share_below_pct(actual, level, tie_counts=0.5) == 37.5


def test_the_tracking_signal_counts_mean_errors_to_one_side():
    actual, forecast = np.array([[12.0, 13, 9], [10, 10, 10]])
    assert metrics.tracking_signal(actual, forecast) == (2 + 3 - 1) / 2
    assert metrics.tracking_signal(actual, actual) == 0


def test_case_3_windows_count_postings():
    folds = list(split(100, train_rows=80, test_rows=10, shift_rows=10))
    assert folds == [(slice(0, 80), slice(80, 90)), (slice(0, 90), slice(90, 100))]


@pytest.mark.parametrize(("shift_rows", "windows"), [(364, 11), (182, 21), (91, 41)])
def test_sliding_windows_are_those_of_the_lstm_study(shift_rows, windows):
    folds = list(
        split(7325, train_rows=2912, test_rows=728, shift_rows=shift_rows, is_sliding=True)
    )
    assert len(folds) == windows
    assert {fold.train.stop - fold.train.start for fold in folds} == {2912}


def test_holdout_keeps_the_later_rows_for_testing():
    assert holdout(7325, 0.6) == (slice(0, 4395), slice(4395, 7325))
