"""A study's tables and figures, in the order of a thesis's chapter of results."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import asdict, replace
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from tasks.forecast.diagnostics.granger import SIGNIFICANCE, run_adf, run_all_pairs
from tasks.forecast.diagnostics.residuals import check_residuals
from tasks.forecast.engines.box_cox import BoxCox
from tasks.forecast.panel.panel import Panel
from tasks.inform.report.figures import Figure
from tasks.inform.wording import Wording
from tasks.lab.studies import charts
from tasks.lab.studies.contract import Comparison, Row
from tasks.lab.studies.experiment import PROTOCOLS, Experiment

MEASURES = ("mae", "rmse", "mape", "smape", "mase", "ratio_to_naive")
_CRITERIA = ("aic", "bic")
_RESIDUAL_TESTS = (
    "ljung_box_lags",
    "ljung_box_statistic",
    "ljung_box_p_value",
    "kolmogorov_smirnov_p_value",
    "shapiro_wilk_p_value",
)
_MIN_ERRORS_TO_TEST = 8


def write_chapter(found: Experiment, words: Wording) -> dict[str, list[Comparison]]:
    """The chapter's tables by heading. A table that would have no rows is left out."""
    fits = {name: outcome.fitted.describe() for name, outcome in found.outcomes.items()}
    # ARIMA's own fit, or else that of a hybrid's ARIMA part.
    arima = next((fits[name] for name in sorted(fits) if "candidates" in fits[name]), {})
    sections = {
        "data": [_describe_data(found, words), _test_unit_roots(found, arima, words)],
        "models": [
            _test_drivers(found.training, words),
            _describe_models(found, fits, words),
            *_describe_arima(arima, words),
            _test_residuals(found, fits, words),
        ],
        "accuracy": [*_compare(found, words), _compare_folds(found, words)],
        "forecast": [_forecast(found, words)],
    }
    return {words(key): [of for of in tables if of.rows] for key, tables in sections.items()}


def tabulate_scores(scores: Sequence[Row], words: Wording) -> list[Comparison]:
    """A table for each protocol. The notes that serve both stand under the last."""
    seeds = max(score["seeds"] for score in scores)
    spread = ("mape_lowest", "mape_highest") if seeds > 1 else ()
    rows: dict[str, list[Row]] = {protocol: [] for protocol in PROTOCOLS}
    for score in scores:
        rows[score["protocol"]].append(
            _pick(score, "model", *MEASURES)
            | _pick(score if score["seeds"] > 1 else {}, *spread)
            | {"dm_p_value": score["dm_p_value"], "verdict": words(score["verdict"])}
        )
    *tables, last = (_table(words, protocol, own) for protocol, own in rows.items())
    notes = [words("measures_note")] + [words("seeds_note", seeds=seeds)] * bool(spread)
    return [*tables, replace(last, notes=(*last.notes, *notes))]


def format_number(cell: Any, words: Wording) -> str:
    """A cell as text. The larger a float is, the fewer decimals it gets."""
    if not isinstance(cell, float):
        return "" if cell is None else str(cell)
    if 0 < cell < 0.0005:
        return f"<{words.number(0.001, 3)}"
    decimals = 0 if abs(cell) >= 10_000 else 2 if abs(cell) >= 100 else 3
    return words.number(cell, decimals) if np.isfinite(cell) else ""


def _describe_data(found: Experiment, words: Wording) -> Comparison:
    table, rows = found.table, []
    columns = {table.target.id: table.values}
    for part, own_rows in found.folds[-1]._asdict().items():
        columns[f"{table.target.id}, {words(part)}"] = table.values[own_rows]
    for name, values in (columns | {id: of.values for id, of in table.drivers.items()}).items():
        of = pd.Series(values)
        usual = {str(key): value for key, value in of.describe().items()} | {"count": of.count()}
        rows.append({"series": name, **usual, "skewness": of.skew(), "kurtosis": of.kurt()})
    return _table(words, "statistics", rows, charts.draw_data(found, words))


def _test_unit_roots(found: Experiment, arima: Row, words: Wording) -> Comparison:
    prices, rows = found.training.values, []
    series = {words("prices"): prices}
    if (power := arima.get("box_cox_lambda", 1)) != 1:
        series[f"Box-Cox, λ = {words.number(power)}"] = BoxCox(power, prices[-1]).apply(prices)
    most_differences = max(arima["order"][1], 1) if arima else 1
    for name, differences in product(series, range(1 + most_differences)):
        if np.ptp(values := np.diff(series[name], differences)):
            statistic, p_value, lags, _, critical_values, _ = run_adf(values)
            rows.append(
                {"series": name, "differences": differences, "lag": lags, "ADF": statistic}
                | {f"critical_{level}": value for level, value in critical_values.items()}
                | {"p_value": p_value, "stationary": _say(p_value < SIGNIFICANCE, words)}
            )
    drawn = {words("correlograms"): charts.draw_correlograms(prices, words)}
    return _table(words, "adf", rows, drawn)


def _test_drivers(training: Panel, words: Wording) -> Comparison:
    rows = [
        _pick(asdict(test), "cause", "lag", "f_statistic", "p_value", "adjusted_p_value")
        | {"chosen": test.not_testable_reason or _say(test.is_selected, words)}
        for test in run_all_pairs(training)
        if test.effect == training.target.id
    ]
    return _table(words, "granger", rows)


def _describe_models(found: Experiment, fits: Mapping[str, Row], words: Wording) -> Comparison:
    rows = [
        {"model": name, "method": words.get(f"method_{name}", words("own_method"))}
        | {"estimates": _list_briefly(fit | fit.get("residual_network", {}), words)}
        | {"settings": _list_briefly(found.outcomes[name].params.model_dump(), words)}
        | _pick({} if "residual_network" in fit else fit, *_CRITERIA)
        for name, fit in fits.items()
    ]
    return _table(words, "fits", rows, charts.draw_losses(found, words))


def _describe_arima(arima: Row, words: Wording) -> list[Comparison]:
    candidates = [
        {"order": f"ARIMA{tuple(of['order'])}"}
        | _pick(of, *_CRITERIA)
        | {"chosen": _say(of["order"] == arima["order"], words)}
        for of in arima.get("candidates", ())
    ]
    terms = [{"term": term} | of for term, of in arima.get("coefficients", {}).items()]
    return [_table(words, "candidates", candidates), _table(words, "coefficients", terms)]


def _test_residuals(found: Experiment, fits: Mapping[str, Row], words: Wording) -> Comparison:
    tested = [(name, "train", fits[name]) for name in ("arima", "holt") if name in fits]
    if len(actuals := found.table.values[found.test_rows.ravel()]) >= _MIN_ERRORS_TO_TEST:
        for name, forecasts in found.mean_forecasts("one_step").items():
            tested.append((name, "test", check_residuals(np.log(actuals / forecasts))))
    rows = [
        {"model": name, "rows": words(part)} | _pick(tests, *_RESIDUAL_TESTS)
        for name, part, tests in tested
    ]
    return _table(words, "residuals", rows)


def _compare(found: Experiment, words: Wording) -> Iterator[Comparison]:
    for protocol, table in zip(PROTOCOLS, tabulate_scores(found.scores(), words), strict=True):
        drawn = {words(f"{protocol}_figure"): charts.draw_test(found, protocol, words)}
        yield replace(table, charts=drawn)


def _compare_folds(found: Experiment, words: Wording) -> Comparison:
    rows = [
        {"protocol": words(protocol), "fold": at + 1, "n_train": fold.train.stop}
        | {"test_from": str(found.table.dates[fold.test.start])}
        | {of["model"]: of["mape"] for of in found.keep_folds(slice(at, at + 1)).score(protocol)}
        for protocol, (at, fold) in product(PROTOCOLS, enumerate(found.folds))
        if len(found.folds) > 1
    ]
    return _table(words, "folds", rows)


def _forecast(found: Experiment, words: Wording) -> Comparison:
    final = found.final_forecast()
    rows = [{"date": f"{day:%Y-%m-%d}"} | dict(row) for day, row in final.iterrows()]
    drawn = {words("final_title"): charts.draw_final(found.table, final, words)}
    return _table(words, "final", rows, drawn)


def _table(
    words: Wording, key: str, rows: Iterable[Row], drawn: Mapping[str, Figure] | None = None
) -> Comparison:
    """A table with the texts KEY_title and KEY_note, and its columns' names translated."""
    headed = [{words.get(name, name): cell for name, cell in row.items()} for row in rows]
    return Comparison(words(f"{key}_title"), headed, (words(f"{key}_note"),), drawn or {})


def _pick(values: Mapping[str, Any], *keys: str) -> Row:
    return {key: values.get(key) for key in keys}


def _say(is_so: bool, words: Wording) -> str:
    return words("yes" if is_so else "no")


def _list_briefly(values: Row, words: Wording) -> str:
    """List as `key=value` the single values that no other column shows.

    `training_rows` of 0 means all rows, and is left out.
    """
    mark = words.separators[0]
    return "; ".join(
        f"{key}={of:.4g}".replace(".", mark) if isinstance(of, float) else f"{key}={of}"
        for key, of in values.items()
        if key not in (*_RESIDUAL_TESTS, *_CRITERIA) and (key, of) != ("training_rows", 0)
        if isinstance(of, str | float | int) or (of and key in ("order", "drivers"))
    )
