"""Simulated histories for tests, and the modelling of a run without Prefect."""

from datetime import date, datetime

import numpy as np
import pandas as pd

from schemas.mode import Mode
from schemas.readings import Reading
from schemas.series import BUILT_IN_SERIES
from schemas.settings import Settings, load_settings
from tasks.forecast.fits.assessment import assess
from tasks.forecast.fits.frames import to_frames
from tasks.forecast.fits.plan import plan_run
from tasks.forecast.fits.training import train
from tasks.forecast.panel.history import History
from tasks.forecast.tuning.chosen import ChosenParams
from tasks.ingest.quality.intake import admit
from tasks.lab.simulation.market import simulate_market
from warehouse.loads import start_load
from warehouse.writer import open_writer

DRIVERS = Settings.model_fields["drivers"].default
QUICK_MODELS = "naive,drift,parity,recommended"
QUICK_SETTINGS = f"""
targets = "antam_sell"
drivers = "gold_spot_close,usd_idr_jisdor,gold_spot_quote"
models = "{QUICK_MODELS}"
horizon = 25
workers = 1
"""


def spans_of(readings):
    """The frame that `read_spans` gives for readings that were never revised."""
    return pd.DataFrame(
        {
            "series": [r.series for r in readings],
            "date": pd.to_datetime([r.date for r in readings]),
            "value": [float(r.value) for r in readings],
            "source": [r.source for r in readings],
            "available_at": [
                r.stamp or BUILT_IN_SERIES[r.series].released_at(r.date) for r in readings
            ],
            "replaced_at": pd.NaT,
        }
    )


def history_of(readings, target="antam_sell"):
    return History(spans_of(readings), BUILT_IN_SERIES, target, DRIVERS)


def series_of(series, values, first_day=date(2022, 1, 3)):
    """One reading for each value, on consecutive dates of the series' calendar."""
    weekmask = BUILT_IN_SERIES[series].weekmask
    days = pd.bdate_range(first_day, periods=len(values), freq="C", weekmask=weekmask)
    return [Reading(series, d.date(), v, "simulated") for d, v in zip(days, values, strict=True)]


def market(first_day=date(2021, 1, 1), last_day=date(2023, 6, 30), seed=0, has_quotes=False):
    return simulate_market(first_day, last_day, seed, has_quotes=has_quotes)


def store(writer, readings, received_at=datetime(2025, 1, 1)):
    with writer.transaction():
        load_id = start_load(writer, "import", "test")
        admit(writer, BUILT_IN_SERIES, load_id, readings, received_at=received_at)


def mode_of(period):
    return Mode("backtest" if period else "live", period)


def assess_all(spans, as_of, period=None, **settings):
    """The modelling of a run, in this process. Returns each target's assessment."""
    settings = Settings(
        **{"targets": "antam_sell", "models": QUICK_MODELS, "horizon": 25} | settings
    )
    known = spans[spans["available_at"] <= as_of]
    assessed = {}
    for plan in plan_run(known, settings, ChosenParams({}), as_of, mode_of(period)).targets:
        assessed[plan.target] = assess_target(plan, assessed.get(plan.selling_target))
    return assessed


def assess_target(plan, selling=None):
    trained = {job.model.name: train(job) for job in plan.jobs}
    assert not (errors := [error for of in trained.values() for error in of.fold_errors]), errors
    return assess(plan, trained, selling)


def bands_of(outlook):
    """[band, origin, step, model]"""
    return np.stack(list(outlook.bands.values()), axis=-1)


def note_of(outlook):
    """Why its last path was widened: a reason's code, else a count of late postings, else None."""
    path = next(to_frames(outlook))[0].iloc[-1]
    reason = path["widening_reason"]
    return reason if pd.notna(reason) else path["late_postings"] or None


def fill_with_market(home, readings=None, received_at=datetime(2025, 1, 1)):
    home.root.mkdir(exist_ok=True)
    home.settings_file.write_text(QUICK_SETTINGS)
    with open_writer(home, load_settings(home)) as writer:
        store(writer, market() if readings is None else readings, received_at)
        writer.publish()
