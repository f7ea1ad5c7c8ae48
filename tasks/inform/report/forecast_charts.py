"""Charts of the forecasts, and of how earlier ones turned out."""

from typing import Any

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
from tasks.inform.report.wording import Wording
from warehouse.report_data import TargetData

_HISTORY_ROWS = 750
_PAST_POSTINGS = 75
_SMAPE_POSTINGS = 20
_KIND_COLOURS = {"live": GOLD, "replay": BLUE, "backtest": GREY}


def draw_forecasts(data: TargetData, target: str, model: str, say: Wording) -> dict[str, Figure]:
    known = data.panel[(data.panel["series"] == target) & ~data.panel["is_imputed"]].tail(
        _HISTORY_ROWS
    )
    history = line(known["date"], known["value"], say("actual"), INK, meta="history")
    paths = {str(name): rows for name, rows in data.forecasts.groupby("model")}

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
    if (data.past["model"] == model).any():
        charts |= {
            "past": _draw_past(data.past, model, say),
            "smape": _draw_smape(data, model, say),
        }
    return charts


def _draw_past(past: pd.DataFrame, model: str, say: Wording) -> Figure:
    rows = past[past["model"] == model].tail(_PAST_POSTINGS)
    forecasts = [
        dots(
            made["target_date"],
            made["value"],
            f"{model} ({say(str(kind))})",
            _KIND_COLOURS[str(kind)],
            6,
        )
        for kind, made in rows.groupby("kind")
    ]
    actual = line(rows["target_date"], rows["actual"], say("actual"), INK)
    return figure([*band(rows, 80, say("range80"), 0.3), actual, *forecasts])


def _draw_smape(data: TargetData, model: str, say: Wording) -> Figure:
    traces = []
    for name, colour in {"naive": GREY, model: GOLD}.items():
        rows = data.past[data.past["model"] == name]
        errors = symmetric_errors_pct(rows["actual"].to_numpy(), rows["value"].to_numpy())
        traces.append(
            line(
                rows["target_date"], pd.Series(errors).rolling(_SMAPE_POSTINGS).mean(), name, colour
            )
        )
    for kind, alerts in data.alerts[data.alerts["model"] == model].groupby("run_kind"):
        name, labels = f"{say('alert')} ({say(str(kind))})", [say(kind) for kind in alerts["kind"]]
        colour = RED if kind == "live" else BLUE
        baseline = pd.Series(0, alerts.index)
        traces.append(
            dots(
                alerts["opened_at"],
                baseline,
                name,
                colour,
                11,
                text=labels,
                hoverinfo="text",
                cliponaxis=False,
            )
        )
    return figure(traces, yaxis={"ticksuffix": "%", "rangemode": "tozero"})
