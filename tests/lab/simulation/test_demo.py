from datetime import date, timedelta

import pytest

from tasks.lab.simulation.market import simulate_market


@pytest.mark.parametrize("today", [date(2027, 1, 4), date(2031, 7, 16), date(2040, 3, 9)])
def test_the_market_is_at_a_familiar_level_whatever_the_day(today):
    readings = simulate_market(today - timedelta(400), today + timedelta(60), familiar_on=today)
    last = {reading.series: reading.value for reading in readings if reading.date <= today}
    assert (last["gold_spot_close"], last["usd_idr_jisdor"]) == (4000, 17_000)
    assert last["antam_sell"] == pytest.approx(2_500_000, rel=0.1)
