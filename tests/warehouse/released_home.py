"""A home that a release really wrote, and what must be left of it after an upgrade."""

import os
import shutil
import subprocess
import sys
from collections import Counter
from datetime import date
from pathlib import Path
from tempfile import TemporaryDirectory

import duckdb

from tests.commands import ROOT
from warehouse.format import MIGRATIONS

# The commit of each released format.
RELEASES = {1: "4ab0846", 6: "6ec8051", 8: "000bc07"}
# The date whose last correction the first release backdated, so its rows are meant to differ.
CORRECTED = date(2020, 1, 31)
_NEXT_RATE = date(2022, 9, 20)
# Copies of the running release's catalogue, which gains series and sources.
CATALOGUES = ("store.series", "main.series")


def write_released_home(root, format=1):
    """A later format is written over the home of the release before it."""
    with TemporaryDirectory() as folder:
        code = Path(folder)
        archive = ["git", "archive", "-o", code / "code.zip", RELEASES[format]]
        subprocess.run(archive, cwd=ROOT, check=True)
        shutil.unpack_archive(code / "code.zip", code)
        script = Path(__file__).with_name(f"write_format_{format}.txt")
        script = shutil.copy(script, code / "write.py")
        # That release refuses the addresses of later sites. It asks only an imitation of its own.
        declared = (code / "schemas" / "source_settings.py").read_text().upper()
        variables = {
            name: value
            for name, value in os.environ.items()
            if not name.startswith("EMAS_SOURCES__") or f" {name.split('__')[1]}:" in declared
        } | {"EMAS_HOME": str(root), "PYTHONPATH": str(code)}
        subprocess.run([sys.executable, script], cwd=code, env=variables, check=True)


def read_contents(file, format=1):
    """The columns and rows of each table and view of a warehouse in a released format."""
    with duckdb.connect(file, read_only=True) as old:
        assert old.sql("SELECT max(version) FROM store.format").fetchall() == [(format,)]
        # The views in `store` are private, and may change.
        names = old.sql(
            "SELECT table_schema || '.' || table_name FROM information_schema.tables "
            "WHERE table_schema = 'main' OR table_type = 'BASE TABLE'"
        ).fetchall()
        columns = {name: old.sql(f"FROM {name}").columns for (name,) in names}
        del columns["store.format"]
        return {name: (kept, _rows_of(old, name, kept)) for name, kept in columns.items()}


def assert_whole(home, before, *, may_have_more=False):
    with duckdb.connect(home.published_file, read_only=True) as new:
        assert new.sql("SELECT max(version) FROM store.format").fetchall() == [(len(MIGRATIONS),)]
        for name, (columns, rows) in before.items():
            assert rows, f"{name} is empty, so it shows nothing"
            found = _rows_of(new, name, columns)
            assert found >= rows if may_have_more or name in CATALOGUES else found == rows, name


def _rows_of(connection, name, columns):
    relation = connection.sql(f"FROM {name}")
    assert relation.columns[: len(columns)] == columns, "new columns go last"
    if name in ("main.observations", "main.observation_history", "main.observation_spans"):
        relation = relation.filter(f"date <> '{CORRECTED}'")
    if name == "main.daily":
        # Until the next rate, the releases showed any one of the rates of the corrected date.
        relation = relation.select(f"* REPLACE (if(date < '{_NEXT_RATE}', 0, bi_rate) AS bi_rate)")
    if name in CATALOGUES:
        return Counter(relation.select("series, unit, calendar").fetchall())
    return Counter(repr(row[: len(columns)]) for row in relation.fetchall())
