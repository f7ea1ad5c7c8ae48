from dataclasses import replace
from datetime import date, datetime

import numpy as np
import pytest

from schemas.mode import Period
from schemas.settings import Settings
from tasks.forecast.fits.fold_cache import keep_folds, recall_folds
from tasks.forecast.fits.plan import plan_run
from tasks.forecast.fits.training import train
from tasks.forecast.tuning.chosen import ChosenParams
from tests.markets import market, mode_of, spans_of
from warehouse.tuning import Adoption

pytestmark = pytest.mark.slow
TODAY, TOMORROW = datetime(2023, 6, 27, 6), datetime(2023, 6, 28, 6)
SPANS = spans_of(market())
UNTUNED = ChosenParams({})


def job_for(as_of, spans=SPANS, chosen=UNTUNED, period=None, refits=False, **settings):
    """Unless it `refits`, parity stands for a heavy model, which is fitted once a fold."""
    settings = Settings(targets="antam_sell", models="parity", horizon=6, **settings)
    (plan,) = plan_run(
        spans[spans["available_at"] <= as_of], settings, chosen, as_of, mode_of(period)
    ).targets
    job = plan.jobs[-1]
    return job if refits else replace(job, model=replace(job.model, refit_each=None))


@pytest.fixture
def cache(tmp_path):
    keep_folds(tmp_path, job_for(TODAY), train(job_for(TODAY)))
    return tmp_path


def refits(job):
    return [
        fold.fitted_at.year for fold in job.folds if fold.missing_origins and not fold.pickled_fit
    ]


def test_the_next_day_computes_one_origin_and_gets_what_a_fresh_home_would(cache):
    job = recall_folds(cache, job_for(TOMORROW))
    assert [at.moment for fold in job.folds for at in fold.missing_origins.values()] == [TODAY]
    assert refits(job) == []
    assert_same_backtest(job, job_for(TOMORROW))


def test_rolling_on_is_no_fit_and_a_worker_needs_no_finished_fold(cache):
    job = recall_folds(cache, job_for(TOMORROW))
    assert (job.parts, job.fits) == (2, 1)
    assert [bool(fold.forecasts) for fold in job.remainder().folds] == [False, False, True]
    origins = [origin for fold in job.folds for origin in fold.origins]
    completed = job.complete(train(job.remainder()))
    np.testing.assert_array_equal(completed.backtest(origins, 6), train(job).backtest(origins, 6))


def assert_same_backtest(job, fresh):
    origins = [origin for fold in fresh.folds for origin in fold.origins]
    np.testing.assert_array_equal(*(train(of).backtest(origins, 6) for of in (job, fresh)))


def test_another_hour_needs_no_refit_and_gets_what_a_fresh_home_would(cache):
    for as_of in (TODAY.replace(hour=14), TODAY.replace(hour=20), TOMORROW):
        job = recall_folds(cache, job_for(as_of))
        assert refits(job) == []
        assert_same_backtest(job, job_for(as_of))
        keep_folds(cache, job, train(job))


def test_changed_data_is_recomputed_from_its_fold_on(cache):
    changed = SPANS.assign(value=SPANS["value"] * np.where(SPANS["date"] == "2022-06-01", 1.01, 1))
    job = recall_folds(cache, job_for(TOMORROW, changed))
    assert [bool(fold.forecasts) for fold in job.folds] == [True, False, False]
    assert refits(job) == [2023]


def test_changed_settings_are_recomputed(cache):
    written = ChosenParams({"parity": {"is_robust": False}})
    assert refits(recall_folds(cache, job_for(TOMORROW, chosen=written))) == [2021, 2022, 2023]
    assert refits(recall_folds(cache, job_for(TOMORROW, window_postings=200))) == [2021, 2022, 2023]


def test_a_damaged_cache_is_recomputed(cache):
    for file in cache.iterdir():
        file.write_bytes(b"junk")
    assert refits(recall_folds(cache, job_for(TOMORROW))) == [2021, 2022, 2023]


def test_a_fold_uses_only_settings_chosen_before_it():
    adoption = Adoption("antam_sell", "parity", datetime(2022, 6, 1), {"half_life_postings": 111})
    job = job_for(TODAY, chosen=ChosenParams({}, [adoption]))
    assert [fold.params.half_life_postings for fold in job.folds] == [120, 120, 111]
    assert job.live_params.half_life_postings == 111


@pytest.mark.parametrize(("refit", "folds"), [("yearly", 1), ("half-yearly", 2), ("quarterly", 4)])
def test_a_backtest_refits_on_the_calendar(refit, folds):
    job = job_for(
        TODAY, period=Period(date(2022, 1, 1), date(2022, 12, 31)), refit=refit, backtest_years=0
    )
    assert len(job.folds) == folds
    assert all(fold.fitted_at <= min(fold.origins).moment for fold in job.folds)


def test_a_failed_fold_is_reported_and_the_others_kept():
    late_world = SPANS[~SPANS["series"].str.startswith("gold") | (SPANS["date"] > "2021-06-01")]
    training = train(job_for(TODAY, late_world))
    assert len(training.fold_errors) == 1
    assert [bool(fold.forecasts) for fold in training.folds] == [False, True, True]


def test_a_cheap_model_is_refitted_at_each_origin_as_soon_as_it_can_be():
    late_world = SPANS[~SPANS["series"].str.startswith("gold") | (SPANS["date"] > "2022-06-01")]
    job = job_for(TODAY, late_world, refits=True)
    training = train(job)
    (error,) = training.fold_errors
    assert "2021" in error and "needs a world gold price" in error
    origins = list(job.folds[1].origins)
    backtest = training.backtest(origins, 6)
    assert np.isnan(backtest[:150]).all()
    live = train(replace(job, folds=[], live_origin=origins[-1].moment))
    np.testing.assert_array_equal(backtest[-1], live.live_path)
