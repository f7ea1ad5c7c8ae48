"""Warehouses that the releases really wrote, under today's code."""

import shutil
from datetime import datetime

import pytest
from typer.testing import CliRunner

from flows.cli import app
from schemas.settings import load_settings
from tests.warehouse.released_home import (
    CORRECTED,
    assert_whole,
    read_contents,
    write_released_home,
)
from warehouse.api import Emas
from warehouse.writer import open_writer

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def released_home(tmp_path_factory):
    write_released_home(root := tmp_path_factory.mktemp("released-home"))
    return root


@pytest.fixture(scope="module")
def before(released_home):
    return read_contents(released_home / "emas.duckdb")


def emas(*args):
    result = CliRunner().invoke(app, list(map(str, args)), catch_exceptions=False)
    assert result.exit_code == 0
    return result.stdout


def test_it_migrates_whole_and_a_backdated_correction_is_fixed(
    released_home, before, home, settings
):
    shutil.copytree(released_home, home.root, dirs_exist_ok=True)
    with open_writer(home, settings) as writer:
        writer.publish()
        rates = "SELECT value FROM observations_as_of(?) WHERE date = ?"
        assert writer.rows(rates, [datetime(2020, 2, 1), CORRECTED]) == [(5.25,)]
        assert writer.rows(rates, [datetime.max, CORRECTED]) == [(5.5,)]
        assert writer.value("SELECT arg_min(bi_rate, date) FROM daily") == 5.25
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


def test_each_later_format_is_read_as_it_is_and_migrates_whole(released_home, home, tmp_path):
    shutil.copytree(released_home, written := tmp_path / "written")
    for format, next_price in [(6, "Fri 2023-06-30"), (8, "Sat 2023-07-01")]:
        write_released_home(written, format)
        shutil.copytree(written, home.root, dirs_exist_ok=True)
        before = read_contents(home.published_file, format)
        assert f"Next price, for {next_price}" in emas("forecast")
        with open_writer(home, load_settings(home)) as writer:
            writer.publish()
        assert_whole(home, before)
