"""The studies' exploratory statistics for one target's panel."""

from collections.abc import Iterator
from dataclasses import asdict, dataclass

import numpy as np
import pandas as pd

from schemas.common.arrays import Floats
from schemas.frames import PANEL
from schemas.series import is_priced_in_rupiah_per_gram
from tasks.forecast.diagnostics.cointegration import find_system, run_johansen
from tasks.forecast.diagnostics.granger import adf_p_value, run_all_pairs
from tasks.forecast.diagnostics.spectrum import periodogram
from tasks.forecast.panel.panel import Driver, Panel

_MAX_CORRELATION_LAG = 30
_MIN_ROWS_TO_TEST = 30


@dataclass(frozen=True)
class Exploration:
    panel: pd.DataFrame
    granger_tests: pd.DataFrame
    statistics: pd.DataFrame
    stl_components: pd.DataFrame
    johansen_tests: pd.DataFrame
    periodogram: pd.DataFrame

    def __str__(self) -> str:
        tests = self.granger_tests
        selected = tests.loc[tests["is_selected"], "cause"] if len(tests) else ()
        return f"{len(tests)} Granger tests. Drivers chosen: {', '.join(selected) or 'none'}."


def explore(panel: Panel) -> Exploration:
    # The same rows that the models are fitted on, so the stored tests are those that chose drivers.
    training = panel.rows(slice(len(panel) - panel.age_steps))
    rows = _to_frame(panel)
    statistics = [
        (series, name, None, value)
        for series, known in rows[~rows["is_imputed"]].groupby("series")
        for name, value in _describe(known["value"])
    ] + [(panel.target.id, *correlation) for correlation in correlations(training.values)]
    return Exploration(
        rows,
        pd.DataFrame([asdict(test) for test in run_all_pairs(training)]),
        pd.DataFrame(statistics, columns=["series", "statistic", "lag", "value"]),
        _decompose(training),
        _test_cointegration(training),
        periodogram(training),
    )


def _test_cointegration(panel: Panel) -> pd.DataFrame:
    if not is_priced_in_rupiah_per_gram(panel.target):
        return pd.DataFrame()
    try:
        return pd.DataFrame([asdict(test) for test in run_johansen(find_system(panel))])
    except ValueError as error:
        return pd.DataFrame({"not_testable_reason": [str(error)]})


def _to_frame(panel: Panel) -> pd.DataFrame:
    columns: dict[str, Panel | Driver] = {panel.target.id: panel, **panel.drivers}
    rows = pd.concat(
        pd.DataFrame(
            {"series": id, "date": panel.dates, "value": of.values, "is_imputed": of.is_imputed}
        )
        for id, of in columns.items()
    )
    return PANEL.validate(rows.dropna().reset_index(drop=True).assign(target=panel.target.id))


def _describe(values: pd.Series) -> Iterator[tuple[str, float]]:
    from scipy.stats import boxcox_normmax

    quartiles = {"25%": "lower_quartile", "50%": "median", "75%": "upper_quartile"}
    for name, value in values.describe().items():
        yield quartiles.get(str(name), str(name)), value
    levels = values.to_numpy(float)
    if len(levels) < _MIN_ROWS_TO_TEST or np.ptp(np.diff(levels)) == 0:
        return
    yield "skewness", float(np.asarray(values.skew()))
    yield "excess_kurtosis", float(np.asarray(values.kurt()))
    yield "adf_p_value", adf_p_value(levels)
    yield "adf_p_value_of_changes", adf_p_value(np.diff(levels))
    if levels.min() > 0:
        yield "box_cox_lambda", float(boxcox_normmax(levels / levels.mean(), method="mle"))


def correlations(prices: Floats) -> Iterator[tuple[str, int, float]]:
    from statsmodels.tsa.stattools import acf, pacf

    for suffix, values in (("", prices), ("_of_changes", np.diff(np.log(prices)))):
        if np.ptp(values) < 1e-12:
            continue
        n_lags = min(_MAX_CORRELATION_LAG, len(values) // 3)
        by_lag = {"acf": acf(values, nlags=n_lags), "pacf": pacf(values, n_lags, method="ldb")}
        for name, found in by_lag.items():
            for lag in range(1, n_lags + 1):
                yield name + suffix, lag, float(found[lag])


def _decompose(panel: Panel) -> pd.DataFrame:
    from statsmodels.tsa.seasonal import STL

    parts = STL(panel.values, period=panel.season_rows).fit()
    return pd.DataFrame(
        {
            "date": panel.dates,
            "trend": parts.trend,
            "seasonal": parts.seasonal,
            "residual": parts.resid,
        }
    )
