"""`emas study` and `Emas.study`, against arithmetic and against statsmodels used directly."""

import inspect
import json
import re
import shlex
import warnings
from datetime import date, datetime

import numpy as np
import pandas as pd
import pytest
from openpyxl import load_workbook

from emas import Emas
from schemas.errors import InputRefusedError
from schemas.home import Home
from tasks.inform.wording import Wording
from tasks.lab.studies.contract import TEXTS
from tasks.lab.studies.design import Design
from tasks.lab.studies.inputs import read_source
from tests.commands import call
from tests.forecast.models.simulated_panels import noise, prices_from
from tests.markets import fill_with_market, market

MINE = """
def forecast(history, horizon):
    return [history["y"].iloc[-1] + history["Kurs Jual"].iloc[-1] / 1000] * horizon

def broken(history, horizon):
    raise KeyError("Emas")
"""


def walk(rows, every="MS", seed=0):
    days = pd.date_range("2015-01-04", periods=rows, freq=every)
    return pd.DataFrame({"Emas": prices_from(0.3 + 3 * noise(rows, seed))}, days)


def with_leader(rows):
    """Each change in `Kurs Jual` shows in the price a row later."""
    frame, rate = walk(rows), 15 * prices_from(3 * noise(rows + 1, 1))
    frame["Emas"] = rate[:-1] * np.exp(0.002 * noise(rows, 2))
    return frame.assign(**{"Kurs Jual": rate[1:], "Inflasi": noise(rows, 3)})


def study(data, models="naive", **options):
    return Emas().study(data, models=models, **options)


def scores_of(found):
    return {(score["model"], score["protocol"]): score for score in found["scores"]}


def paths_of(found, protocol):
    rows = pd.DataFrame(found["forecasts"]).query("protocol == @protocol")
    return {model: own["forecast"].to_numpy() for model, own in rows.groupby("model")}


def errors_by_arithmetic(training, actual, forecast):
    misses = np.abs(actual - forecast)
    return {
        "mae": misses.mean(),
        "rmse": np.sqrt((misses**2).mean()),
        "mape": 100 * (misses / actual).mean(),
        "smape": 100 * (misses / ((actual + forecast) / 2)).mean(),
        "mase": misses.mean() / np.abs(np.diff(training)).mean(),
    }


def forecast_directly(prices, cut, arima):
    """By model and protocol. The order and lambda are the study's; all else is statsmodels'."""
    from scipy.special import boxcox, inv_boxcox
    from statsmodels.tsa.arima.model import ARIMA
    from statsmodels.tsa.holtwinters import Holt

    steps, last, power = len(prices) - cut, prices[cut - 1], arima["box_cox_lambda"]
    levels, logs = 100 * boxcox(prices / last, power), 100 * np.log(prices / last)
    with warnings.catch_warnings(action="ignore"):
        fit = ARIMA(levels[:cut], order=arima["order"], trend="t").fit()
        holt = Holt(logs[:cut], initialization_method="estimated").fit()
        of = holt.params
        start = {"initial_level": of["initial_level"], "initial_trend": of["initial_trend"]}
        rolled = Holt(logs, initialization_method="known", **start).fit(
            of["smoothing_level"], of["smoothing_trend"], optimized=False
        )
    assert arima["aic"] == pytest.approx(fit.aic, abs=0.05)
    return {
        ("arima", "holdout"): last * inv_boxcox(fit.forecast(steps) / 100, power),
        ("arima", "one_step"): last * inv_boxcox(fit.apply(levels).fittedvalues[cut:] / 100, power),
        ("holt", "holdout"): last * np.exp(holt.forecast(steps) / 100),
        ("holt", "one_step"): last * np.exp(rolled.fittedvalues[cut:] / 100),
        ("naive", "holdout"): last,
        ("naive", "one_step"): prices[cut - 1 : -1],
    }


def check_against_references(found, prices, cut):
    assert (found["frequency"], found["n_train"]) == ("month", cut)
    scores = scores_of(found)
    for (model, protocol), path in forecast_directly(prices, cut, found["fits"]["arima"]).items():
        expected = errors_by_arithmetic(prices[:cut], prices[cut:], path)
        expected["ratio_to_naive"] = expected["smape"] / scores["naive", protocol]["smape"]
        ours = {name: scores[model, protocol][name] for name in expected}
        assert ours == pytest.approx(expected, rel=1e-9 if model == "naive" else 1e-3), model


@pytest.mark.slow
def test_a_monthly_file_agrees_with_statsmodels_and_arithmetic(home, real_data):
    path = real_data / "failing/tables/monthly-target.csv"
    printed = call(home, "study", path, "--test", 12, "--models", "arima,holt", "--format", "json")
    found = json.loads(re.search(r"(?m)^\{.*", printed)[0])
    check_against_references(found, pd.read_csv(path)["price"].to_numpy(float), 60)
    naive = [scores_of(found)["naive", protocol]["mape"] for protocol in ("holdout", "one_step")]
    assert naive == pytest.approx([10.135, 2.884], abs=5e-4)
    assert list(home.root.iterdir()) == []


@pytest.mark.slow
def test_antams_monthly_means_agree_with_statsmodels_and_arithmetic(real_data):
    path = real_data / "history/antam_sell.json"
    stamps, quotes = np.array(json.loads(path.read_text()), float).T
    daily = pd.Series(quotes, pd.to_datetime(stamps, unit="ms")).resample("D").last()
    found = study(path, "arima,holt", every="month", aggregate="mean")
    check_against_references(found, daily.resample("MS").mean().to_numpy(), 144)


def test_the_textbook_forms_agree_with_statsmodels_on_plain_prices():
    from statsmodels.tsa.arima.model import ARIMA
    from statsmodels.tsa.holtwinters import Holt

    prices = walk(72)["Emas"]
    settings = ["arima.order=1,1,0", "arima.box_cox_lambda=1", "arima.has_drift=false"]
    found = study(prices, "arima,holt", test=12, settings=[*settings, "holt.in_logs=false"])
    theirs = {
        "arima": ARIMA(prices[:60], order=(1, 1, 0)),
        "holt": Holt(prices[:60], initialization_method="estimated"),
    }
    for name, model in theirs.items():
        path = paths_of(found, "holdout")[name]
        np.testing.assert_allclose(path, model.fit().forecast(12), rtol=1e-3)


def test_a_file_named_as_a_series_is_read_by_the_importers_rules(tmp_path):
    rows = [f"{day:%Y-%m-%d},{900_000 + 1000 * at}" for at, day in enumerate(walk(45, "B").index)]
    (path := tmp_path / "prices.csv").write_text("\n".join(["date,price", *rows, rows[-1] + ".5"]))
    with pytest.raises(InputRefusedError, match="appears twice"):
        study(path)
    found = study(path, series="antam_sell")
    assert found["forecasts"][found["n_test"] - 1]["actual"] == 944_000.5
    assert "1 row(s) left out" in " ".join(found["warnings"])


def check_that_test_rows_reach_no_holdout(models, **options):
    frame = with_leader(60)
    changed = frame.copy()
    changed.iloc[48:] *= [1.7, 0.5, -3]
    before, after = (
        study(of, models, drivers="Kurs Jual,Inflasi", **options) for of in (frame, changed)
    )
    assert before["failures"] == after["failures"] == {}
    assert before["fits"] == after["fits"]
    np.testing.assert_equal(paths_of(before, "holdout"), paths_of(after, "holdout"))
    for model, path in paths_of(before, "one_step").items():
        assert list(path[:2] == paths_of(after, "one_step")[model][:2]) == [True, False], model
    return before


@pytest.mark.slow
def test_sixty_months_are_enough_and_the_test_rows_change_no_holdout_forecast():
    found = check_that_test_rows_reach_no_holdout(None)
    assert len(found["fits"]) == 9
    assert found["fits"]["stl"]["period"] == 12
    assert found["fits"]["prophet"]["fourier_terms"] == 6
    assert found["fits"]["xgboost_multi"]["drivers"] == ["Kurs Jual"]
    assert scores_of(found)["xgboost_multi", "one_step"]["ratio_to_naive"] < 0.8


@pytest.mark.tensorflow
def test_a_network_is_scaled_on_training_rows_and_shows_its_spread_over_seeds():
    small = {"lstm_multi": {"units": 3, "epochs": 2}}
    found = check_that_test_rows_reach_no_holdout("lstm_multi", seeds=2, settings=small)
    actual = with_leader(60)["Emas"].to_numpy()[48:]
    by_seed = paths_of(found, "holdout")["lstm_multi"].reshape(2, 12)
    mapes = sorted(100 * np.abs(by_seed / actual - 1).mean(axis=1))
    score = scores_of(found)["lstm_multi", "holdout"]
    assert score["mape_lowest"] < score["mape_highest"]
    ours = [score[name] for name in ("mape_lowest", "mape_highest", "mape")]
    assert ours == pytest.approx([*mapes, np.mean(mapes)])


@pytest.mark.parametrize(
    ("every", "frequency", "season"),
    [
        ("B", "day", 5),
        ("D", "day", 7),
        ("W", "week", 52),
        ("ME", "month", 12),
        ("QS", "quarter", 4),
    ],
)
def test_the_frequency_sets_the_season_and_the_dates_to_come(every, frequency, season):
    frame = walk(142, every)
    found = study(frame[:140], "stl", horizon=2)
    assert (found["frequency"], found["n_train"], found["n_test"]) == (frequency, 112, 28)
    assert found["fits"]["stl"]["period"] == season
    expected = frame.index.map(lambda day: day.replace(day=1)) if every == "ME" else frame.index
    assert [row["date"] for row in found["forecasts"][-2:]] == list(expected[140:].astype(str))


@pytest.mark.parametrize("written", ["%YQ%q", "%Y-Q%q"])
def test_quarters_by_name_give_the_same_study_as_their_first_days(tmp_path, written):
    frame, path = walk(40, "QS").round(2), tmp_path / "quarters.csv"
    frame.set_axis(frame.index.to_period("Q").strftime(written)).to_csv(path)
    found = study(path)
    assert found["frequency"] == "quarter"
    assert found["forecasts"] == study(frame)["forecasts"]


def test_folds_expand_and_their_errors_are_averaged():
    prices = walk(90)["Emas"]
    found = study(prices, "drift", test=5, folds=10)
    values, cuts = prices.to_numpy(), range(40, 90, 5)
    by_fold = [errors_by_arithmetic(values[:n], values[n : n + 5], values[n - 1]) for n in cuts]
    naive = scores_of(found)["naive", "holdout"]
    assert {name: naive[name] for name in by_fold[0]} == pytest.approx(
        pd.DataFrame(by_fold).mean().to_dict()
    )
    assert scores_of(found)["drift", "holdout"]["dm_p_value"] is not None
    one_fold = scores_of(study(prices, "drift", test=12))
    assert one_fold["drift", "holdout"]["dm_p_value"] is None
    assert one_fold["drift", "one_step"]["dm_p_value"] is not None


def test_a_gain_that_comes_from_averaging_a_random_walk_is_said_to():
    daily = pd.Series(prices_from(noise(12_000)), pd.date_range("1990-01-01", periods=12_000))
    means = study(daily, "arima", every="month", settings={"arima": {"order": (0, 1, 1)}})
    assert scores_of(means)["arima", "one_step"]["ratio_to_naive"] < 1
    said = re.search(r"Each row is a mean.*correlation is (0.\d+)", means["warnings"][-1])
    assert float(said[1]) == pytest.approx(0.25, abs=0.1)
    assert "may be means" in study(daily.resample("MS").mean())["warnings"][-1]
    closes = study(daily, every="month", aggregate="last")
    assert "averag" not in " ".join(closes["warnings"])
    assert closes["forecasts"][0]["actual"] == daily[closes["forecasts"][0]["date"][:7]].iloc[-1]


def test_no_row_is_dropped_or_filled_in_silence():
    frame = with_leader(60).drop(pd.Timestamp("2016-03-01"))
    frame.iloc[30, 0] = frame.iloc[[5, 6], 2] = np.nan
    found = study(frame, column="Emas", drivers=["Inflasi"])
    assert found["n_train"] + found["n_test"] == 58
    said = " ".join(found["warnings"])
    for fact in (
        "1 row(s) have no price",
        "no price for 2 of",
        "Inflasi has no new value for 2 of",
    ):
        assert fact in said
    assert "None of these models reads the drivers" in said


@pytest.mark.slow
def test_a_function_of_ones_own_gets_the_drivers_and_may_fail_alone(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mine.py").write_text(MINE)
    frame = with_leader(60)
    found = study(frame, "mine:forecast,mine:broken", column="Emas", drivers="Kurs Jual")
    expected = (frame["Emas"] + frame["Kurs Jual"] / 1000)[47:59]
    np.testing.assert_allclose(paths_of(found, "one_step")["mine:forecast"], expected)
    assert list(found["failures"]) == ["mine:broken"]
    assert "KeyError" in found["warnings"][-1]


@pytest.mark.slow
def test_a_driver_from_the_warehouse_counts_only_from_its_release(tmp_path):
    home, readings = Home(tmp_path), market(date(2022, 9, 1))
    fill_with_market(home, readings, received_at=datetime(2023, 6, 30))
    design = Design(series="antam_sell", drivers=("inflation_yoy", "gold_spot_close"))
    observed = read_source(home, None, design, Wording("en", TEXTS)).observed
    stored = {(reading.series, reading.date): reading.value for reading in readings}
    for series, described, known in (
        ("inflation_yoy", date(2023, 1, 1), "2023-02-09"),
        ("gold_spot_close", date(2023, 1, 10), "2023-01-10"),
    ):
        days, values = observed[series]
        assert values[days == np.datetime64(known)].tolist() == [stored[series, described]]
    assert Emas(tmp_path).study(series="antam_sell", models="naive")["frequency"] == "day"


@pytest.mark.slow
def test_the_saved_command_gives_the_same_workbook_and_names_stay_text(home, tmp_path):
    path, name = tmp_path / "harga emas.csv", "=1+1 Emas"
    frame = with_leader(60).rename(columns={"Emas": name})
    frame.to_csv(path, sep=";", decimal=",", date_format="%d/%m/%Y", index_label="Tanggal")
    flags = ["--column", name, "--drivers", "Inflasi", "--models", "arima", "--test", 10]
    flags += ["--set", "arima.order=1,1,0", "--folds", 2, "--language", "id"]
    assert "Galat satu langkah" in call(home, "study", path, *flags, "--out", tmp_path / "first")
    settings = json.loads((tmp_path / "first/settings.json").read_text())
    assert settings["models"]["arima"]["order"] == [1, 1, 0]
    assert {"emas", "python", "statsmodels"} < settings["versions"].keys()
    call(home, *shlex.split(settings["command"])[1:], "--out", tmp_path / "again")
    first, again = (load_workbook(tmp_path / of / "study.xlsx") for of in ("first", "again"))
    assert [list(sheet.values) for sheet in first] == [list(sheet.values) for sheet in again]
    assert (first["Data"]["B1"].value, first["Data"]["B1"].data_type) == (name, "s")


def test_every_text_has_the_same_blanks_in_both_languages():
    for key, (english, indonesian) in TEXTS.items():
        assert set(re.findall(r"{\w+}", english)) == set(re.findall(r"{\w+}", indonesian)), key


@pytest.mark.parametrize(
    ("data", "options", "reason"),
    [
        (None, {}, "Give a file"),
        (walk(60), {"series": "antam_sell"}, "leave --series out"),
        (with_leader(60), {}, "are Emas, Kurs Jual, Inflasi. Give --column"),
        (with_leader(60), {"column": "Emas", "drivers": "Emas"}, "Give --column"),
        (with_leader(60), {"column": "Emas", "drivers": "Minyak"}, "Give --column"),
        (with_leader(60), {"column": "Inflasi"}, "must be above zero"),
        (pd.concat([walk(60), walk(1)]), {}, "2015-02-01 appears twice"),
        (walk(22), {}, "needs 24 prices"),
        (walk(60), {"folds": 4}, "needs 68 prices"),
        (walk(60), {"test": 2.5}, "whole number"),
        (walk(60), {"test": 0}, "test"),
        (walk(60), {"every": "week"}, "needs one for each week"),
        (walk(60, "14D"), {}, "14 days apart"),
        (walk(60), {"aggregate": "last"}, "Give --every too"),
        (walk(60), {"models": "parity"}, "no model 'parity'"),
        (walk(60), {"models": "nowhere:forecast"}, "Cannot find"),
        (walk(60), {"settings": {"holt": {}}}, "Add it to --models"),
        (walk(60), {"models": "holt", "settings": {"holt": {"in_log": 0}}}, "in_logs"),
        (walk(60), {"settings": ["epochs=5"]}, "MODEL.KEY=VALUE"),
    ],
)
def test_bad_input_is_refused_with_the_reason(data, options, reason):
    with pytest.raises(InputRefusedError, match=reason):
        study(data, **options)


def test_the_signature_names_every_option_with_its_default():
    _, _, *keywords = inspect.signature(Emas.study).parameters.values()
    defaults = {of.name: of.default for of in keywords if of.name != "out"}
    assert defaults.keys() == Design.model_fields.keys()
    assert Design(**defaults) == Design()
    with pytest.raises(TypeError, match="langauge"):
        study(walk(60), langauge="id")
