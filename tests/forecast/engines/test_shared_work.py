import pickle
from datetime import date, datetime

import numpy as np

from schemas.settings import Settings
from tasks.forecast.engines import box_jenkins
from tasks.forecast.engines.shared_work import SharedWork, sharing
from tasks.forecast.fits.plan import plan_run
from tasks.forecast.fits.training import train
from tasks.forecast.models.arima_ann import ArimaAnnParams
from tasks.forecast.tuning.chosen import ChosenParams
from tests.markets import market, spans_of

SMALL = {"max_p": 1, "max_q": 0}


def test_a_hybrid_reuses_the_order_that_arima_found_unless_its_settings_or_rows_differ():
    settings = Settings(targets="antam_sell", models="arima", horizon=6, backtest_years=0)
    spans, as_of = spans_of(market(date(2023, 1, 1))), datetime(2023, 6, 28, 6)
    job = plan_run(spans, settings, ChosenParams({"arima": SMALL}), as_of).targets[0].jobs[-1]
    training, panel = train(job), job.history.panel(as_of)
    (found,) = (shared := pickle.loads(pickle.dumps(training.shared))).values()
    assert isinstance(shared, SharedWork)
    with sharing(shared):
        assert box_jenkins.fit(panel, ArimaAnnParams(**SMALL)) is found
        assert box_jenkins.fit(panel, ArimaAnnParams(**SMALL, has_drift=False)) is not found
        assert box_jenkins.fit(panel.rows(slice(-1)), ArimaAnnParams(**SMALL)) is not found
    alone = box_jenkins.fit(panel, ArimaAnnParams(**SMALL))
    np.testing.assert_array_equal(alone.forecast([panel], 6)[0], training.live_path)
