from datetime import date, datetime

import pytest

from schemas.readings import Reading
from schemas.settings import Settings
from tasks.forecast.engines.fitting import fit_model
from tasks.forecast.fits.plan import plan_run
from tasks.forecast.models.carry import CARRY
from tasks.forecast.tuning.chosen import ChosenParams
from tests.markets import history_of, series_of, spans_of

ORIGIN = datetime(2022, 4, 29, 6)
PRICES = series_of("antam_sell", [1e6] * 100)
RATES = [
    Reading("bi_rate", date(2022, 1, 20), 4, "simulated"),
    Reading("bi_rate", date(2022, 4, 28), 6, "simulated"),
]


def test_a_year_ahead_it_has_grown_by_the_rate_known_at_each_origin():
    history = history_of(PRICES + RATES)
    panels = [history.panel(datetime(2022, 4, 28, 6)), history.panel(ORIGIN)]
    paths = fit_model(CARRY, panels[0], CARRY.params_type()).forecast(panels, 313)
    assert paths[:, -1] == pytest.approx([1.04e6, 1.06e6], rel=1e-4)


def test_without_the_rate_it_runs_only_by_name_and_then_says_what_it_needs():
    def planned(readings, models=""):
        settings = Settings(targets="antam_sell", models=models)
        (plan,) = plan_run(spans_of(readings), settings, ChosenParams({}), ORIGIN).targets
        return [job.model.name for job in plan.jobs]

    assert "carry" in planned(PRICES + RATES)
    assert "carry" not in planned(PRICES)
    assert "carry" in planned(PRICES, "carry")
    with pytest.raises(ValueError, match="collect or import bi_rate"):
        fit_model(CARRY, history_of(PRICES).panel(ORIGIN), CARRY.params_type())
