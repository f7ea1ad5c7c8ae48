from dataclasses import replace
from datetime import date

import numpy as np
import pytest

from tasks.forecast.evaluation.metrics import mape_pct, rmse
from tasks.forecast.panel.splits import Fold, holdout
from tasks.lab.studies import antam_folds, antam_protocol, arima_studies, world_protocol
from tasks.lab.studies.contract import Options
from tasks.lab.studies.inputs import read_file
from tasks.lab.studies.tables import interpolated_table, training_panel
from tests.forecast.models.simulated_panels import noise, panel_of, prices_from


@pytest.fixture(scope="module")
def master(real_data):
    return read_file(real_data / "thesis" / "master.csv", antam_folds.STUDY.series)


def simulated(series, first_day, last_day):
    days = np.arange(first_day, last_day, dtype="datetime64[D]")
    return {series: (days, prices_from(0.5 * noise(len(days))))}


def test_the_first_study_is_reproduced_within_tolerance(master):
    (table,) = antam_folds.run(master, Options())
    rows = {(row["model"], row["figure"]): row for row in table.rows}
    for model in ("prophet", "xgboost", "stl"):
        for fold in ("fold 0", "fold 1", "fold 2"):
            published = rows[model, "published"][fold]
            assert rows[model, "ours"][fold] == pytest.approx(published, abs=1), (model, fold)
        published = rows[model, "published"]["mean MASE"]
        assert rows[model, "ours"]["mean MASE"] == pytest.approx(published, abs=1)
    for model in ("prophet_multi", "xgboost_multi"):
        assert rows[model, "ours"]["mean"] == pytest.approx(rows[model, "published"]["mean"], abs=2)
    naive = [rows["naive", "ours"][column] for column in ("mean", "mean MASE", "test fold")]
    assert naive == pytest.approx([8.56, 8.19, 4.06], abs=0.01)


@pytest.mark.parametrize("configuration", antam_protocol.CONFIGURATIONS, ids=lambda c: c.name)
def test_just_the_configurations_labelled_so_read_the_drivers_future(configuration):
    rate = 10 * prices_from(noise(160))
    table = panel_of(rate * np.exp(0.002 * noise(160, 1)), usd_idr_sell=rate)
    training, test = table.rows(slice(130)), table.rows(slice(130, None))
    changed = panel_of(test.values / 2, usd_idr_sell=rate[130:] / 2)
    forecasts = [configuration.forecast(training, rows) for rows in (test, changed)]
    assert np.array_equal(*forecasts) == ("drivers" not in configuration.look_ahead)


def test_a_gap_at_the_end_of_training_is_not_filled_from_the_test():
    days = np.array(["2020-01-01", "2020-01-03", "2020-01-06"], "datetime64[D]")
    observed = {"gold_lbma_pm": (days, np.array([10.0, 20, 50]))}
    table = interpolated_table(observed, date(2020, 1, 1), date(2020, 1, 6), "daily")
    assert table.values.tolist() == [10, 15, 20, 30, 40, 50]
    assert training_panel(table, slice(5)).values.tolist() == [10, 15, 20, 20, 20]


def test_the_lstm_study_has_its_published_windows():
    table = world_protocol.lay_out(simulated("gold_lbma_pm", "2002-12-01", "2023-02-01"))
    assert len(table) == 7325
    assert holdout(len(table), 0.6).test == slice(4395, 7325)
    for shift, count in {"yearly": 11, "half-yearly": 21, "quarterly": 41}.items():
        windows = world_protocol.sliding_windows(table, shift)
        assert len(windows) == count
        assert {(len(table.rows(w.train)), len(table.rows(w.test))) for w in windows} == {
            (2912, 728)
        }


@pytest.mark.tensorflow
@pytest.mark.parametrize("look_back", [None, 2], ids=["lagged", "recursive"])
def test_only_the_look_ahead_lstm_is_moved_by_test_prices(look_back):
    table, fold = panel_of(prices_from(noise(150))), Fold(slice(0, 120), slice(120, 150))
    changed = replace(table, values=np.append(table.values[:120], 3 * table.values[120:]))
    network = world_protocol.Network(look_back, {"epochs": 1, "units": 3, "batch_size": 4})
    before, after = (world_protocol.try_fold(t, fold, network).forecasts for t in (table, changed))
    assert [name for name in before if (before[name] != after[name]).any()] == ["ours, look-ahead"]


@pytest.mark.tensorflow
def test_the_hybrid_study_scores_2020_from_the_four_years_before():
    observed = simulated("antam_sell", "2015-06-01", "2021-06-01")
    (table,) = arima_studies.ARIMA_ANN_STUDY.run(observed, Options())
    rows = {row["model"]: row for row in table.rows}
    assert list(rows) == ["arima", "arima_ann", "arima_lstm", "naive"]
    days, prices = observed["antam_sell"]
    years = days.astype("datetime64[Y]").astype(int) + 1970
    is_posted = np.is_busday(days, "1111110")
    training = prices[is_posted & (years >= 2016) & (years <= 2019)]
    actual = prices[is_posted & (years == 2020)]
    assert f"ARIMA(1, 1, 0), Box-Cox lambda 1, fitted on {len(training):,}" in table.notes[0]
    assert rows["naive"]["year MAPE %"] == pytest.approx(mape_pct(actual, training[-1]))
    one_step_rmse = rmse(actual, np.append(training[-1], actual[:-1]))
    for row in rows.values():
        assert row["one-step RMSE"] == pytest.approx(one_step_rmse, rel=0.05)
