"""Digests of code and data, by which results are recorded and reused."""

import hashlib
from functools import cache
from importlib.metadata import distributions, version
from pathlib import Path

import pandas as pd

_ROOT = Path(__file__).parents[2]
_NUMERICAL_LIBRARIES = (
    "numpy",
    "scipy",
    "statsmodels",
    "prophet",
    "xgboost",
    "tensorflow",
    "keras",
)
_PRODUCT = ("flows/**/*.py", "tasks/**/*.py", "warehouse/**/*.py", "schemas/**/*.py")
_MODELLING = (
    "tasks/models/*.py",
    "tasks/panel/*.py",
    "tasks/diagnostics/granger.py",
    "tasks/evaluation/splits.py",
    "tasks/forecasting/training.py",
)


def digest_of(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:16]


def data_fingerprint(spans: pd.DataFrame) -> str:
    return digest_of(pd.util.hash_pandas_object(spans, index=False).to_numpy().tobytes())


def code_version() -> str:
    return f"{version('emas')}+{_digest_code(_PRODUCT)}"


def modelling_code_digest() -> str:
    """Changes only with code that can change a model's forecast."""
    return _digest_code(_MODELLING)


@cache
def _digest_code(patterns: tuple[str, ...]) -> str:
    files = sorted(path for pattern in patterns for path in _ROOT.glob(pattern))
    libraries = [
        installed.version
        for library in _NUMERICAL_LIBRARIES
        for name in (library, f"{library}-cpu")
        for installed in distributions(name=name)
    ]
    return digest_of([path.read_bytes() for path in files], libraries)
