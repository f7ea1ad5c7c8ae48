"""The kinds of figure that the studies share, drawn with the report's building blocks."""

import html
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
from tasks.inform.wording import Wording
from tasks.lab.studies.contract import ENGLISH
from tasks.lab.studies.experiment import Experiment

_COLOURS = (BLUE, RED, "#2ca02c", "#9467bd", GOLD, "#17becf", "#e377c2", "#ff7f0e", "#8c564b")
_SHADE = "#e9ecef"
_MAX_POINTS = 1000


def curve(x: Any, y: Any, name: str, colour: str | None = None, **style: Any) -> Trace:
    if len(x) == 1:
        style["mode"] = "markers"
    thinned = slice(None, None, max(len(x) // _MAX_POINTS, 1))
    return line(pd.Series(x[thinned]), pd.Series(y[thinned]), name, colour, **style)


def named_curves(x: Any, by_name: Mapping[str, Any], **style: Any) -> list[Trace]:
    return [
        curve(x, y, name, _COLOURS[at % len(_COLOURS)], **style)
        for at, (name, y) in enumerate(by_name.items())
    ]


def forecast_traces(
    dates: Days, actual: Floats, forecasts: Mapping[str, Floats], words: Wording = ENGLISH
) -> list[Trace]:
    models = {name: path for name, path in forecasts.items() if name != "naive"}
    return [
        curve(dates, actual, words("actual"), INK, width=2),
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


def draw_folds(table: Panel, folds: Mapping[str, Fold], words: Wording = ENGLISH) -> Figure:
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
                "name": words(part),
                "mode": "lines",
                "line": {"color": colour, "width": width_px},
            }
        )
    rows = {"type": "category", "range": [len(folds) - 0.5, -0.5]}
    return figure(traces, yaxis=rows, hovermode="closest")


def draw_beside_published(labels: Sequence[str], by_source: Mapping[str, Sequence[Any]]) -> Figure:
    """`by_source` has published, ours and naive, in that order."""
    sources = zip(by_source.items(), (GOLD, BLUE, GREY), strict=True)
    traces = [bars(labels, values, name, colour) for (name, values), colour in sources]
    return figure(
        [trace | {"texttemplate": "%{y:.1f}"} for trace in traces], xaxis={"type": "category"}
    )


def draw_correlograms(prices: Floats, words: Wording = ENGLISH) -> Figure:
    found = pd.DataFrame(correlations(prices), columns=["statistic", "lag", "value"])
    bound, panes = 1.96 / np.sqrt(len(prices)), {}
    for statistic, rows in found.groupby("statistic", sort=False):
        function, _, of = str(statistic).partition("_of_")
        ends = rows["lag"].to_numpy()[[0, -1]]
        panes[words(f"of_{of or 'prices'}", function=function.upper())] = [
            bars(rows["lag"].tolist(), rows["value"].round(4).tolist(), function.upper(), BLUE),
            *(
                curve(ends, [at, at], words("bound"), RED, width=1, dash="dot")
                for at in (bound, -bound)
            ),
        ]
    return small_multiples(panes, 2, 190)


def draw_periodogram(panel: Panel) -> Figure:
    found = periodogram(panel)
    periods = found["period_steps"]
    noise = _shade_between(periods, found["noise_low"], found["noise_high"], "noise")
    traces = [*noise, curve(periods, found["power"], "power", BLUE)]
    return figure(traces, xaxis={"type": "log", "tickvals": [2, 3, 5, 10, 25, 50, 100, 250]})


def loss_traces(losses: Mapping[str, Sequence[float]]) -> list[Trace]:
    epochs = np.arange(1, 1 + max(map(len, losses.values())))
    return named_curves(epochs, losses, width=1.2)


def draw_test(found: Experiment, protocol: str, words: Wording = ENGLISH) -> Figure:
    tested = found.table.rows(slice(found.test_rows.min(), None))
    forecasts = found.mean_forecasts(protocol)
    return _draw_prices(forecast_traces(tested.dates, tested.values, forecasts, words), tested)


def draw_losses(found: Experiment, words: Wording = ENGLISH) -> dict[str, Figure]:
    """By its caption, the figure of each network's training; nothing if there is no network."""
    panes = {}
    for name, outcome in found.outcomes.items():
        if learner := getattr(outcome.fitted, "learner", None):
            of = learner.network
            losses = {words("train"): of.training_losses, words("held_out"): of.held_out_losses}
            panes[name] = loss_traces(losses)
    return {words("losses"): draw_panes(panes, min(len(panes), 2))} if panes else {}


def draw_data(found: Experiment, words: Wording) -> dict[str, Figure]:
    """By caption: the series with its last split, and any further folds and drivers."""
    table, cut = found.table, len(found.training)
    # The two curves share a point, so that no gap shows between them.
    parts = (("train", slice(cut), BLUE), ("test", slice(cut - 1, None), GOLD))
    split = [curve(table.dates[at], table.values[at], words(part), ink) for part, at, ink in parts]
    drawn = {words("split"): _draw_prices(split, table)}
    if len(found.folds) > 1:
        windows = {f"{words('fold')} {at}": fold for at, fold in enumerate(found.folds, 1)}
        drawn[words("windows")] = draw_folds(table, windows, words)
    if drivers := {_as_label(id): driver.values for id, driver in table.drivers.items()}:
        panes = {id: [curve(table.dates, values, id, BLUE)] for id, values in drivers.items()}
        drawn[words("drivers")] = small_multiples(panes, min(len(panes), 2), 190)
    return drawn


def draw_final(table: Panel, final: pd.DataFrame, words: Wording) -> Figure:
    """`final` is indexed by date, and has a column for each model, then the two bounds."""
    recent, dates = table.rows(slice(-4 * len(final), None)), final.index.to_numpy()
    *models, low, high = final.columns
    _, *forecasts = forecast_traces(
        dates, final[low].to_numpy(), {name: final[name].to_numpy() for name in models}
    )
    band = _shade_between(dates, final[low], final[high], words("range"))
    actual = curve(recent.dates, recent.values, words("actual"), INK, width=2)
    return _draw_prices([*band, actual, *forecasts], table)


def _shade_between(x: Any, low: Any, high: Any, name: str) -> list[Trace]:
    return [
        curve(x, low, name, GREY, width=0, showlegend=False),
        curve(x, high, name, GREY, width=0, fill="tonexty", fillcolor=_SHADE),
    ]


def _draw_prices(traces: list[Trace], table: Panel) -> Figure:
    title = _as_label(table.target.unit or table.target.id)
    return figure(traces, yaxis={"title": {"text": title, "standoff": 12}}, height=420)


def _as_label(name: str) -> str:
    """Plotly reads HTML tags in its labels."""
    return html.escape(name, quote=False)
