import numpy as np
import pytest

from tasks.forecast.diagnostics.spectrum import periodogram
from tests.forecast.models.simulated_panels import noise, panel_of, prices_from


def periods_outside(changes):
    found = periodogram(panel_of(prices_from(changes)))
    return found.query("not noise_low < power < noise_high")["period_steps"].tolist()


def test_a_planted_weekly_cycle_stands_above_the_band():
    weekly = 0.3 * np.sin(2 * np.pi * np.arange(1500) / 5)
    assert periods_outside(noise(1500) + weekly) == pytest.approx([5])


def test_noise_seldom_leaves_the_band_though_its_volatility_changes():
    volatility = np.repeat([0.5, 1, 4, 1, 0.5], 300)
    alarms = [bool(periods_outside(volatility * noise(1500, seed))) for seed in range(100)]
    assert 0 < sum(alarms) <= 9


def test_the_power_equals_a_fourier_sum_written_out():
    changes = noise(41)
    waves = np.exp(-2j * np.pi * np.outer(np.arange(1, 20), np.arange(40)) / 40)
    power = np.abs(waves @ changes[1:]) ** 2
    found = periodogram(panel_of(prices_from(changes)))
    np.testing.assert_allclose(found["power"], power / power.mean())
    np.testing.assert_allclose(found["period_steps"], 40 / np.arange(1, 20))


@pytest.mark.parametrize("changes", [noise(10), np.zeros(100)], ids=["short", "constant"])
def test_there_is_none_without_enough_noise(changes):
    assert periodogram(panel_of(prices_from(changes))).empty
