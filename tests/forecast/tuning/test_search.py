from dataclasses import replace
from datetime import datetime

import pytest

from schemas.settings import Settings
from tasks.forecast.models.registry import MODELS, read_params
from tasks.forecast.tuning.plan import find_drifted, free_spaces, preset_space
from tasks.forecast.tuning.rounds import decide
from tasks.forecast.tuning.search import Search
from tasks.forecast.tuning.spaces import grid_points
from tasks.forecast.tuning.trial import split_periods
from tests.markets import history_of, market
from warehouse.alerts import Alert
from warehouse.tuning import Trial

AS_OF = datetime(2023, 6, 20, 6)


def search_for(readings, model="parity", **tuning):
    history, settings = history_of(readings), Settings(tuning=tuning)
    return Search(
        history, model, free_spaces(settings)[model], settings, *split_periods(history, AS_OF)
    )


@pytest.mark.parametrize(("sampler", "expected_trials"), [("random", 7), ("tpe", 7), ("grid", 9)])
def test_a_search_resumes_from_its_trials_and_ends(sampler, expected_trials):
    search = search_for(market(), sampler=sampler, trials=7)
    while proposed := replace(search, trials=list(search.trials)).propose(2):
        search.trials += [Trial(params, params["half_life_postings"]) for params in proposed]
    assert (
        len({str(trial.params) for trial in search.trials}) == len(search.trials) == expected_trials
    )
    assert search.best().score == min(trial.score for trial in search.trials)


def test_the_search_never_sees_the_holdout():
    search = search_for(market())
    first_held_out = search.holdout_period.origins[0].date()
    spoilt = search_for(
        [
            replace(r, value=r.value * (1 + r.date.day / 100)) if r.date >= first_held_out else r
            for r in market()
        ]
    )

    def scores(period):
        return [of.scoring({}, period).work().ratio_to_naive for of in (search, spoilt)]

    assert len(set(scores(search.search_period))) == 1
    assert len(set(scores(search.holdout_period))) == 2
    assert search.study == spoilt.study


@pytest.mark.parametrize(
    ("holdout", "incumbent_search", "is_adopted"),
    [
        (0.80, 0.9, True),
        (0.895, 0.9, False),
        (0.95, 0.9, False),
        (0.80, 0.4, False),
        (None, 0.9, False),
    ],
)
def test_settings_are_adopted_only_if_they_also_win_later(holdout, incumbent_search, is_adopted):
    assert decide(Trial({"a": 1}, 0.5), holdout, incumbent_search, 0.9).is_adopted is is_adopted


def test_what_the_user_wrote_is_not_searched():
    settings = Settings(model={"parity": {"premium_postings": 30}})
    assert list(free_spaces(settings)["parity"]) == ["half_life_postings"]


@pytest.mark.parametrize("model", [name for name, model in MODELS.items() if model.search_space])
def test_every_point_of_a_space_is_a_valid_setting(model):
    for point in grid_points(MODELS[model].search_space)[::7]:
        assert read_params(model, point).model_dump().items() >= point.items()


def test_the_lstm_studys_grid_is_a_preset():
    model, space = preset_space("lstm-study")
    assert model == "lstm"
    assert len(grid_points(space)) == 2 * 3 * 3 * 2


@pytest.mark.parametrize(
    ("target", "model", "expected"),
    [
        ("antam_sell", "parity", (["antam_sell"], ["parity"])),
        ("antam_sell", "recommended", (["antam_sell"], ["holt", "parity"])),
        ("gold_lbma_pm", "recommended", (["gold_lbma_pm"], ["holt"])),
        ("antam_sell", "naive", ([], [])),
    ],
)
def test_drift_sets_off_a_search_of_the_models_that_could_mend_it(target, model, expected):
    alert = Alert("smape_drift", target, model, None, "warning", "", True, AS_OF, AS_OF)
    assert find_drifted([alert], Settings(models=["parity", "holt", "recommended"])) == expected
