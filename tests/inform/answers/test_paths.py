import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from schemas.common.typed_prices import read_price
from schemas.errors import InputRefusedError
from tasks.inform.answers.paths import Direction, StepDistribution, draw_paths
from tasks.inform.wording import format_known

CHANCES = (0.5, 0.1, 0.9, 0.025, 0.975)
STICKY = StepDistribution(101, 98, 104, 96, 106, Direction(100, p_up=0.45, p_down=0.2))


def test_between_and_beyond_the_edges_it_is_logistic():
    reference = stats.logistic(4.6, 0.05)
    step = StepDistribution(*np.exp(reference.ppf(CHANCES)))
    for price in (50, 85, 95, 100, 110, 130):
        assert step.chance_beyond(price, is_above=True) == pytest.approx(
            reference.sf(np.log(price))
        )


def test_step_1_has_a_mass_at_the_last_price_even_if_it_holds_the_median():
    assert STICKY.chance_beyond(100, is_above=True) == pytest.approx(0.45)
    assert STICKY.chance_beyond(100, is_above=False) == pytest.approx(0.2)
    assert STICKY.chance_beyond(104, is_above=True) == pytest.approx(0.1)


def test_paths_have_the_mass_at_the_last_price():
    (prices,) = draw_paths([STICKY], 1000)
    assert ((prices < 100).mean(), (prices > 100).mean()) == (0.2, 0.45)


@given(st.floats(1, 1e4), st.floats(1, 1e4))
def test_a_higher_price_is_never_likelier_to_be_passed(one, other):
    low, high = (STICKY.chance_beyond(price, is_above=True) for price in sorted([one, other]))
    assert 0 <= high <= low + 1e-12 <= 1 + 1e-12


def test_a_price_that_never_moves_has_odds_too():
    steps = [StepDistribution(*[5] * 5, Direction(5, 0.001, 0.001)), StepDistribution(*[5] * 5)]
    assert steps[1].chance_beyond(5.1, is_above=True) == pytest.approx(0, abs=1e-9)
    assert (draw_paths(steps, 100) == 5).all()


@pytest.mark.parametrize("n_steps", [1, 2, 6, 25, 300])
@pytest.mark.parametrize("deviations", [-1.5, -0.4, 0.1, 1.0])
def test_the_chance_of_reaching_a_price_is_that_of_simulated_walks(n_steps, deviations):
    """The first step is surer than the rest and brings news, as on a morning."""
    scales, drifts = np.full(n_steps, 0.01), np.full(n_steps, 0.0003)
    scales[0], drifts[0] = 0.004, 0.002
    means, spreads = drifts.cumsum(), np.sqrt((scales**2).cumsum())
    steps = [
        StepDistribution(*np.exp(stats.norm.ppf(CHANCES, mean, spread)))
        for mean, spread in zip(means, spreads, strict=True)
    ]
    walks = np.random.default_rng(0).normal(drifts, scales, (20_000, n_steps)).cumsum(axis=1)
    level, is_above = deviations * spreads[-1], deviations > 0
    simulated = ((walks > level) == is_above).any(axis=1).mean()
    found = ((draw_paths(steps, 2000) > np.exp(level)) == is_above).any(axis=0).mean()
    # A logistic distribution differs from a normal one by up to two points at each step.
    assert found == pytest.approx(simulated, abs=0.04)


@pytest.mark.parametrize(
    "typed",
    [
        "1600000",
        "1.600.000",
        "1,600,000",
        "Rp1.600.000,-",
        "1,6jt",
        "Rp 1.6 Juta",
        "1.600rb",
        1.6e6,
    ],
)
def test_a_price_is_read_as_people_write_it(typed):
    assert read_price(typed, 1_515_000, "IDR/g") == 1_600_000


def test_a_lone_mark_is_read_as_is_nearer_the_last_price():
    assert read_price("2.650", 2609, "USD/oz") == 2650
    assert read_price("2.650", 2.6, "USD/l") == 2.65
    assert read_price("1,100jt", 1e6, "IDR/g") == 1_100_000


@pytest.mark.parametrize("typed", ["", "jt", "abc", "-5", "0", "1.60.0", "1600", float("nan")])
def test_what_cannot_be_the_price_is_refused(typed):
    with pytest.raises(InputRefusedError, match=r"Write it as|Give the whole price, in IDR/g"):
        read_price(typed, 1_515_000, "IDR/g")


@pytest.mark.parametrize(
    ("price", "low", "high", "shown"),
    [
        (1_623_456, 1_298_765, 1_948_147, "1,620,000"),
        (1_511_234, 1_511_234, 1_518_766, "1,511,200"),
        (2609.13, 2585.2, 2633.3, "2,609"),
        (7.80123, 7.7991, 7.8033, "7.8012"),
        (43_210, 43_210, 9e6, "43,000"),
    ],
)
def test_a_forecast_shows_no_more_digits_than_are_known(price, low, high, shown):
    assert format_known(price, low, high) == shown
