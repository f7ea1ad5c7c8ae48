"""The kinds of figure that the studies share, drawn with the report's building blocks."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from schemas.common.arrays import Days, Floats
from tasks.forecast.diagnostics.exploration import correlations
from tasks.forecast.diagnostics.spectrum import periodogram
from tasks.forecast.panel.panel import Panel
from tasks.forecast.panel.splits import Fold
from tasks.inform.report.figures import (
    BLUE,
    GOLD,
    GREY,
    INK,
    RED,
    Figure,
    Trace,
    bars,
    figure,
    line,
    small_multiples,
)

_COLOURS = (BLUE, RED, "#2ca02c", "#9467bd", GOLD, "#17becf", "#e377c2")
_MAX_POINTS = 1000


def curve(x: Any, y: Any, name: str, colour: str | None = None, **style: Any) -> Trace:
    thinned = slice(None, None, max(len(x) // _MAX_POINTS, 1))
    return line(pd.Series(x[thinned]), pd.Series(y[thinned]), name, colour, **style)


def named_curves(x: Any, by_name: Mapping[str, Any], **style: Any) -> list[Trace]:
    return [
        curve(x, y, name, _COLOURS[at % len(_COLOURS)], **style)
        for at, (name, y) in enumerate(by_name.items())
    ]


def forecast_traces(dates: Days, actual: Floats, forecasts: Mapping[str, Floats]) -> list[Trace]:
    models = {name: path for name, path in forecasts.items() if name != "naive"}
    return [
        curve(dates, actual, "what happened", INK, width=2),
        *named_curves(dates, models, width=1.2),
        curve(dates, forecasts["naive"], "naive", GREY, dash="dash"),
    ]


def draw_panes(panes: dict[str, list[Trace]], columns: int = 2) -> Figure:
    """Panes that hold the same curves, and so share one legend."""
    grouped = {
        title: [trace | {"legendgroup": trace["name"], "showlegend": not at} for trace in pane]
        for at, (title, pane) in enumerate(panes.items())
    }
    drawn = small_multiples(grouped, columns, 210)
    drawn["layout"]["showlegend"] = True
    drawn["layout"]["grid"] |= {"xgap": 0.18, "ygap": 0.3}
    return drawn


def draw_folds(table: Panel, folds: Mapping[str, Fold]) -> Figure:
    traces = []
    for part, colour in (("train", BLUE), ("test", GOLD)):
        x: list[str | None] = []
        y: list[str | None] = []
        for name, fold in folds.items():
            dates = table.dates[getattr(fold, part)]
            x += [str(dates[0]), str(dates[-1]), None]
            y += [name, name, None]
        width_px = min(14, 200 / len(folds))
        traces.append(
            {
                "x": x,
                "y": y,
                "name": part,
                "mode": "lines",
                "line": {"color": colour, "width": width_px},
            }
        )
    return figure(traces, yaxis={"type": "category", "autorange": "reversed"}, hovermode="closest")


def draw_beside_published(labels: Sequence[str], by_source: Mapping[str, Sequence[Any]]) -> Figure:
    """`by_source` has published, ours and naive, in that order."""
    sources = zip(by_source.items(), (GOLD, BLUE, GREY), strict=True)
    traces = [bars(labels, values, name, colour) for (name, values), colour in sources]
    return figure(
        [trace | {"texttemplate": "%{y:.1f}"} for trace in traces], xaxis={"type": "category"}
    )


def draw_correlograms(prices: Floats) -> Figure:
    found = pd.DataFrame(correlations(prices), columns=["statistic", "lag", "value"])
    bound, panes = 1.96 / np.sqrt(len(prices)), {}
    for statistic, rows in found.groupby("statistic", sort=False):
        function, _, of = str(statistic).partition("_of_")
        ends = rows["lag"].to_numpy()[[0, -1]]
        panes[f"{function.upper()} of {of or 'prices'}"] = [
            bars(rows["lag"].tolist(), rows["value"].round(4).tolist(), function.upper(), BLUE),
            *(
                curve(ends, [at, at], "95% bound", RED, width=1, dash="dot")
                for at in (bound, -bound)
            ),
        ]
    return small_multiples(panes, 2, 190)


def draw_periodogram(panel: Panel) -> Figure:
    found = periodogram(panel)
    periods = found["period_steps"]
    traces = [
        line(periods, found["noise_low"], "noise", GREY, width=0, showlegend=False),
        line(
            periods,
            found["noise_high"],
            "noise",
            GREY,
            width=0,
            fill="tonexty",
            fillcolor="#e9ecef",
        ),
        line(periods, found["power"], "power", BLUE),
    ]
    return figure(traces, xaxis={"type": "log", "tickvals": [2, 3, 5, 10, 25, 50, 100, 250]})


def loss_traces(losses: Mapping[str, Sequence[float]]) -> list[Trace]:
    epochs = np.arange(1, 1 + max(map(len, losses.values())))
    return named_curves(epochs, losses, width=1.2)
