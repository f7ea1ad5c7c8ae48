"""Nurhambali (IPB, 2023): an LSTM on the world price, by sliding windows and a 60:40 split."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from tasks.forecast.evaluation.metrics import lewis_band, mape_pct, rmse
from tasks.forecast.panel.panel import Panel
from tasks.forecast.panel.splits import Fold, holdout
from tasks.inform.report.figures import BLUE, GOLD, GREY, INK, bars, figure
from tasks.lab.studies import charts
from tasks.lab.studies.contract import Comparison, Options, Row, Shift, Study
from tasks.lab.studies.tables import Observed, training_panel
from tasks.lab.studies.world_protocol import (
    HONEST,
    LOOK_AHEAD,
    NAIVE,
    Network,
    lay_out,
    sliding_windows,
    try_fold,
)

_TRAIN_SHARE = 0.6
# The study's best mean RMSE without early stopping, its deviation, and the epochs that it took.
_PUBLISHED_RMSE: Mapping[Shift, tuple[float, float, int]] = {
    "yearly": (253.8, 147.2, 500),
    "half-yearly": (294.3, 171.6, 100),
    "quarterly": (293.8, 159.8, 100),
}
# On the split, by optimizer, learning rate and epochs.
_PUBLISHED_MAPE_PCT = {
    ("adam", 0.01, 100): 14.25,
    ("adam", 0.01, 500): 18.24,
    ("adam", 0.01, 1000): 18.83,
    ("adam", 0.001, 100): 22.06,
    ("adam", 0.001, 500): 26.94,
    ("adam", 0.001, 1000): 22.67,
    ("rmsprop", 0.01, 100): 12.41,
    ("rmsprop", 0.01, 500): 20.21,
}
_BEST_MAPE_PCT = min(_PUBLISHED_MAPE_PCT.values())
# The mean of its final forecast in each year from 2023 to 2031.
_PUBLISHED_FORECAST = (
    1485.81,
    1687.35,
    1746.72,
    1762.73,
    1774.52,
    1790.17,
    1789.74,
    1792.22,
    1789.89,
)
# The study's batch size divides its training and test days. 56 does so for the windows only.
_STATEFUL_SPLIT = {"batch_size": 293}
# Seeds past these appear only in the split's table and its ranking of seeds.
_MAX_SEEDS_SHOWN = 5
_SCALER_NOTE = (
    "Look-ahead: the scaler sees training and test rows, as in the study. Honest: it sees "
    "training rows only."
)


def run(observed: Observed, options: Options) -> list[Comparison]:
    table = lay_out(observed)
    given = {"epochs": options.epochs, "batch_size": options.batch_size}
    given = {name: value for name, value in given.items() if value}
    for_windows = Network(options.look_back, {"epochs": _PUBLISHED_RMSE[options.shift][2]})
    for_split = Network(options.look_back, {} if options.look_back else _STATEFUL_SPLIT)
    seeded = [for_split.but(**given, seed=seed) for seed in range(options.seeds)]
    shown, fold = seeded[:_MAX_SEEDS_SHOWN], holdout(len(table), _TRAIN_SHARE)
    return [
        _compare_split(table, fold, seeded),
        *([_compare_grid(table, fold, shown, options.epochs)] if options.grid else []),
        *_compare_windows(table, for_windows.but(**given), options.shift, options.window_seeds),
        _compare_final_forecast(table, len(table.dates[fold.test]), shown),
    ]


def _compare_split(table: Panel, fold: Fold, networks: Sequence[Network]) -> Comparison:
    trials = [try_fold(table, fold, network) for network in networks]
    scores = [trial.score(mape_pct) for trial in trials]
    labels = [str(network.params.seed) for network in networks]
    rows = _tabulate("seed", labels, scores, {"mean": None, "median": None, "best": _BEST_MAPE_PCT})
    shown = {
        f"seed {label}": of for label, of in zip(labels, trials[:_MAX_SEEDS_SHOWN], strict=False)
    }
    paths = {name: trial.forecasts[LOOK_AHEAD] for name, trial in shown.items()}
    paths[NAIVE] = trials[0].forecasts[NAIVE]
    ours = [score[LOOK_AHEAD] for score in scores]
    ranked = np.argsort(ours)
    ranks = np.arange(1, len(ours) + 1)
    by_seed = [
        bars(ranks.tolist(), np.round(ours, 2)[ranked].tolist(), "ours", BLUE),
        *(
            charts.curve([0.5, len(ours) + 0.5], [level, level], name, colour, width=2)
            for name, level, colour in (
                (f"published, {_BEST_MAPE_PCT}", _BEST_MAPE_PCT, GOLD),
                (f"naive, {scores[0][NAIVE]:.2f}", scores[0][NAIVE], INK),
            )
        ),
    ]
    honest_band = lewis_band(float(np.mean([score[HONEST] for score in scores])))
    look_back, params = networks[0].look_back, networks[0].params
    reading = f"recursive from {look_back} days" if look_back else "from one horizon earlier"
    return Comparison(
        f"MAPE % on the 60:40 split, {params.epochs} epochs, batches of {params.batch_size}, "
        f"{reading}",
        rows,
        (
            _SCALER_NOTE,
            "The published figure is one run of 100 epochs, the best of eight on this same split. "
            f"{sum(mape <= _BEST_MAPE_PCT for mape in ours)} of our {len(ours)} look-ahead runs "
            "reach it.",
            f"Lewis's band for the honest mean: {honest_band}.",
        ),
        {
            "Forecasts against what happened, in USD/oz": figure(
                charts.forecast_traces(table.dates[fold.test], trials[0].actual, paths)
            ),
            "MAPE % of each seed, best first": figure(by_seed),
            "Training loss by epoch": figure(
                charts.loss_traces({name: trial.losses for name, trial in shown.items()})
            ),
            "Correlograms": charts.draw_correlograms(table.values),
        },
    )


def _compare_grid(
    table: Panel, fold: Fold, networks: Sequence[Network], given_epochs: int | None
) -> Comparison:
    """Repeat the study's search of eight settings for each seed, with new weights in every run."""
    prices, actual = training_panel(table, fold.train).values, table.values[fold.test]
    labels = [
        f"{name}, {rate}, {given_epochs or epochs}" for name, rate, epochs in _PUBLISHED_MAPE_PCT
    ]
    mapes = np.empty((len(labels), len(networks)))
    for row, (optimizer, rate, epochs) in enumerate(_PUBLISHED_MAPE_PCT):
        for column, network in enumerate(networks):
            settings = {
                "optimizer": optimizer,
                "learning_rate": rate,
                "epochs": given_epochs or epochs,
            }
            varied = network.but(**settings, seed=len(labels) * network.params.seed + row)
            mapes[row, column] = mape_pct(
                actual, varied.forecast(prices, len(actual), table.values)[0]
            )
    published, naive = [*_PUBLISHED_MAPE_PCT.values()], mape_pct(actual, prices[-1:])
    rows: list[Row] = []
    for label, theirs, ours in (
        *zip(labels, published, mapes, strict=True),
        ("best of eight", _BEST_MAPE_PCT, mapes.min(axis=0)),
    ):
        rounds = {f"round {at}": mape for at, mape in enumerate(ours.tolist())}
        rows.append({"optimizer, rate, epochs": label, "published": theirs, **rounds, NAIVE: naive})
    medians = np.median(mapes, axis=1).tolist()
    by_source = {"published": published, "our median": medians, NAIVE: [naive] * len(labels)}
    return Comparison(
        "MAPE % of the study's eight settings on the same split",
        rows,
        ("The scaler sees the test rows, and the best of eight is chosen on them.",),
        {"MAPE % by setting": charts.draw_beside_published(labels, by_source)},
    )


def _compare_windows(table: Panel, network: Network, shift: Shift, seeds: int) -> list[Comparison]:
    """Each window's error with the first seed. With more seeds, also the mean error of each."""
    folds = {str(table.dates[fold.test.start]): fold for fold in sliding_windows(table, shift)}
    trials = [try_fold(table, fold, network) for fold in folds.values()]
    mean, deviation, published_epochs = _PUBLISHED_RMSE[shift]
    scores = [trial.score(rmse) for trial in trials]
    panes = {
        f"RMSE {score[LOOK_AHEAD]:.0f}, naive {score[NAIVE]:.0f}": charts.forecast_traces(
            table.dates[fold.test], trial.actual, trial.forecasts
        )
        for fold, trial, score in zip(folds.values(), trials, scores, strict=True)
    }
    title = f"RMSE in USD/oz on {len(folds)} {shift} windows, {network.params.epochs} epochs"
    by_window = Comparison(
        title,
        _tabulate("test from", list(folds), scores, {"mean": mean, "deviation": deviation}),
        (
            _SCALER_NOTE,
            f"The published figure is the best of the grid on these same windows, with "
            f"{published_epochs} epochs.",
            "Ours is one seed. Another seed or another kind of processor gives other figures; "
            "--window-seeds shows the spread.",
        ),
        {
            "The sliding windows": charts.draw_folds(table, folds),
            "Each window's forecast against what happened, in USD/oz": charts.draw_panes(panes, 3),
        },
    )
    if seeds == 1:
        return [by_window]
    scores_by_seed = [scores] + [
        [try_fold(table, fold, network.but(seed=seed)).score(rmse) for fold in folds.values()]
        for seed in range(1, seeds)
    ]
    means = [
        {name: float(np.mean([s[name] for s in of])) for name in of[0]} for of in scores_by_seed
    ]
    labels = [str(seed) for seed in range(seeds)]
    rows = _tabulate("seed", labels, means, {"median": None, "best": mean})
    return [by_window, Comparison(f"Mean {title}, by seed", rows)]


def _compare_final_forecast(table: Panel, horizon: int, networks: Sequence[Network]) -> Comparison:
    years = table.future_dates(horizon).astype("datetime64[Y]")
    labels, means = np.unique(years), {}
    for network in networks:
        path, _ = network.forecast(table.values, horizon, table.values)
        means[f"seed {network.params.seed}"] = [path[years == year].mean() for year in labels]
    columns = {"published": _PUBLISHED_FORECAST, **means, NAIVE: [table.values[-1]] * len(labels)}
    numbers = labels.astype(str).astype(int)
    traces = [
        charts.curve(numbers, columns["published"], "published", INK, width=3),
        *charts.named_curves(numbers, means),
        charts.curve(numbers, columns[NAIVE], NAIVE, GREY, dash="dash"),
    ]
    return Comparison(
        f"The final forecast of {horizon:,} days: its mean in each year, in USD/oz",
        [
            {"year": str(year)} | {name: of[at] for name, of in columns.items()}
            for at, year in enumerate(labels)
        ],
        ("It is not scored. Its shape shows whether the network is the study's.",),
        {"The final forecast, in USD/oz": figure(traces)},
    )


def _tabulate(
    heading: str,
    labels: Sequence[str],
    scores: Sequence[dict[str, float]],
    published_by_summary: Mapping[str, float | None],
) -> list[Row]:
    frame = pd.DataFrame(scores)
    summaries = {
        "mean": frame.mean(),
        "median": frame.median(),
        "best": frame.min(),
        "deviation": frame.std(),
    }
    rows: list[Row] = [
        {heading: label, "published": None, **score}
        for label, score in zip(labels, scores, strict=True)
    ]
    return rows + [
        {
            heading: name,
            "published": published,
            **dict(zip(scores[0], summaries[name], strict=True)),
        }
        for name, published in published_by_summary.items()
    ]


STUDY = Study(
    "lstm",
    "LSTM on the world price (Nurhambali, IPB, 2023)",
    ("gold_lbma_pm",),
    run,
    takes_options=True,
)
