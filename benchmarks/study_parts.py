"""Where our side of study_speed.py spends its processor time, one part after another.

python -m benchmarks.study_parts PATH/master.csv
"""

import gc
import os
import sys
from collections import Counter
from contextlib import contextmanager
from pathlib import Path

seconds = Counter()


@contextmanager
def counting(part):
    before = os.times()
    yield
    user, system, stan_user, stan_system, _ = (
        now - then for now, then in zip(os.times(), before, strict=True)
    )
    seconds[part] += user + system
    seconds["Stan, in processes of its own"] += stan_user + stan_system


def main(path):
    with counting("Importing emas, NumPy and pydantic"):
        from tasks.lab.studies import antam_protocol as study
        from tasks.lab.studies.inputs import read_file
        from tasks.lab.studies.tables import training_panel
    with counting("Reading the file"):
        table, (*folds, _test_fold) = study.lay_out(read_file(Path(path), study.SERIES))
    for configuration in (of for of in study.CONFIGURATIONS if of.published):
        library = configuration.name.removesuffix("_multi")
        with counting(f"Importing for {library}"):
            configuration.load_library()
        with counting(f"Fits and forecasts of {library}"):
            for fold in folds:
                configuration.forecast(training_panel(table, fold.train), table.rows(fold.test))
    for part, taken in [*seconds.items(), ("In all", seconds.total())]:
        print(f"{part:40}{taken:6.2f} s")


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    # As in the emas command.
    gc.set_threshold(100_000)
    main(sys.argv[1])
