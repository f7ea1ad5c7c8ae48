"""The forecast of record, and the scores that rest on it."""

from datetime import date, datetime

import pandas as pd

from schemas.readings import Reading
from tasks.inform.monitoring.drift import FirstSteps
from tests.markets import store
from warehouse.alerts import Alert, save_alerts
from warehouse.report_data import DailyForecast, read_target_data
from warehouse.results import append_forecasts, read_issued
from warehouse.runs import start_run

DAY, NEXT_MORNING = date(2024, 1, 2), datetime(2024, 1, 3, 6)


def issue(writer, hour, value, kind="live"):
    as_of = datetime(2024, 1, 2, hour)
    run_id = start_run(writer, kind, as_of, "{}", "test").run_id
    path = {"target": "antam_sell", "model": "naive", "as_of": as_of, "horizon": 1}
    path |= {"last_date": date(2024, 1, 1), "last_value": value}
    point = {"path": 0, "step": 1, "target_date": DAY, "interval_method": "conformal"}
    point |= dict.fromkeys(["value", "lo80", "hi80", "lo95", "hi95"], value)
    append_forecasts(writer, run_id, kind, pd.DataFrame([path]), pd.DataFrame([point]))
    return run_id


def read_report_data(writer):
    path = [{"target": "antam_sell", "model": "naive", "as_of": NEXT_MORNING}]
    daily = DailyForecast(NEXT_MORNING, 1, "naive", "mon_sat", False, None, path)
    return read_target_data(writer, "antam_sell", daily)


def scored(writer):
    """By the view, the live scores and the report, which must agree."""
    values = [v for (v,) in writer.rows("SELECT value FROM forecast_errors WHERE is_of_record")]
    issued = read_issued(writer, "antam_sell", ["live"], [1], DAY, NEXT_MORNING)
    assert issued["value"].tolist() == values
    assert read_report_data(writer).past["value"].tolist() == values
    return values


def test_it_is_the_last_daily_one_before_the_price_was_first_known(writer):
    for hour in (5, 7, 6, 14):
        issue(writer, hour, hour)
    for kind in ("intraday", "replay", "backtest"):
        issue(writer, 8, 8, kind)
    store(writer, [Reading("antam_sell", DAY, 1e6, "kontan")], datetime(2024, 1, 2, 15))
    store(writer, [Reading("antam_sell", DAY, 1.01e6, "kontan")], datetime(2024, 1, 2, 16))
    assert scored(writer) == [7]
    assert writer.value("SELECT count(*) FROM forecast_errors WHERE actual = 1.01e6") == 7


def test_a_rehearsal_does_not_take_the_place_of_a_real_run(writer):
    store(writer, [Reading("antam_sell", DAY, 1e6, "kontan")])
    issue(writer, 8, 8)
    writer.execute("UPDATE store.runs SET is_rehearsal = true")
    assert scored(writer) == [8]
    issue(writer, 6, 6)
    writer.execute("UPDATE store.runs SET status = 'ok'")
    assert scored(writer) == [6]


def test_the_report_marks_no_alert_of_a_rehearsal(writer):
    for ledger in ("live", "replay", "rehearsal"):
        about = ("smape_drift", "antam_sell", "naive", None, "critical", "Invented.", True)
        save_alerts(writer, 1, ledger, [Alert(*about, NEXT_MORNING, NEXT_MORNING)])
    alerts = read_report_data(writer).alerts
    assert set(alerts["run_kind"]) == {"live", "replay"}


def test_drift_counts_a_date_once_if_two_origins_forecast_it():
    rows = pd.DataFrame({"model": "naive", "target_date": pd.Timestamp(DAY), "value": [1.0, 2.0]})
    record = FirstSteps.from_rows("antam_sell", rows.assign(lo80=0, hi80=3, actual=1.0), DAY)
    assert record.errors_pct.tolist() == [[0]]
