"""The studies, by name or by number."""

from schemas.errors import InputRefusedError
from tasks.lab.studies import antam_folds, arima_studies, world_lstm
from tasks.lab.studies.contract import Study

STUDIES = (
    antam_folds.STUDY,
    world_lstm.STUDY,
    arima_studies.ARIMA_LSTM_STUDY,
    arima_studies.ARIMA_HOLT_STUDY,
    arima_studies.ARIMA_ANN_STUDY,
)


def find_study(name_or_number: str) -> Study:
    for number, study in enumerate(STUDIES, start=1):
        if name_or_number.lower().replace("_", "-") in (str(number), study.name):
            return study
    choices = ", ".join(f"{number} or {study.name}" for number, study in enumerate(STUDIES, 1))
    raise InputRefusedError(f"Unknown study {name_or_number!r}. Choose from {choices}.")
