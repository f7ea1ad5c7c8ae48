from datetime import date, datetime

import pandas as pd

from schemas.mode import Period
from schemas.settings import AlertSettings
from tasks.inform.monitoring.alerting import replay_alerts
from tests.markets import assess_all, market, spans_of


def test_a_replay_counts_each_date_once_where_prices_were_known_before_dawn():
    spans = spans_of([r for r in market(date(2023, 1, 1)) if r.series == "antam_sell"])
    is_early = spans["date"].dt.day % 2 == 0
    spans.loc[is_early, "available_at"] -= pd.Timedelta(hours=4)
    period = Period(date(2023, 5, 1), date(2023, 6, 29))
    replayed = assess_all(spans, datetime(2023, 7, 1), period, models="naive,drift")["antam_sell"]
    assert not replayed.first_steps().duplicated(["model", "target_date"]).any()
    assert "stale_series" not in {alert.kind for alert in replay_alerts(replayed, AlertSettings())}
