"""Holidays: which dates are forecast, when a value is late, and when a price is frozen."""

import json
import subprocess
import sys
from datetime import date, datetime

import numpy as np
import pytest

from schemas.series import BUILT_IN_SERIES
from tasks.inform.monitoring.operations import judge_freshness
from tests.markets import history_of, series_of

LONDON = "gold_lbma_pm"


def history_through(series, last_day):
    readings = series_of(series, [15_000.0] * 120, date(2024, 1, 2))
    readings += series_of(series, [15_000.0] * 150, date(2024, 7, 1))
    return history_of([r for r in readings if r.date <= last_day], series)


def test_case_25_londons_fix_is_not_forecast_for_its_holidays():
    history, moment = history_through(LONDON, date(2024, 12, 23)), datetime(2024, 12, 24, 6)
    dates = history.panel(moment).future_dates(4).astype(str).tolist()
    assert dates == ["2024-12-27", "2024-12-30", "2025-01-02", "2025-01-03"]
    assert history.information_set_at(datetime(2024, 12, 27, 6)).late == ()
    assert history.information_set_at(datetime(2024, 12, 28, 6)).late == ((LONDON, 1),)
    assert history.panel(datetime(2024, 12, 27, 6)).age_steps == 0


def test_no_rate_of_bank_indonesia_is_due_over_eid():
    spec = BUILT_IN_SERIES["usd_idr_jisdor"]
    history = history_through(spec.id, date(2024, 4, 5))
    assert history.information_set_at(datetime(2024, 4, 16, 6)).late == ()
    assert history.information_set_at(datetime(2024, 4, 17, 6)).late == ((spec.id, 1),)
    assert spec.last_due(datetime(2024, 4, 16, 16)) == date(2024, 4, 5)
    assert spec.last_due(datetime(2024, 4, 16, 17)) == date(2024, 4, 16)


def test_antam_is_forecast_for_public_holidays():
    panel = history_through("antam_sell", date(2024, 12, 24)).panel(datetime(2024, 12, 25, 6))
    assert panel.future_dates(1).tolist() == [date(2024, 12, 25)]


@pytest.mark.parametrize(
    ("last_date", "last_quiet", "first_alert"),
    [
        ("2024-10-14", "2024-10-17 08:59", "2024-10-17 09:00"),
        # A Sunday is no posting.
        ("2024-10-17", "2024-10-21 06:00", "2024-10-22 06:00"),
        # Eid was on 15 June, and the break counts until the 21st.
        ("2018-06-09", "2018-06-21 23:00", "2018-06-22 06:00"),
        # The date of this Eid is an estimate.
        ("2040-10-03", "2040-10-12 06:00", "2040-10-16 06:00"),
        ("2024-12-28", "2025-01-06 06:00", "2025-01-07 06:00"),
    ],
)
def test_case_27_three_missed_postings_are_an_alert(last_date, last_quiet, first_alert):
    def judge(moment):
        spec, day = BUILT_IN_SERIES["antam_sell"], date.fromisoformat(last_date)
        return judge_freshness(spec, day, datetime.fromisoformat(moment), is_target=True).message

    assert judge(last_quiet) is None
    assert f"is for {last_date}" in judge(first_alert)


def test_a_fresh_price_is_judged_without_loading_a_library():
    code = (
        "import datetime as d, sys; from schemas.series import BUILT_IN_SERIES as S;"
        "[s.explain_staleness(d.date(2024, 5, 6), d.datetime(2024, 5, 7)) for s in S.values()];"
        "assert not {'holidays', 'numpy'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], check=True)


def test_londons_calendar_has_every_real_fix_and_from_1986_no_other_day(real_data):
    files = ("long/lbma_gold_pm_1968_2002.json", "history/lbma_gold_pm.json")
    rows = [row for file in files for row in json.loads((real_data / file).read_bytes())]
    fixes = np.array([row["d"] for row in rows if row["v"][0]], "datetime64[D]")
    days = np.arange(fixes.min(), fixes.max() + 1)
    days = days[np.is_busday(days, busdaycal=BUILT_IN_SERIES[LONDON].business_days)]
    assert np.isin(fixes, days).all()
    assert np.setdiff1d(days, fixes).max() < np.datetime64("1986-01-01")
