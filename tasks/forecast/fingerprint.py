"""Digests of code and data, by which results are recorded and reused."""

import hashlib
from collections.abc import Iterable
from functools import cache
from importlib.metadata import distributions, version
from pathlib import Path

import pandas as pd

_ROOT = Path(__file__).parents[2]
_NUMERICAL_LIBRARIES = (
    "numpy",
    "pandas",
    "holidays",
    "scipy",
    "scikit-learn",
    "statsmodels",
    "prophet",
    "xgboost",
    "tensorflow",
    "keras",
)
_ALL_CODE = ("flows/**/*.py", "tasks/**/*.py", "warehouse/**/*.py", "schemas/**/*.py")
# The files that can change a model's forecast. A test checks that they import no others.
_MODELLING_CODE = (
    "schemas/**/*.py",
    "tasks/forecast/fingerprint.py",
    "tasks/forecast/fits/training.py",
    *(
        f"tasks/forecast/{package}/*.py"
        for package in ("custom", "diagnostics", "engines", "models", "panel")
    ),
)


def digest_of(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:16]


def data_fingerprint(spans: pd.DataFrame) -> str:
    return digest_of(pd.util.hash_pandas_object(spans, index=False).to_numpy().tobytes())


@cache
def code_version() -> str:
    return f"{version('emas')}+{_digest_code(_ALL_CODE)}"


@cache
def modelling_code_digest() -> str:
    """Changes when a modelling file is edited or moved, or a numerical library is upgraded."""
    return _digest_code(_MODELLING_CODE)


def _digest_code(patterns: Iterable[str]) -> str:
    files = sorted(path for pattern in patterns for path in _ROOT.glob(pattern))
    # The names count too, because a pickled fit names the modules of its classes.
    sources = [(path.relative_to(_ROOT).as_posix(), path.read_bytes()) for path in files]
    return digest_of(sources, library_versions())


@cache
def library_versions() -> dict[str, str]:
    return {
        name: installed.version
        for library in _NUMERICAL_LIBRARIES
        for name in (library, f"{library}-cpu")
        for installed in distributions(name=name)
    }
