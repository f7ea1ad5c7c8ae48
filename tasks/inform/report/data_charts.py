"""The studies' exploratory figures. Series go by their ids, which hold no markup."""

import numpy as np
import pandas as pd

from tasks.inform.report.figures import (
    BLUE,
    GOLD,
    INK,
    RED,
    Figure,
    Trace,
    bars,
    dots,
    figure,
    line,
    small_multiples,
    to_json,
)
from tasks.inform.wording import Wording
from warehouse.report_data import TargetData

_HISTOGRAM_BINS = 30
_OVERLAY_POINTS = 300
_STL_ROWS = 300


def draw_data(data: TargetData, target: str, say: Wording) -> dict[str, Figure]:
    if data.panel.empty:
        return {}
    by_series = {str(series): rows for series, rows in data.panel.groupby("series")}
    prices = by_series[target]
    imputed = prices[prices["is_imputed"]]
    recent = data.stl_components.tail(_STL_ROWS)
    parts = {
        say(part): [line(recent["date"], recent[part], say(part), BLUE, width=1)]
        for part in ("trend", "seasonal", "residual")
    }
    charts = {
        "series": figure(
            [
                line(prices["date"], prices["value"], target, INK, width=1),
                dots(imputed["date"], imputed["value"], say("imputed"), RED, 3, symbol="x"),
            ]
        ),
        "overlay": figure(
            [_scaled(series, rows, target) for series, rows in by_series.items()], height=400
        ),
        "histograms": small_multiples(
            {series: _histogram(rows, say) for series, rows in by_series.items()},
            2,
            115,
            has_short_ticks=True,
        ),
        "correlations": _draw_correlations(data.diagnostics, say),
        "stl": small_multiples(parts, 1, 130),
    }
    if len(data.granger_tests):
        charts["granger"] = _draw_granger(data.granger_tests, say)
    if len(data.periodogram):
        charts["periodogram"] = _draw_periodogram(data.periodogram, say)
    return charts


def _draw_periodogram(rows: pd.DataFrame, say: Wording) -> Figure:
    periods, ends = rows["period_steps"].round(3), rows.iloc[[0, -1]]
    power = line(periods, rows["power"].round(2), say("periodogram_power"), BLUE, width=1)
    noise = line(
        ends["period_steps"], ends["noise_high"], say("periodogram_noise"), INK, dash="dash"
    )
    return figure([power, noise], xaxis={"type": "log", "tickvals": [2, 6, 25, 75, 300, 1500]})


def _scaled(series: str, rows: pd.DataFrame, target: str) -> Trace:
    values = rows["value"]
    scaled = ((values - values.min()) / (values.max() - values.min() or 1)).round(3)
    thinned = slice(None, None, max(len(rows) // _OVERLAY_POINTS, 1))
    colour, width = (INK, 2.5) if series == target else (None, 1)
    return line(rows["date"].iloc[thinned], scaled.iloc[thinned], series, colour, width=width)


def _histogram(rows: pd.DataFrame, say: Wording) -> list[Trace]:
    counts, edges = np.histogram(rows.loc[~rows["is_imputed"], "value"], _HISTOGRAM_BINS)
    return [
        bars(to_json(pd.Series((edges[1:] + edges[:-1]) / 2)), counts.tolist(), say("days"), GOLD)
    ]


def _draw_correlations(diagnostics: pd.DataFrame, say: Wording) -> Figure:
    panes = {}
    for suffix, of in (("", "prices"), ("_of_changes", "changes")):
        for function in ("acf", "pacf"):
            rows = diagnostics[diagnostics["statistic"] == function + suffix]
            trace = bars(to_json(rows["lag"]), to_json(rows["value"]), function.upper(), BLUE)
            panes[f"{function.upper()}, {say(of)}"] = [trace]
    return small_multiples(panes, 2, 190)


def _draw_granger(tests: pd.DataFrame, say: Wording) -> Figure:
    matrix = tests.pivot(index="cause", columns="effect", values="adjusted_p_value").astype(float)
    heatmap = {
        "type": "heatmap",
        "x": list(matrix.columns),
        "y": list(matrix.index),
        "z": [to_json(row) for _, row in matrix.iterrows()],
        "zmin": 0,
        "zmax": 1,
        # The break in colour is the 5% level.
        "colorscale": [[0, "#e0a93b"], [0.05, "#ecc77d"], [0.0501, "#eef1f4"], [1, "#d5dae0"]],
        "showscale": False,
        "texttemplate": "%{z:.2f}",
        "textfont": {"color": "black", "size": 11},
        "hovertemplate": say("granger_tip", cause="%{y}", effect="%{x}", p="%{z:.3f}")
        + "<extra></extra>",
        "hoverongaps": False,
        "xgap": 1,
        "ygap": 1,
    }
    axis = {"showgrid": False}
    return figure(
        [heatmap],
        height=430,
        hovermode="closest",
        xaxis=axis,
        yaxis={**axis, "autorange": "reversed"},
    )
