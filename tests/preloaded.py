"""What the fork server of tests/forking.py imports once, for every process that it then starts."""

import gc
from importlib import import_module

from tasks.forecast.fingerprint import code_version, modelling_code_digest

gc.disable()
for module in (
    "flows.cli",
    "flows.deployments",
    "flows.backtest",
    "flows.launch",
    "apprise",
    "arch.bootstrap",
    "fastapi",
    "graphviz",
    "great_expectations.render.renderer.site_builder",
    "hypothesis",
    "optuna",
    "prefect.flow_engine",
    "prefect.task_engine",
    "pytest",
    "scipy.signal",
    "statsmodels.tsa.api",
):
    import_module(module)
# These are cached. Apprise loads its plugins for the first address that it reads.
import_module("apprise").Apprise.instantiate("json://127.0.0.1")
code_version()
modelling_code_digest()
gc.freeze()
gc.enable()
