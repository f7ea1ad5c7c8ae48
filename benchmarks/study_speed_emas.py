"""Our side of study_speed.py. Takes the file and configuration names; prints SMAPEs as JSON."""

import json
import sys
from pathlib import Path

from tasks.lab.studies.antam_folds import PUBLISHED, STUDY, forecast_folds, lay_out, score_folds
from tasks.lab.studies.inputs import read_file


def main(path: str, *names: str) -> None:
    table, (*folds, _test_fold) = lay_out(read_file(Path(path), STUDY.series))
    chosen = [configuration for configuration in PUBLISHED if configuration.name in names]
    forecasts = {c.name: forecast_folds(table, folds, c) for c in chosen}
    print(json.dumps({name: score_folds(table, folds, of)[0] for name, of in forecasts.items()}))


if __name__ == "__main__":
    main(*sys.argv[1:])
