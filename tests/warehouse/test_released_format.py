"""A warehouse that the first release really wrote, under today's code."""

import os
import shutil
import subprocess
import sys
from collections import Counter
from datetime import date, datetime
from pathlib import Path

import duckdb
import pytest
from typer.testing import CliRunner

from flows.cli import app
from tests.commands import ROOT
from warehouse.api import Emas
from warehouse.blocks import read_block_bytes
from warehouse.format import MIGRATIONS
from warehouse.writer import open_writer

pytestmark = pytest.mark.slow
RELEASE = "4ab0846"
# The date whose last correction that release backdated, so its rows are meant to differ.
CORRECTED = date(2020, 1, 31)
# Copies of the running release's catalogue, which gains series and sources.
CATALOGUES = ("store.series", "main.series")


@pytest.fixture(scope="module")
def released_home(tmp_path_factory):
    code, root = tmp_path_factory.mktemp("release"), tmp_path_factory.mktemp("released-home")
    subprocess.run(["git", "archive", "-o", code / "code.zip", RELEASE], cwd=ROOT, check=True)
    shutil.unpack_archive(code / "code.zip", code)
    script = shutil.copy(Path(__file__).with_name("write_format_1.txt"), code / "write.py")
    # That release refuses the addresses of later sites. Its own still point at loopback.
    declared = (code / "schemas" / "source_settings.py").read_text().upper()
    variables = {
        name: value
        for name, value in os.environ.items()
        if not name.startswith("EMAS_SOURCES__") or f" {name.split('__')[1]}:" in declared
    } | {"EMAS_HOME": str(root), "PYTHONPATH": str(code)}
    subprocess.run([sys.executable, script], cwd=code, env=variables, check=True)
    return root


@pytest.fixture(scope="module")
def before(released_home):
    """The columns and rows of each table and view."""
    with duckdb.connect(released_home / "emas.duckdb", read_only=True) as old:
        assert old.sql("SELECT version FROM store.format").fetchall() == [(1,)]
        names = old.sql("SELECT schema || '.' || name FROM (SHOW ALL TABLES)").fetchall()
        columns = {name: old.sql(f"FROM {name}").columns for (name,) in names}
        del columns["store.format"]
        return {name: (kept, rows_of(old, name, kept)) for name, kept in columns.items()}


def rows_of(connection, name, columns):
    relation = connection.sql(f"FROM {name}")
    assert relation.columns[: len(columns)] == columns, "new columns go last"
    if name in ("main.observations", "main.observation_history", "main.observation_spans"):
        relation = relation.filter(f"date <> '{CORRECTED}'")
    if name in CATALOGUES:
        return Counter(relation.select("series, unit, calendar").fetchall())
    return Counter(repr(row[: len(columns)]) for row in relation.fetchall())


def emas(*args):
    result = CliRunner().invoke(app, list(map(str, args)), catch_exceptions=False)
    assert result.exit_code == 0
    return result.stdout


def assert_whole(home, before):
    with duckdb.connect(home.published_file, read_only=True) as new:
        assert new.sql("SELECT max(version) FROM store.format").fetchall() == [(len(MIGRATIONS),)]
        for name, (columns, rows) in before.items():
            assert rows, f"{name} is empty, so it shows nothing"
            found = rows_of(new, name, columns)
            assert found >= rows if name in CATALOGUES else found == rows, name


def test_it_migrates_whole_and_a_backdated_correction_is_mended(
    released_home, before, home, settings
):
    shutil.copytree(released_home, home.root, dirs_exist_ok=True)
    with open_writer(home, settings) as writer:
        writer.publish()
        assert read_block_bytes(writer) == 2**16
        rates = "SELECT value FROM observations_as_of(?) WHERE date = ?"
        assert writer.rows(rates, [datetime(2020, 2, 1), CORRECTED]) == [(5.25,)]
        assert writer.rows(rates, [datetime.max, CORRECTED]) == [(5.5,)]
    assert_whole(home, before)


def test_it_is_read_before_any_writer_has_migrated_it(released_home, home):
    shutil.copytree(released_home, home.root, dirs_exist_ok=True)
    untouched = home.published_file.read_bytes()
    assert "Antam" in emas("forecast")
    assert "ecb" in emas("status")
    assert "times its neighbours" in emas("quarantine")
    errors = Emas().view("forecast_errors")
    assert errors.groupby("run_id")["is_of_record"].mean().to_dict() == {1: 0, 2: 1}
    assert home.published_file.read_bytes() == untouched


def test_its_backup_is_restored(released_home, before, home):
    shutil.copy(released_home / "emas.toml", home.settings_file)
    emas("restore", released_home / "emas.duckdb")
    assert_whole(home, before)
