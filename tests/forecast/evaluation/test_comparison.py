import numpy as np
import pytest
from scipy.stats import t, ttest_rel
from statsmodels.stats.sandwich_covariance import S_hac_simple

from tasks.forecast.evaluation.comparison import confidence_set, diebold_mariano_p_value, verdicts
from tasks.forecast.evaluation.scoring import Outcomes, quote_errors, score


def test_at_step_1_diebold_mariano_is_the_paired_t_test():
    losses, naive = np.random.default_rng(0).exponential([[0.9], [1.0]], (2, 300))
    expected = ttest_rel(naive, losses, alternative="greater").pvalue
    assert diebold_mariano_p_value(losses, naive, 1) == pytest.approx(expected)


def test_overlapping_errors_do_not_make_luck_look_like_skill():
    rng = np.random.default_rng(1)
    gains = [np.convolve(rng.normal(size=1024), np.ones(25), "valid") for _ in range(300)]

    def false_wins(step):
        return np.mean([diebold_mariano_p_value(-gain, 0 * gain, step) < 0.05 for gain in gains])

    assert false_wins(25) < 0.10
    assert false_wins(1) > 0.25


def test_too_few_independent_errors_show_nothing():
    assert diebold_mariano_p_value(np.zeros(200), np.ones(200), 25) is None
    assert verdicts([None], [0.5])[0].startswith("not shown to beat naive")


@pytest.mark.parametrize("step", [2, 6, 25])
def test_the_variance_is_newey_and_wests(step):
    gains = np.convolve(np.random.default_rng(step).normal(0.05, size=600), np.ones(step))
    n, variance = len(gains), S_hac_simple(gains - gains.mean(), nlags=2 * (step - 1)).item()
    statistic = gains.sum() * np.sqrt((n + 1 - 2 * step + step * (step - 1) / n) / n / variance)
    assert diebold_mariano_p_value(-gains, 0 * gains, step) == pytest.approx(t.sf(statistic, n - 1))


def test_among_many_models_without_skill_one_rarely_beats_naive():
    rng, dates = np.random.default_rng(3), np.arange(200).astype("datetime64[D]")
    models, wins = ["naive", *"abcdefghijklm"], 0
    for _ in range(100):
        values = 100 + rng.normal(size=(200, len(models)))
        outcomes = Outcomes(2, models, dates, np.full(200, 100.0), np.ones(200), values[None])
        wins += "beats naive" in set(quote_errors([outcomes])["verdict"])
    assert wins <= 10
    assert verdicts([0.03], [0.9]) == ["beats naive"]
    assert verdicts([0.001], [0.995]) == ["not shown to beat naive"]
    together = verdicts([0.03, 0.5, 0.999], [0.9, 1, 1.1])
    assert together == [*["not shown to beat naive"] * 2, "worse than naive"]


def test_the_confidence_set_keeps_equals_and_twins_and_drops_the_worse():
    good, equal, bad = np.random.default_rng(2).exponential([[1], [1], [2]], (3, 500))
    assert confidence_set(np.column_stack([good, equal, bad, good]), 1) == [True, True, False, True]


def test_naive_is_scored_on_the_dates_of_the_model_beside_it():
    values = np.array([[150.0, np.nan], [110.0, 105.0]])
    dates = np.array(["2024-01-02", "2024-01-03"], "datetime64[D]")
    outcomes = Outcomes(
        1, ["naive", "late"], dates, np.full(2, 100.0), np.ones(2), np.stack([values] * 5)
    )
    late = score("antam_sell", [outcomes]).set_index("model").loc["late"]
    assert (late["n"], late["mae"]) == (1, 5)
    assert late["naive_smape"] == pytest.approx(9.524, abs=5e-4)
