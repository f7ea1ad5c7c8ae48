"""The demo's home: a simulated market, and settings that keep it apart from the real one."""

import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date, datetime, timedelta
from pathlib import Path

from schemas.common.clock import ORIGIN_TIME, morning_of, now
from schemas.errors import InputRefusedError
from schemas.home import Home
from schemas.source_settings import SourceSettings
from tasks.lab.simulation.server import serving, source_variables
from tasks.lab.simulation.sites import SimulatedSites
from warehouse.locks import writer_lock

_HISTORY_DAYS = 3 * 365
# Days ago, and the rest of the row. The prices suit the simulated market's level on the last day.
_EXAMPLE_LEDGER = (
    (900, "buy,Antam,10,"),
    (400, "buy,Antam,5,"),
    (90, "sell,Antam,5,"),
    (45, "buy,UBS,2,4950000"),
    (30, "buy,Antam,1,"),
    (14, "buy,Pegadaian savings,0.2083,500000"),
)
_MARK = "# Written by `emas demo`, which rebuilds this home. Its prices are simulated."
# Any other variable could send made-up alerts to real people, or bring real prices in.
_VARIABLES_KEPT = ("EMAS_HOME", "EMAS_WORKERS", "EMAS_LANGUAGE", "EMAS_MODELS", "EMAS_HORIZON")


@contextmanager
def demo_market(home: Home) -> Iterator[datetime]:
    """Empty the home and point the sources at simulated sites. Yields the latest morning."""
    for name in [name for name in os.environ if name.upper().startswith("EMAS_")]:
        if name.upper() not in _VARIABLES_KEPT:
            del os.environ[name]
    moment = now()
    sites = SimulatedSites(moment, _HISTORY_DAYS, has_quotes=True, familiar_on=moment.date())
    with serving(sites) as url:
        _reset(home)
        os.environ.update(source_variables(sites, url), no_proxy="127.0.0.1")
        # They are off in the file, so that a later run in this home calls no real site.
        usual = [name for name, site in SourceSettings().sites.items() if site.enabled]
        os.environ.update({f"EMAS_SOURCES__{name.upper()}__ENABLED": "true" for name in usual})
        yield morning_of((sites.now - timedelta(hours=ORIGIN_TIME.hour)).date())


def write_example_holdings(home: Home, today: date) -> Path:
    """Write an invented ledger, with a sale, a second brand and savings."""
    path = home.root / "bars.csv"
    lines = (f"{today - timedelta(days_ago)},{rest}\n" for days_ago, rest in _EXAMPLE_LEDGER)
    path.write_text("date,type,product,grams,total\n" + "".join(lines), "utf-8")
    return path


def _reset(home: Home) -> None:
    written = home.settings_file.read_text("utf-8") if home.settings_file.exists() else None
    if not (written or "").startswith(_MARK) and (written or home.published_file.exists()):
        raise InputRefusedError(f"{home.root} was not made by `emas demo`. Move it away first.")
    with writer_lock(home, wait_seconds=600):
        lines = [_MARK, "backtest_years = 1", "sources.is_simulated = true"]
        lines += [f"sources.{site}.enabled = false" for site in SourceSettings().sites]
        home.settings_file.write_text("\n".join(lines) + "\n", "utf-8")
        copies = (*home.private_file.parent.glob("*.duckdb*"), *home.backups.glob("scheduled-*"))
        for file in (home.published_file, *copies):
            file.unlink(missing_ok=True)
        for folder in (home.reports, home.raw_replies, home.cache):
            shutil.rmtree(folder, ignore_errors=True)
