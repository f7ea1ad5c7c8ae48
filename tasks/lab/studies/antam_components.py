"""The first study's figures of what Prophet and STL find in Antam's price."""

import numpy as np

from tasks.forecast.engines.prophet_curve import ProphetParams, fit_prophet
from tasks.forecast.models.stl import StlParams, decompose
from tasks.forecast.panel.panel import Panel
from tasks.inform.report.figures import BLUE, Figure, bars, figure, small_multiples
from tasks.lab.studies.charts import curve

_STL_ROWS = 730
_WEEKDAYS = ("Mon", "Tue", "Wed", "Thu", "Fri")


def draw_prophet_components(table: Panel, params: ProphetParams) -> dict[str, Figure]:
    """The scored models have no holidays, so this is a fit of its own."""
    model = fit_prophet(table.dates, table.values, {}, params, holidays_of="ID")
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


def draw_stl_parts(table: Panel, params: StlParams) -> Figure:
    assert params.period
    parts, rows = decompose(table.values, params.period, params), slice(-_STL_ROWS, None)
    by_name = {"Trend": parts.trend, "Season": parts.seasonal, "Residual": parts.resid}
    panes = {
        name: [curve(table.dates[rows], np.asarray(values)[rows], name, BLUE, width=1)]
        for name, values in by_name.items()
    }
    return small_multiples(panes, 1, 130)
