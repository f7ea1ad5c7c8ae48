from datetime import datetime, timedelta
from pathlib import Path

import duckdb
import pytest

from schemas.errors import EmasError
from schemas.home import Home
from schemas.settings import BackupSettings, Settings
from tests.clock import clock_from
from warehouse.backup import back_up_if_due
from warehouse.writer import open_writer


@pytest.fixture(scope="module")
def writer(tmp_path_factory):
    with open_writer(Home(tmp_path_factory.mktemp("home")), Settings()) as opened:
        yield opened


@pytest.fixture
def on(writer, tmp_path, monkeypatch):
    """The scheduled backup of a day counted from 1 June, into a folder outside the home."""

    def back_up(day, hour=6, **settings):
        clock = clock_from(datetime(2023, 5, 31, hour) + timedelta(day))
        monkeypatch.setattr("schemas.common.clock.read_system_clock", clock)
        return back_up_if_due(writer, BackupSettings(**{"folder": tmp_path} | settings))

    return back_up


def test_by_default_one_is_taken_each_day_in_the_home(on, writer):
    backup = on(1, folder=None)
    assert backup.parent == writer.home.backups
    assert on(1, 19, folder=None) is None
    with duckdb.connect(backup, read_only=True) as copy:
        assert copy.sql("SELECT count(*) FROM forecasts").fetchall() == [(0,)]


def test_the_days_between_backups_can_be_set(on):
    assert [day for day in range(1, 9) if on(day, every_days=7)] == [1, 8]
    assert on(30, every_days=0) is None


def test_only_the_oldest_of_its_own_scheduled_backups_are_deleted(on, tmp_path):
    first = on(1)
    others = [
        tmp_path / "emas-20200101-060000.duckdb",
        tmp_path / "before-format-7-20200101-060000.duckdb",
        tmp_path / "scheduled-0123abcd-20200101-060000.duckdb",
        first.with_stem(f"{first.stem}-keep"),
    ]
    for path in (*others, tmp_path / f".{first.name}.draft"):
        path.touch()
    taken = [on(day, keep=2) for day in (2, 3)]
    assert set(tmp_path.iterdir()) == {*others, *taken}


def test_a_backup_from_a_wrong_clock_neither_stops_nor_displaces_the_next(on):
    on(30)
    assert all(path.exists() for path in [on(1, keep=2), on(2, keep=2)])


def test_by_default_four_are_kept_and_reach_back_weeks(on, writer, tmp_path, monkeypatch):
    monkeypatch.setattr(writer, "copy_to", Path.touch)
    days = {}
    for day in range(1, 400):
        days[on(day)] = day
        ages = sorted(day - days[path] for path in tmp_path.glob("*.duckdb"))
        if day > 70:
            assert len(ages) == 4 and ages[:2] == [0, 1], day
            assert ages[2] <= 8 and 9 <= ages[-1] <= 43, day
    on(day + 730)
    assert len(list(tmp_path.glob("*.duckdb"))) == 4


def test_a_disk_that_is_unmounted_is_not_replaced_by_the_one_beneath(on, tmp_path):
    (mount_point := tmp_path / "mnt").mkdir()
    on(1, folder=mount_point)
    disk = mount_point.rename(tmp_path / "unmounted")
    mount_point.mkdir()
    for day in (1, 2):
        with pytest.raises(EmasError, match="Mount its disk"):
            on(day, folder=mount_point)
    assert not list(mount_point.iterdir())
    next(disk.glob("*.duckdb")).unlink()
    disk.replace(mount_point)
    assert on(3, folder=mount_point)


def test_a_backup_that_fails_costs_no_earlier_one(on, tmp_path, monkeypatch):
    def run_out_of_space(source, draft):
        draft.write_bytes(b"half")
        raise OSError("No space left on device")

    first = on(1)
    monkeypatch.setattr("shutil.copyfile", run_out_of_space)
    with pytest.raises(OSError, match="No space"):
        on(2, keep=1)
    assert list(tmp_path.iterdir()) == [first]


def test_a_folder_that_is_missing_is_reported_and_not_created(on, tmp_path):
    with pytest.raises(EmasError, match="mount its disk"):
        on(1, folder=tmp_path / "unmounted")
    assert not list(tmp_path.iterdir())
