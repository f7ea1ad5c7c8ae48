import shutil
from datetime import date

import duckdb
import pytest

from schemas.common.clock import now
from schemas.errors import EmasError, InputRefusedError
from tests.markets import market, store
from warehouse import format
from warehouse.api import Emas
from warehouse.backup import back_up, restore
from warehouse.runs import start_run
from warehouse.writer import open_writer

pytestmark = pytest.mark.slow


@pytest.fixture
def filled(home, settings):
    with open_writer(home, settings) as writer:
        store(writer, market(date(2023, 1, 1)))
        writer.publish()
    return Emas().observations()


def publish(home, settings):
    with open_writer(home, settings) as writer:
        writer.publish()


def garble(path, start):
    content = path.read_bytes()
    path.write_bytes(content[:start] + bytes(255 - byte for byte in content[start:]))
    return path.read_bytes()


def test_a_newer_format_is_refused_and_left_alone(home, settings):
    with open_writer(home, settings) as writer:
        writer.copy_to(older := home.root / "older.duckdb")
        writer.execute("INSERT INTO store.format VALUES (99, '2030-01-01')")
    shutil.copy(home.private_file, home.published_file)
    before = home.private_file.read_bytes()
    attempts = lambda: publish(home, settings), lambda: restore(home, settings, older), Emas().daily
    for attempt in attempts:
        with pytest.raises(EmasError, match=r"format 99.*Upgrade emas"):
            attempt()
    assert home.private_file.read_bytes() == before


@pytest.fixture
def add_migration(tmp_path):
    def add(sql):
        (script := tmp_path / "999_next.sql").write_text(sql)
        format.MIGRATIONS.append(script)

    yield add
    format.MIGRATIONS.pop()


def test_a_migration_keeps_the_data_and_is_preceded_by_a_backup(
    home, settings, filled, add_migration
):
    add_migration("ALTER TABLE store.observations ADD COLUMN note VARCHAR")
    publish(home, settings)
    assert Emas().observations().equals(filled)
    (backup,) = home.backups.iterdir()
    with duckdb.connect(backup, read_only=True) as old:
        assert old.sql("SELECT max(version) FROM store.format").fetchall() == [
            (len(format.MIGRATIONS) - 1,)
        ]
        assert len(old.sql("FROM observations").fetchall()) == len(filled)


def test_a_migration_that_fails_changes_nothing(home, settings, filled, add_migration):
    add_migration("DELETE FROM store.observations; SELECT error('broken')")
    with pytest.raises(duckdb.Error, match="broken"):
        publish(home, settings)
    with duckdb.connect(home.private_file, read_only=True) as private:
        assert len(private.sql("FROM observations").fetchall()) == len(filled)


@pytest.mark.parametrize("start", [0, 20_000, 600_000])
def test_a_damaged_warehouse_is_reported_never_overwritten_and_can_be_restored(
    home, settings, filled, start
):
    damaged = garble(home.private_file, start)
    with pytest.raises(EmasError, match=r"damaged.*emas restore"):
        publish(home, settings)
    assert home.private_file.read_bytes() == damaged
    assert Emas().observations().equals(filled)

    kept = restore(home, settings, home.published_file)
    publish(home, settings)
    assert kept.read_bytes() == damaged
    assert Emas().observations().equals(filled)


def test_one_bad_byte_that_no_command_reads_does_not_reach_the_published_copy(
    home, settings, filled
):
    with open_writer(home, settings) as writer:
        writer.execute("CREATE TABLE store.old AS SELECT hash(range) AS n FROM range(500000)")
        writer.publish()
        block_bytes = writer.value("SELECT max(block_size) FROM pragma_database_size()")
        block = writer.value(
            "SELECT median(block_id)::INT FROM pragma_storage_info('store.old') WHERE block_id > 0"
        )
    content, published = bytearray(home.private_file.read_bytes()), home.published_file.read_bytes()
    content[block * block_bytes + 20_000] ^= 1
    home.private_file.write_bytes(content)
    with pytest.raises(EmasError, match=r"warehouse\.duckdb is damaged"):
        publish(home, settings)
    assert home.published_file.read_bytes() == published


def test_a_backup_that_was_cut_short_is_not_restored(home, settings, filled):
    backup = back_up(home, settings, None)
    backup.write_bytes(backup.read_bytes()[: backup.stat().st_size // 2])
    with pytest.raises(InputRefusedError, match="Nothing was restored"):
        restore(home, settings, backup)
    assert Emas().observations().equals(filled)


def test_a_damaged_published_copy_is_set_aside_and_published_anew(home, settings, filled):
    damaged = garble(home.published_file, 0)
    with pytest.raises(EmasError, match="damaged"):
        Emas().daily()
    publish(home, settings)
    assert [file.read_bytes() for file in home.root.glob("emas.damaged-*")] == [damaged]
    assert Emas().observations().equals(filled)


def test_the_published_file_alone_is_enough_to_move_a_home(home, settings, filled):
    home.private_file.unlink()
    publish(home, settings)
    assert Emas().observations().equals(filled)


def test_backup_and_restore_round_trip(home, settings, filled):
    backup = back_up(home, settings, None)
    with open_writer(home, settings) as writer:
        store(writer, market(date(2023, 7, 1), date(2023, 9, 1)))
        writer.publish()
    assert len(Emas().observations()) > len(filled)
    restore(home, settings, backup)
    assert Emas().observations().equals(filled)
    with pytest.raises(InputRefusedError, match="exists already"):
        back_up(home, settings, backup)


@pytest.mark.parametrize("lost", ["*.duckdb", "*.ids.json"], ids=["both copies", "the record"])
def test_ids_are_not_used_again_after_a_restore(home, settings, lost):
    def run():
        with open_writer(home, settings) as writer:
            record = start_run(writer, "collect", now(), "{}", "test")
            writer.publish()
        return record.run_id

    assert run() == 1
    backup = back_up(home, settings, home.root.parent / "backup.duckdb")
    assert run() == 2
    for file in list(home.root.rglob(lost)):
        file.unlink()
    restore(home, settings, backup)
    assert run() == 3


def test_a_damaged_backup_is_not_restored(home, settings, filled):
    backup = back_up(home, settings, None)
    garble(backup, 20_000)
    with pytest.raises(InputRefusedError, match="Nothing was restored"):
        restore(home, settings, backup)
    publish(home, settings)
    assert Emas().observations().equals(filled)


@pytest.mark.parametrize(
    "sql",
    [
        "DELETE FROM store.observations",
        "DROP VIEW observations",
        "CREATE TABLE mine AS SELECT 1",
        "CREATE TABLE mine AS SELECT 1; SELECT 1",
        "COPY (SELECT 1) TO '{published}'",
        "EXPLAIN ANALYZE COPY (SELECT 1) TO '{published}'",
        "COPY (PIVOT observations ON series USING max(value)) TO '{published}'",
        "ATTACH '{private}' AS other; SELECT 1",
        "SET enable_external_access = true",
        "SELEC 1",
        "",
    ],
)
def test_a_query_cannot_change_the_warehouse(home, settings, sql):
    publish(home, settings)
    before = home.published_file.read_bytes()
    with pytest.raises(InputRefusedError):
        Emas().sql(sql.format(published=home.published_file, private=home.private_file))
    assert home.published_file.read_bytes() == before


@pytest.mark.parametrize(
    "sql", ["SHOW TABLES", "DESCRIBE daily", "PIVOT observations ON series USING max(value)"]
)
def test_queries_of_every_shape_are_allowed(filled, sql):
    assert len(Emas().sql(sql)) > 5
