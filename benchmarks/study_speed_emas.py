"""Our side of study_speed.py. Takes the file and configuration names; prints SMAPEs as JSON."""

import json
import sys
from pathlib import Path

from tasks.lab.studies.antam_folds import PUBLISHED, STUDY, lay_out, score_folds
from tasks.lab.studies.inputs import read_file


def main(path: str, *names: str) -> None:
    table, (*folds, _test_fold) = lay_out(read_file(Path(path), STUDY.series))
    chosen = [configuration for configuration in PUBLISHED if configuration.name in names]
    print(json.dumps({c.name: score_folds(table, folds, c)[0] for c in chosen}))


if __name__ == "__main__":
    main(*sys.argv[1:])
