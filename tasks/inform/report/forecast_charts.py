"""Charts of the forecasts, and of how earlier ones turned out."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from tasks.forecast.evaluation.metrics import symmetric_errors_pct
from tasks.inform.report.figures import (
    BLUE,
    GOLD,
    GREY,
    INK,
    RED,
    Figure,
    Trace,
    band,
    dots,
    figure,
    line,
)
from tasks.inform.report.snapshot import Horizon
from tasks.inform.wording import Wording
from warehouse.report_data import TargetData

_HISTORY_ROWS = 750
_PAST_POSTINGS = 75
_SMAPE_POSTINGS = 20
_PATH_POINTS = 80
_KIND_MARKS = {
    "live": (GOLD, "circle"),
    "rehearsal": (GOLD, "circle-open"),
    "replay": (BLUE, "diamond"),
    "backtest": (GREY, "x"),
}
_SYMBOLS = ("circle", "square", "diamond", "triangle-up", "x", "star")


def draw_forecasts(
    data: TargetData, target: str, model: str, horizons: Sequence[Horizon], say: Wording
) -> dict[str, Figure]:
    known = data.panel[(data.panel["series"] == target) & ~data.panel["is_imputed"]].tail(
        _HISTORY_ROWS
    )
    history = line(known["date"], known["value"], say("actual"), INK, meta="history")
    # Far steps are thinned, since every model's whole path would be most of the page's weight.
    steps = np.geomspace(1, data.forecasts["step"].max(), _PATH_POINTS).round()
    drawn = data.forecasts["step"].isin([*steps, *(horizon.step for horizon in horizons)])
    paths = {str(name): rows for name, rows in data.forecasts[drawn].groupby("model")}

    styles: dict[str, dict[str, Any]] = {
        "naive": {"colour": GREY, "dash": "dash"},
        model: {"colour": GOLD, "width": 3},
    }

    def path(name: str) -> Trace:
        return line(paths[name]["target_date"], paths[name]["value"], name, **styles.get(name, {}))

    ranges = band(paths[model], 95, say("range95"), 0.15) + band(
        paths[model], 80, say("range80"), 0.3
    )
    charts = {
        "fan": figure([*ranges, history, *map(path, dict.fromkeys(("naive", model)))], height=440),
        "models": figure([history, *map(path, paths)], height=440),
    }
    if len(data.past):
        charts |= {
            "past": _draw_past(data.past, model, say),
            "smape": _draw_smape(data, model, say),
        }
    return charts


def draw_calibration(
    data: TargetData, model: str, steps: Mapping[int, str], say: Wording
) -> Figure | None:
    if (held := data.calibration[data.calibration["model"] == model]).empty:
        return None
    ends = pd.Series([0, 100])
    traces = [line(ends, ends, say("calibration_ideal"), GREY, dash="dash", hoverinfo="skip")]
    for step, symbol in zip(sorted({*steps} & {*held["step"]}), _SYMBOLS, strict=False):
        rows = held[held["step"] == step]
        count = say.number(rows["independent_n"].iloc[0], 0)
        name = say("calibration_step", span=steps[step], count=count)
        marks = {"mode": "lines+markers", "marker": {"symbol": symbol, "size": 8}}
        traces.append(line(rows["nominal_pct"], rows["observed_pct"], name, width=1) | marks)
    axis = {"tickvals": [10, 50, 90], "range": [-4, 104]}
    return figure(
        traces,
        height=440,
        xaxis={**axis, "title": {"text": say("calibration_promised")}},
        yaxis={**axis, "title": {"text": say("calibration_found")}},
        legend={"y": -0.22},
    )


def _draw_past(past: pd.DataFrame, model: str, say: Wording) -> Figure:
    rows = past.tail(_PAST_POSTINGS).rename(columns={"date": "target_date"})
    rows.loc[(rows["kind"] == "live") & ~rows["is_real"], "kind"] = "rehearsal"
    forecasts = [
        dots(
            made["target_date"],
            made["value"],
            f"{model} ({say(str(kind))})",
            _KIND_MARKS[str(kind)][0],
            6,
            symbol=_KIND_MARKS[str(kind)][1],
        )
        for kind, made in rows.groupby("kind")
    ]
    actual = line(rows["target_date"], rows["actual"], say("actual"), INK)
    return figure([*band(rows, 80, say("range80"), 0.3), actual, *forecasts])


def _draw_smape(data: TargetData, model: str, say: Wording) -> Figure:
    traces, rows = [], data.past
    for name, (column, colour) in {"naive": ("naive", GREY), model: ("value", GOLD)}.items():
        errors = symmetric_errors_pct(rows["actual"].to_numpy(), rows[column].to_numpy())
        recent = pd.Series(errors).rolling(_SMAPE_POSTINGS).mean().round(3)
        dash = "dash" if name == "naive" else "solid"
        traces.append(line(rows["date"], recent, name, colour, dash=dash))
    for kind, alerts in data.alerts.groupby("run_kind"):
        name = f"{say('alert')} ({say(str(kind))})"
        labels = [say.get(kind, kind) for kind in alerts["kind"]]
        colour, symbol = (RED, "triangle-up") if kind == "live" else (BLUE, "diamond")
        baseline = pd.Series(0, alerts.index)
        traces.append(
            dots(
                alerts["opened_at"],
                baseline,
                name,
                colour,
                11,
                symbol=symbol,
                text=labels,
                hoverinfo="text+name",
                cliponaxis=False,
            )
        )
    return figure(traces, yaxis={"ticksuffix": "%", "rangemode": "tozero"})
