"""Mujahiddan (IPB, 2023): Prophet, XGBoost and STL on Antam prices, by expanding windows."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from schemas.common.arrays import Floats
from tasks.forecast.engines.prophet_curve import fit_prophet
from tasks.forecast.models.stl import decompose
from tasks.forecast.panel.panel import Panel
from tasks.forecast.panel.splits import Fold
from tasks.inform.report.figures import BLUE, Figure, bars, figure, small_multiples
from tasks.lab.studies import charts
from tasks.lab.studies.antam_protocol import (
    CONFIGURATIONS,
    MASE_LAG_ROWS,
    PROPHET_SETTINGS,
    PUBLISHED,
    SERIES,
    STL_SETTINGS,
    TEST_ROWS,
    Configuration,
    forecast_folds,
    lay_out,
    score_folds,
)
from tasks.lab.studies.charts import curve
from tasks.lab.studies.contract import Comparison, Options, Row, Study
from tasks.lab.studies.tables import Observed

_WEEKDAYS = ("Mon", "Tue", "Wed", "Thu", "Fri")


def run(observed: Observed, options: Options) -> list[Comparison]:
    table, folds = lay_out(observed)
    rows, forecasts = [], forecast_folds(table, folds, CONFIGURATIONS)
    for configuration in CONFIGURATIONS:
        if published := configuration.published:
            figures = [*published.smapes_pct, None]
            rows.append(_row(configuration, "published", figures, published.mean_mase))
        smapes_pct, mases = score_folds(table, folds, forecasts[configuration.name])
        rows.append(_row(configuration, "ours", smapes_pct, float(np.mean(mases[:-1]))))
    notes = (
        "Look-ahead by tuning: the settings were chosen on folds 0 to 2. The test fold is the "
        "honest figure.",
        "Look-ahead by drivers: the model is given their real future values. The row below, with "
        "each held at its last value, is the honest figure.",
        f"MASE is scaled by the change over {MASE_LAG_ROWS} rows, as the published figures are.",
    )
    drawn = _draw(table, folds, forecasts, rows)
    return [Comparison(f"SMAPE % over {TEST_ROWS} business days", rows, notes, drawn)]


def _draw(
    table: Panel, folds: Sequence[Fold], forecasts: dict[str, list[Floats]], rows: Sequence[Row]
) -> dict[str, Figure]:
    named = dict(zip(("Fold 0", "Fold 1", "Fold 2", "Test fold"), folds, strict=True))
    names = list(PUBLISHED)
    means = {(row["model"], row["figure"]): row["mean"] for row in rows}
    by_source = {
        source: [means[name, source] for name in names] for source in ("published", "ours")
    }
    by_source["naive"] = [means["naive", "ours"]] * len(names)
    panes = {
        title: charts.forecast_traces(
            table.dates[fold.test],
            table.values[fold.test],
            {name: forecasts[name][at] for name in (*names, "naive")},
        )
        for at, (title, fold) in enumerate(named.items())
    }
    return {
        "The expanding windows": charts.draw_folds(table, named),
        "Mean SMAPE % on folds 0 to 2": charts.draw_beside_published(names, by_source),
        "Forecasts against what happened, in Rp/g": charts.draw_panes(panes),
        **_draw_prophet_components(table),
        "STL's parts in the last fold, in Rp/g": _draw_stl_parts(table),
        "Correlograms": charts.draw_correlograms(table.values),
        "Periodogram of returns, by period in business days": charts.draw_periodogram(table),
    }


def _draw_prophet_components(table: Panel) -> dict[str, Figure]:
    """The scored models have no holidays, so this is a fit of its own."""
    model = fit_prophet(table.dates, table.values, {}, PROPHET_SETTINGS, holidays_of="ID")
    parts = model.predict()
    weekly = parts.groupby(parts["ds"].dt.day_of_week)["weekly"].mean()
    last_year = parts[parts["ds"].dt.year == parts["ds"].dt.year.max() - 1]
    panes = {
        "Trend": [curve(table.dates, parts["trend"], "trend", BLUE)],
        "Indonesian holidays": [curve(last_year["ds"], last_year["holidays"], "holidays", BLUE)],
        "Weekly": [bars(_WEEKDAYS, (weekly - weekly.mean()).round().tolist(), "weekly", BLUE)],
        "Yearly": [curve(last_year["ds"], last_year["yearly"], "yearly", BLUE)],
    }
    # A holiday's column is its effect on its own days, and zero on the others.
    effects = {name: parts[name].min() + parts[name].max() for name in model.train_holiday_names}
    names = sorted((name for name in effects if effects[name]), key=effects.__getitem__)
    by_holiday = bars([round(effects[name]) for name in names], names, "effect", BLUE)
    return {
        "Prophet's components with Indonesian holidays, in Rp/g": small_multiples(panes, 2, 190),
        "Prophet's effect of each holiday, in Rp/g": figure(
            [by_holiday | {"orientation": "h"}], height=440, hovermode="closest", yaxis={"dtick": 1}
        ),
    }


def _draw_stl_parts(table: Panel) -> Figure:
    assert STL_SETTINGS.period
    parts, rows = (
        decompose(table.values, STL_SETTINGS.period, STL_SETTINGS),
        slice(-TEST_ROWS, None),
    )
    by_name = {"Trend": parts.trend, "Season": parts.seasonal, "Residual": parts.resid}
    panes = {
        name: [curve(table.dates[rows], np.asarray(values)[rows], name, BLUE, width=1)]
        for name, values in by_name.items()
    }
    return small_multiples(panes, 1, 130)


def _row(
    configuration: Configuration, source: str, smapes_pct: Sequence[Any], mean_mase: float
) -> Row:
    *validation, test = smapes_pct
    return {
        "model": configuration.name,
        "figure": source,
        **{f"fold {at}": smape for at, smape in enumerate(validation)},
        "mean": float(np.mean(validation)),
        "mean MASE": mean_mase,
        "test fold": test,
        "look-ahead": configuration.look_ahead,
    }


STUDY = Study(
    "prophet-xgboost-stl",
    "Prophet, XGBoost and STL on Antam prices (Mujahiddan, IPB, 2023)",
    SERIES,
    run,
)
