"""Digests of code and data, by which results are recorded and reused."""

import ast
import hashlib
import threading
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
_PACKAGES = ("flows", "tasks", "warehouse", "schemas")
# The modelling code is these modules, and all of our own that they import, at any depth.
_MODELLING = ("tasks.forecast.fits.training", "tasks.forecast.models.registry")
# Tasks ask from many threads at once, and Python 3.11 can fail when two of them parse.
_PARSING = threading.Lock()


def digest_of(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:16]


def data_fingerprint(spans: pd.DataFrame) -> str:
    return digest_of(pd.util.hash_pandas_object(spans, index=False).to_numpy().tobytes())


@cache
def code_version() -> str:
    files = sorted(path for package in _PACKAGES for path in (_ROOT / package).rglob("*.py"))
    digest = digest_of([path.read_bytes() for path in files], _library_versions())
    return f"{version('emas')}+{digest}"


@cache
def modelling_code_digest() -> str:
    """Changes with code that can change a model's forecast, but not when a file is moved."""
    with _PARSING:
        return digest_of(sorted(_digest_modelling_modules().values()), _library_versions())


def modelling_layout_digest() -> str:
    """Changes when a file is moved. A pickled fit names the modules of its classes."""
    with _PARSING:
        return digest_of(sorted(_digest_modelling_modules()))


@cache
def _digest_modelling_modules() -> dict[str, str]:
    digests: dict[str, str] = {}

    def digest_module(module: str) -> str:
        if module not in digests:
            tree = ast.parse(_file_of(module).read_bytes())
            statements = tree.body[1:] if ast.get_docstring(tree) else tree.body
            # An import counts by the code that it brings, wherever that is kept.
            brought = [
                (alias.name, alias.asname or "", digest_module(_origin(node.module, alias.name)))
                for node in ast.walk(tree)
                if isinstance(node, ast.ImportFrom) and node.module and _is_own_import(node)
                for alias in node.names
            ]
            logic = [ast.unparse(node) for node in statements if not _is_own_import(node)]
            digests[module] = digest_of(logic, sorted(brought))
        return digests[module]

    for module in _MODELLING:
        digest_module(module)
    return digests


def _is_own_import(node: ast.stmt) -> bool:
    return isinstance(node, ast.ImportFrom) and (node.module or "").split(".")[0] in _PACKAGES


def _origin(module: str, name: str) -> str:
    return module if _file_of(module).exists() else f"{module}.{name}"


def _file_of(module: str) -> Path:
    return _ROOT.joinpath(*module.split(".")).with_suffix(".py")


@cache
def _library_versions() -> list[str]:
    return [
        installed.version
        for library in _NUMERICAL_LIBRARIES
        for name in (library, f"{library}-cpu")
        for installed in distributions(name=name)
    ]
