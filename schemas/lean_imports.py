"""Importing a library without the optional companions that emas never uses through it.

Prophet would load Matplotlib for its plots, say, and XGBoost scikit-learn for its estimators. Each
costs a process about half a second and 40 MB.
"""

import sys
from contextvars import ContextVar
from importlib import import_module
from typing import Any

_hidden: ContextVar[tuple[str, ...]] = ContextVar("hidden_packages", default=())


class _Hider:
    """Unlike a blank in `sys.modules`, it hides nothing from other threads."""

    def find_spec(self, name: str, path: object, target: object = None) -> None:
        if name in _hidden.get():
            raise ModuleNotFoundError(f"{name} is not loaded for this import", name=name)


sys.meta_path.insert(0, _Hider())


def import_without(library: str, *companions: str) -> Any:
    """The library finds the companions missing. Anything else can still import them."""
    token = _hidden.set(companions)
    try:
        return import_module(library)
    finally:
        _hidden.reset(token)
