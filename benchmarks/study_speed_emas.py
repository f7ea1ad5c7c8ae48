"""Our side of study_speed.py. Takes the file and configuration names; prints SMAPEs as JSON."""

import gc
import json
import sys
from pathlib import Path


def main(path: str, *names: str) -> None:
    from tasks.lab.studies import antam_protocol as study
    from tasks.lab.studies.inputs import read_file

    table, (*folds, _test_fold) = study.lay_out(read_file(Path(path), study.SERIES))
    chosen = [of for of in study.CONFIGURATIONS if of.name in names]
    forecasts = study.forecast_folds(table, folds, chosen)
    smapes_pct = {name: study.score_folds(table, folds, of)[0] for name, of in forecasts.items()}
    print(json.dumps(smapes_pct))


if __name__ == "__main__":
    # The garbage collector is set as in the emas command.
    gc.set_threshold(100_000)
    main(*sys.argv[1:])
    gc.freeze()
