"""The demo's home: a simulated market, and settings that keep it apart from the real one."""

import os
import shutil
from datetime import datetime, timedelta

from schemas.clock import morning_of, now
from schemas.errors import InputRefusedError
from schemas.home import Home
from schemas.series import SIMULATED_SOURCE
from schemas.settings import load_settings
from schemas.source_settings import SourceSettings
from tasks.quality.intake import admit
from tasks.simulation.market import simulate_market
from warehouse.observations import start_load
from warehouse.writer import open_writer, writer_lock

_HISTORY = timedelta(days=3 * 365)
_MARK = "# Written by `emas demo`, which rebuilds this home. Its prices are simulated."
# Any other variable could send made-up alerts to real people, or bring real prices in.
_VARIABLES_KEPT = ("EMAS_HOME", "EMAS_WORKERS", "EMAS_LANGUAGE", "EMAS_MODELS", "EMAS_HORIZON")


def build_demo_home(home: Home) -> datetime:
    """Returns the morning from which to forecast."""
    for name in [name for name in os.environ if name.upper().startswith("EMAS_")]:
        if name.upper() not in _VARIABLES_KEPT:
            del os.environ[name]
    is_ours = home.settings_file.exists() and home.settings_file.read_text("utf-8").startswith(
        _MARK
    )
    if not is_ours and (home.published_file.exists() or home.settings_file.exists()):
        raise InputRefusedError(f"{home.root} was not made by `emas demo`. Move it away first.")

    with writer_lock(home, wait_seconds=600):
        _write_settings(home)
        for file in (home.published_file, *home.private_file.parent.glob("*.duckdb*")):
            file.unlink(missing_ok=True)
        shutil.rmtree(home.reports, ignore_errors=True)
        settings, today = load_settings(home), now().date()
        readings = simulate_market(today - _HISTORY, today - timedelta(days=1))
        with open_writer(home, settings) as writer:
            with writer.transaction():
                load_id = start_load(writer, "import", SIMULATED_SOURCE)
                admit(writer, settings.catalogue, load_id, readings, received_at=morning_of(today))
            writer.publish()
    return morning_of(today)


def _write_settings(home: Home) -> None:
    sources = [name for name, source in SourceSettings() if hasattr(source, "enabled")]
    lines = [_MARK, "backtest_years = 1", *(f"sources.{name}.enabled = false" for name in sources)]
    home.settings_file.write_text("\n".join(lines) + "\n", "utf-8")
