"""PyCaret's side of study_speed.py, run in PyCaret's environment with the same arguments."""

import json
import sys

import pandas as pd
from pycaret.time_series import TSForecastingExperiment

_FOLDS, _TEST_ROWS = 3, 730
# PyCaret's name for each model, and the study's settings.
_MODELS = {
    "prophet": (
        "prophet",
        {
            "changepoint_prior_scale": 0.016439324494196616,
            "holidays_prior_scale": 0.01095960453692584,
            "seasonality_prior_scale": 7.886714129990491,
        },
    ),
    "prophet_multi": (
        "prophet",
        {
            "changepoint_prior_scale": 0.040820721203399565,
            "holidays_prior_scale": 0.21751953118777642,
            "seasonality_prior_scale": 0.014936568554617629,
        },
    ),
    "xgboost": ("xgboost_cds_dt", {}),
    "xgboost_multi": ("xgboost_cds_dt", {}),
    "stl": ("stlf", {"sp": 8}),
}


def main(path: str, *names: str) -> None:
    table = pd.read_csv(path, index_col=0, parse_dates=True).asfreq("B")
    target = table.columns[0]
    experiments, smapes_pct = {}, {}
    for name in names:
        has_drivers = name.endswith("_multi")
        if has_drivers not in experiments:
            experiments[has_drivers] = TSForecastingExperiment().setup(
                table if has_drivers else table[[target]],
                target=target,
                fh=_TEST_ROWS,
                fold=_FOLDS,
                session_id=0,
                verbose=False,
            )
        experiment, (model, settings) = experiments[has_drivers], _MODELS[name]
        experiment.create_model(model, verbose=False, **settings)
        smapes_pct[name] = (100 * experiment.pull()["SMAPE"].iloc[:_FOLDS]).tolist()
    print(json.dumps(smapes_pct))


if __name__ == "__main__":
    main(*sys.argv[1:])
