from dataclasses import replace
from datetime import date, datetime, timedelta

import numpy as np
import pytest
from statsmodels.regression.linear_model import WLS

from schemas.series import EXCHANGE_RATES, WORLD_PRICES
from tasks.forecast.engines.parity_examples import lay_out_examples
from tasks.forecast.fits.plan import Period
from tasks.forecast.models.parity import ParityParams, fit, refit_each
from tests.markets import assess_all, history_of, market, spans_of

CHANGE = date(2023, 2, 1)


def ratio_to_naive(is_dropped):
    spans = spans_of([r for r in market() if not is_dropped(r)])
    period = Period(date(2023, 3, 1), date(2023, 6, 30))
    assessed = assess_all(spans, datetime(2023, 7, 1), period, horizon=1, backtest_years=0)
    return assessed["antam_sell"].scores.set_index("model").loc["parity", "ratio_to_naive"]


def test_it_recovers_a_price_that_follows_parity_one_for_one():
    panel = history_of(market()).panel(datetime(2023, 6, 30, 6))
    found = fit(panel, ParityParams()).describe()["gold_spot_close"]
    assert found["world_change"] + found["world_rise"] / 2 == pytest.approx(1, abs=0.05)
    assert found["rate_change"] == pytest.approx(1, abs=0.15)


def test_it_moves_to_the_next_best_price_as_each_one_stops():
    ratios = [
        ratio_to_naive(lambda r, n=n: r.series in WORLD_PRICES[:n] and r.date >= CHANGE)
        for n in range(4)
    ]
    assert ratios == sorted(ratios)
    assert ratios[0] < 0.4
    assert ratios[2] < 0.9
    assert ratios[3] == 1


def test_it_takes_up_a_price_that_starts_late():
    late = ratio_to_naive(lambda r: r.series == "gold_spot_close" and r.date < date(2022, 7, 1))
    assert late < ratio_to_naive(lambda r: r.series == "gold_spot_close")


def test_it_carries_on_when_exchange_rates_stop():
    assert ratio_to_naive(lambda r: r.series == "usd_idr_jisdor" and r.date >= CHANGE) < 0.4
    assert ratio_to_naive(lambda r: r.series in EXCHANGE_RATES) < 0.7


def test_without_any_world_price_it_says_what_to_load():
    panel = history_of([r for r in market() if r.series not in WORLD_PRICES]).panel(
        datetime(2023, 6, 30)
    )
    with pytest.raises(ValueError, match="gold_spot_close"):
        fit(panel, ParityParams())


def test_it_posts_whole_thousands():
    panel = history_of(market()).panel(datetime(2023, 6, 30, 6))
    assert not np.any(fit(panel, ParityParams()).forecast([panel], 3) % 1000)


@pytest.mark.parametrize("days_down", [3, 20, 300])
def test_a_world_price_that_comes_back_is_not_taken_for_one_nights_move(days_down):
    back, origin = date(2023, 6, 15), datetime(2023, 6, 16, 6)
    stopped = back - timedelta(days_down)

    def has_risen(r):
        return r.date > stopped + timedelta(r.series.startswith("antam")) and "usd" not in r.series

    readings = [
        replace(r, value=1.1 * r.value) if has_risen(r) else r
        for r in market()
        if not (r.series == "gold_spot_close" and stopped < r.date < back)
    ]
    history = history_of(readings)
    fitted = fit(history.panel(datetime(2022, 6, 1, 6)), ParityParams())
    for morning in (origin, origin + timedelta(11)):
        panel = history.panel(morning)
        actual = history.actuals(panel.future_dates(1), datetime(2024, 1, 1))
        assert fitted.forecast([panel], 1)[0] == pytest.approx(actual, rel=0.015)


@pytest.mark.parametrize("late", [(), (("gold_spot_close", 3),), (("antam_sell", 2),)])
def test_refitting_many_origins_at_once_is_fitting_each_alone(late):
    stop = (date(2022, 10, 1), date(2023, 2, 1))
    history = history_of(
        [r for r in market() if not (r.series == "gold_spot_close" and stop[0] < r.date < stop[1])]
    )
    mornings = [datetime(2023, 1, 20, 6) + timedelta(days) for days in (*range(0, 120, 3), 5)]
    panels, params = [history.panel(morning, late) for morning in mornings], ParityParams()
    # Whole thousands would hide a small difference.
    panels = [replace(panel, target=replace(panel.target, tick=None)) for panel in panels]
    alone = [fit(panel, params).forecast([panel], 1)[0] for panel in panels]
    np.testing.assert_array_equal(refit_each(panels, params, None, 1), alone)


def test_without_robustness_it_is_weighted_least_squares():
    panel = history_of(market()).panel(datetime(2023, 6, 30, 6))
    examples = lay_out_examples([panel], 60, n_past=480)
    (rows,), windows = examples.past, examples.windows
    recency = 0.5 ** (np.arange(480) / 120)
    reference = WLS(windows.log_changes[rows], windows.features("gold_spot_close")[rows], recency)
    found = fit(panel, ParityParams(is_robust=False)).coefficients["gold_spot_close"]
    np.testing.assert_allclose(found, reference.fit().params, atol=0.02)
