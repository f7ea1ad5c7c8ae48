"""What must hold for every registered model."""

import json
import pickle
from dataclasses import replace
from datetime import date, datetime
from functools import cache

import numpy as np
import pytest

from schemas.series import BUILT_IN_SERIES
from tasks.forecast.engines.fitting import fit_model, forecast_checked
from tasks.forecast.models.registry import MODELS
from tests.markets import history_of, market, series_of

ORIGIN = datetime(2023, 5, 11, 6)
every_model = pytest.mark.parametrize(
    "model",
    [
        pytest.param(model, id=name, marks=[pytest.mark.tensorflow] * model.uses_tensorflow)
        for name, model in MODELS.items()
    ],
)


@cache
def readings():
    """Antam is closed for a week at Eid, and again on the two days before the origin."""

    def is_closed(day):
        return date(2023, 4, 19) <= day <= date(2023, 4, 25) or day in (
            date(2023, 5, 9),
            date(2023, 5, 10),
        )

    return [
        r for r in market(date(2022, 1, 1)) if not (r.series == "antam_sell" and is_closed(r.date))
    ]


def is_known(reading):
    return BUILT_IN_SERIES[reading.series].released_at(reading.date) <= ORIGIN


def forecast(model, rows, target="antam_sell", origin=ORIGIN, horizon=15):
    panel = history_of(rows, target).panel(origin)
    # What is tested here holds however long a network has trained.
    brief = {"epochs": 3} if "epochs" in model.params_type.model_fields else {}
    fitted = fit_model(model, panel, model.params_type(**brief))
    return fitted, panel, forecast_checked(fitted, [panel], horizon)[0]


@cache
def usual_forecast(name):
    return forecast(MODELS[name], readings(), horizon=730)


@every_model
@pytest.mark.parametrize("future", ["multiplied by ten", "deleted"])
def test_case_7_nothing_after_the_origin_changes_a_forecast(model, future):
    rows = [r for r in readings() if is_known(r)]
    if future != "deleted":
        rows += [replace(r, value=10 * r.value) for r in readings() if not is_known(r)]
    np.testing.assert_array_equal(
        forecast(model, rows, horizon=730)[2], usual_forecast(model.name)[2]
    )


@every_model
def test_case_4_closures_are_not_zeros_and_every_model_has_the_same_dates(model):
    _, panel, path = usual_forecast(model.name)
    assert panel.future_dates(4).astype(str).tolist() == [
        "2023-05-11",
        "2023-05-12",
        "2023-05-13",
        "2023-05-15",
    ]
    assert panel.values.min() > 500_000
    assert path.shape == (730,)
    assert path[0] == pytest.approx(panel.values[-1], rel=0.05)


@every_model
def test_case_2_a_weekday_series_gets_weekday_prices_above_zero(model):
    if not model.serves(BUILT_IN_SERIES["gold_lbma_pm"]):
        assert model.name in ("parity", "carry", "vecm")
        return
    _, panel, path = forecast(model, readings(), "gold_lbma_pm")
    assert np.is_busday(panel.future_dates(15)).all()
    assert (path > 0).all()


@every_model
@pytest.mark.parametrize("values", [list(range(1, 101)), [5] * 100], ids=["1 to 100", "constant"])
def test_case_9_a_series_without_noise_gives_a_forecast_or_a_reason(model, values):
    try:
        *_, path = forecast(model, series_of("antam_sell", values), origin=datetime(2022, 4, 29, 6))
    except ValueError as error:
        assert model.name not in ("naive", "drift")
        assert str(error)
    else:
        assert np.isfinite(path).all()


@every_model
def test_a_kept_fit_rolls_forward_and_each_origin_stands_alone(model):
    fitted, panel, path = usual_forecast(model.name)
    later = history_of(readings()).panel(datetime(2023, 6, 20, 6))
    paths = pickle.loads(pickle.dumps(fitted)).forecast([panel, later], 15)
    np.testing.assert_allclose(paths[0], path[:15], rtol=1e-5)
    assert paths[1, 0] == pytest.approx(later.values[-1], rel=0.05)
    assert isinstance(json.loads(json.dumps(fitted.describe(), allow_nan=False)), dict)
