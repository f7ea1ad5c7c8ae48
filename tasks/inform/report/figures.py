"""The building blocks of the report's charts, as the plain JSON that Plotly draws."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

Trace = dict[str, Any]
Figure = dict[str, Any]
GOLD, INK, GREY, RED, BLUE = "#b07d0a", "#22272e", "#8b949e", "#c62828", "#1f6fb2"
# In the report each gives way to a variable of the style sheet, which has a dark value too.
THEMED = {GOLD: "--gold", INK: "--ink", GREY: "--muted", RED: "--red", BLUE: "--blue"}


def to_json(column: "pd.Series[Any]") -> list[Any]:
    if pd.api.types.is_datetime64_any_dtype(column):
        return list(np.datetime_as_string(column.to_numpy(), "D").tolist())
    values = column.to_numpy(float).tolist()
    return [None if math.isnan(value) else float(f"{value:.7g}") for value in values]


def line(
    x: "pd.Series[Any]", y: "pd.Series[Any]", name: str, colour: str | None = None, **style: Any
) -> Trace:
    drawn = {"width": style.pop("width", 1.5)}
    if colour:
        drawn["color"] = colour
    if colour or "dash" in style:
        drawn["dash"] = style.pop("dash", "solid")
    return {"x": to_json(x), "y": to_json(y), "name": name, "mode": "lines", "line": drawn, **style}


def dots(
    x: "pd.Series[Any]", y: "pd.Series[Any]", name: str, colour: str, size: int = 4, **style: Any
) -> Trace:
    marker = {"color": colour, "size": size, "symbol": style.pop("symbol", "circle")}
    return {
        "x": to_json(x),
        "y": to_json(y),
        "name": name,
        "mode": "markers",
        "marker": marker,
        **style,
    }


def bars(labels: Sequence[Any], values: Sequence[Any], name: str, colour: str) -> Trace:
    return {
        "type": "bar",
        "x": list(labels),
        "y": list(values),
        "name": name,
        "marker": {"color": colour},
    }


def band(rows: pd.DataFrame, level_pct: int, name: str, opacity: float) -> list[Trace]:
    days, shade = rows["target_date"], f"rgba(214, 158, 30, {opacity})"
    return [
        line(days, rows[f"lo{level_pct}"], name, shade, width=0, showlegend=False),
        line(days, rows[f"hi{level_pct}"], name, shade, width=0, fill="tonexty", fillcolor=shade),
    ]


def figure(traces: list[Trace], **layout: Any) -> Figure:
    return {"data": traces, "layout": layout}


def small_multiples(
    panes: dict[str, list[Trace]],
    columns: int,
    pane_height_px: int,
    *,
    has_short_ticks: bool = False,
) -> Figure:
    """One titled pane for each entry."""
    traces, titles = [], []
    layout: dict[str, Any] = {}
    for number, (title, pane) in enumerate(panes.items(), start=1):
        suffix = number if number > 1 else ""
        traces += [{**trace, "xaxis": f"x{suffix}", "yaxis": f"y{suffix}"} for trace in pane]
        titles.append(
            {"text": title, "xref": f"x{suffix} domain", "yref": f"y{suffix} domain"}
            | {"x": 0, "y": 1, "xanchor": "left", "yanchor": "bottom", "showarrow": False}
        )
        if has_short_ticks:
            layout[f"xaxis{suffix}"] = {"tickformat": "~s", "nticks": 4, "tickangle": 0}
    rows = -(-len(panes) // columns)
    grid = {"rows": rows, "columns": columns, "pattern": "independent", "xgap": 0.3, "ygap": 0.42}
    height = 60 + rows * pane_height_px
    return figure(traces, grid=grid, annotations=titles, showlegend=False, height=height, **layout)
