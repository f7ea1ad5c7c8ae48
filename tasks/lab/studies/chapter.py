"""A study's tables and figures, in the order of a thesis's chapter of results."""

import html
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from tasks.forecast.diagnostics.granger import MAX_LAG, SIGNIFICANCE, run_all_pairs
from tasks.forecast.diagnostics.residuals import check_residuals
from tasks.forecast.engines.box_cox import BoxCox
from tasks.inform.report.figures import BLUE, Figure, small_multiples
from tasks.inform.wording import Wording
from tasks.lab.studies import charts
from tasks.lab.studies.contract import Comparison, Row
from tasks.lab.studies.experiment import PROTOCOLS, Experiment

_MEASURES = ("mae", "rmse", "mape", "smape", "mase", "ratio_to_naive")
_RESIDUAL_TESTS = (
    "ljung_box_lags",
    "ljung_box_statistic",
    "ljung_box_p_value",
    "kolmogorov_smirnov_p_value",
    "shapiro_wilk_p_value",
)
_MIN_ERRORS_TO_TEST = 8


@dataclass(frozen=True)
class Chapter:
    found: Experiment
    words: Wording

    def write(self, scores: Sequence[Row]) -> dict[str, list[Comparison]]:
        """By heading. A table that would have no rows is left out."""
        compared = (
            replace(
                table,
                charts={self.words(f"{key}_figure"): charts.draw_test(self.found, key, self.words)},
            )
            for key, table in zip(PROTOCOLS, tabulate_scores(scores, self.words), strict=True)
        )
        sections = {
            "data": [self._describe_data(), self._test_unit_roots(), self._test_drivers()],
            "models": [self._describe_models(), *self._describe_arima(), self._test_residuals()],
            "accuracy": [*compared, self._compare_folds()],
            "forecast": [self._forecast()],
        }
        return {self.words(key): [of for of in own if of.rows] for key, own in sections.items()}

    def _describe_data(self) -> Comparison:
        found, words, table = self.found, self.words, self.found.table
        drivers = {id: driver.values for id, driver in table.drivers.items()}
        columns = {
            table.target.id: table.values,
            f"{table.target.id}, {words('train')}": found.training.values,
            f"{table.target.id}, {words('test')}": table.values[found.folds[-1].test],
        }
        rows = []
        for name, values in (columns | drivers).items():
            of = pd.Series(values)
            shape = {"skewness": of.skew(), "kurtosis": of.kurt()}
            usual = {str(key): value for key, value in of.describe().items()}
            rows.append({"series": name, **usual, **shape, "count": of.count()})
        drawn = {words("split"): charts.draw_split(found, words)}
        if len(found.folds) > 1:
            windows = {f"{words('fold')} {at}": fold for at, fold in enumerate(found.folds, 1)}
            drawn[words("windows")] = charts.draw_folds(table, windows, words)
        # Plotly reads tags in its titles.
        if safe := {html.escape(id, quote=False): values for id, values in drivers.items()}:
            panes = {id: [charts.curve(table.dates, of, id, BLUE)] for id, of in safe.items()}
            drawn[words("drivers")] = small_multiples(panes, min(len(panes), 2), 190)
        return _table(self.words, "statistics", rows, drawn)

    def _test_unit_roots(self) -> Comparison:
        from statsmodels.tsa.stattools import adfuller

        prices, rows, arima = self.found.training.values, [], self._arima()
        series = {self.words("prices"): prices}
        if (power := arima.get("box_cox_lambda", 1)) != 1:
            series[f"Box-Cox, λ = {self.words.number(power)}"] = BoxCox(power, prices[-1]).apply(
                prices
            )
        for name, levels in series.items():
            for differences in range(1 + max(arima.get("order", (0, 0))[1], 1)):
                if not np.ptp(values := np.diff(levels, differences)):
                    break
                with warnings.catch_warnings(action="ignore"):
                    tested = adfuller(values, MAX_LAG, autolag="BIC", result_object=False)
                statistic, p_value, lags, _, critical_values, _ = tested
                rows.append(
                    {"series": name, "differences": differences, "lag": lags, "ADF": statistic}
                    | {f"critical_{level}": value for level, value in critical_values.items()}
                    | {"p_value": p_value, "stationary": self._say(p_value < SIGNIFICANCE)}
                )
        drawn = {self.words("correlograms"): charts.draw_correlograms(prices, self.words)}
        return _table(self.words, "adf", rows, drawn)

    def _test_drivers(self) -> Comparison:
        training = self.found.training
        rows = [
            _pick(asdict(test), "cause", "lag", "f_statistic", "p_value", "adjusted_p_value")
            | {"chosen": test.not_testable_reason or self._say(test.is_selected)}
            for test in run_all_pairs(training)
            if test.effect == training.target.id
        ]
        return _table(self.words, "granger", rows)

    def _describe_models(self) -> Comparison:
        rows = []
        for name, outcome in self.found.outcomes.items():
            fit = outcome.fitted.describe()
            fit = fit | fit.get("residual_network", {})
            estimates = {
                key: of for key, of in fit.items() if key not in (*_RESIDUAL_TESTS, "aic", "bic")
            }
            listed = {"estimates": estimates, "settings": outcome.params.model_dump()}
            rows.append(
                {"model": name}
                | {key: self._list(of) for key, of in listed.items()}
                | _pick(fit, "aic", "bic")
            )
        return _table(self.words, "fits", rows, charts.draw_losses(self.found, self.words))

    def _describe_arima(self) -> Iterator[Comparison]:
        arima = self._arima()
        candidates = (
            of
            | {
                "order": f"ARIMA{tuple(of['order'])}",
                "chosen": self._say(of["order"] == arima["order"]),
            }
            for of in arima.get("candidates", ())
        )
        yield _table(self.words, "candidates", candidates)
        terms = arima.get("coefficients", {})
        yield _table(
            self.words, "coefficients", ({"term": term} | of for term, of in terms.items())
        )

    def _test_residuals(self) -> Comparison:
        found = self.found
        tested = [(name, "train", of.fitted.describe()) for name, of in found.outcomes.items()]
        # A hybrid's are those of its ARIMA, before the network has had its turn.
        tested = [
            of for of in tested if _RESIDUAL_TESTS[0] in of[2] and "residual_network" not in of[2]
        ]
        if len(actuals := found.table.values[found.test_rows.ravel()]) >= _MIN_ERRORS_TO_TEST:
            for name, forecasts in found.mean_forecasts("one_step").items():
                tested.append((name, "test", check_residuals(np.log(actuals / forecasts))))
        rows = (
            {"model": name, "rows": self.words(part)} | _pick(tests, *_RESIDUAL_TESTS)
            for name, part, tests in tested
        )
        return _table(self.words, "residuals", rows)

    def _compare_folds(self) -> Comparison:
        found, rows = self.found, []
        for protocol in PROTOCOLS if len(found.folds) > 1 else ():
            for at, fold in enumerate(found.folds):
                scores = found.keep_folds(slice(at, at + 1)).score(protocol)
                rows.append(
                    {"protocol": self.words(protocol), "fold": at + 1, "n_train": fold.train.stop}
                    | {"test_from": str(found.table.dates[fold.test.start])}
                    | {score["model"]: score["mape"] for score in scores}
                )
        return _table(self.words, "folds", rows)

    def _forecast(self) -> Comparison:
        final = self.found.final_forecast()
        drawn = {self.words("final_title"): charts.draw_final(self.found.table, final, self.words)}
        rows = ({"date": f"{day:%Y-%m-%d}"} | dict(row) for day, row in final.iterrows())
        return _table(self.words, "final", rows, drawn)

    def _arima(self) -> dict[str, Any]:
        """What ARIMA's fit found, alone or within a hybrid; nothing if there is none."""
        fits = (outcome.fitted.describe() for _, outcome in sorted(self.found.outcomes.items()))
        return next((fit for fit in fits if "candidates" in fit), {})

    def _say(self, is_so: bool) -> str:
        return self.words("yes" if is_so else "no")

    def _list(self, values: Mapping[str, Any]) -> str:
        """Those that fit on a line. The settings' file has the rest."""
        mark = self.words.separators[0]
        return "; ".join(
            f"{key} = {f'{of:.4g}'.replace('.', mark) if isinstance(of, float) else of}"
            for key, of in values.items()
            if isinstance(of, str | float | int) or (of and key in ("order", "drivers"))
        )


def tabulate_scores(scores: Sequence[Row], words: Wording) -> list[Comparison]:
    """A table for each protocol. The notes that serve both stand under the last."""
    seeds = max(score["seeds"] for score in scores)
    spread = ("mape_lowest", "mape_highest") if seeds > 1 else ()
    rows: dict[str, list[Row]] = {protocol: [] for protocol in PROTOCOLS}
    for score in scores:
        rows[score["protocol"]].append(
            _pick(score, "model", *_MEASURES)
            | _pick(score if score["seeds"] > 1 else {}, *spread)
            | {"dm_p_value": score["dm_p_value"], "verdict": words(score["verdict"])}
        )
    *tables, last = (_table(words, protocol, own) for protocol, own in rows.items())
    notes = [words("measures_note")] + [words("seeds_note", seeds=seeds)] * bool(spread)
    return [*tables, replace(last, notes=(*last.notes, *notes))]


def format_number(cell: Any, words: Wording) -> str:
    """With fewer decimals the larger it is. A cell that is no fraction is left as it is."""
    if not isinstance(cell, float):
        return "" if cell is None else str(cell)
    if 0 < cell < 0.0005:
        return f"<{words.number(0.001, 3)}"
    decimals = 0 if abs(cell) >= 10_000 else 2 if abs(cell) >= 100 else 3
    return words.number(cell, decimals) if np.isfinite(cell) else ""


def _table(
    words: Wording, key: str, rows: Iterable[Row], drawn: Mapping[str, Figure] | None = None
) -> Comparison:
    """With the title and the note that `key` names, and the columns' names translated."""
    headed = [{words.get(name, name): cell for name, cell in row.items()} for row in rows]
    return Comparison(words(f"{key}_title"), headed, (words(f"{key}_note"),), drawn or {})


def _pick(values: Mapping[str, Any], *keys: str) -> Row:
    return {key: values.get(key) for key in keys}
