"""Kills emas outright at seeded points, and checks that nothing is lost or left behind.

    python -m benchmarks.kills [--points 57] [--only refresh upgrade]

A point is a function and a delay. A child arms itself when that function is entered, or once it
has returned, and then sends itself SIGKILL. The same command is then run again, and has to work
with no help.
"""

import argparse
import importlib
import os
import random
import shutil
import signal
import sys
import tempfile
import threading
from collections import Counter
from datetime import date, timedelta
from itertools import cycle, islice
from pathlib import Path

# For each stage: the command, the function in which it dies, and the longest delay in seconds.
STAGES = {
    "import": ("import", "tasks.ingest.quality.intake.append_observations", 0.15),
    "import, publishing": ("import", "warehouse.copies._read_every_table", 0.02),
    "import, published": ("import", "after warehouse.writer.copy_verified", 0.02),
    "migration": ("migrate", "warehouse.writer.migrate", 0.2),
    "migration's backup": ("migrate", "warehouse.copies._read_every_table", 0.02),
    "server start": ("run", "flows.runtime.server._wait_until_healthy", 2),
    "training": ("run", "tasks.run.stages.recall_folds", 6),
    "commit": ("run", "tasks.forecast.fits.storage.append_forecasts", 0.3),
    "publishing": ("run", "warehouse.copies._read_every_table", 0.02),
    "published": ("run", "after warehouse.writer.copy_verified", 2),
    "refresh": ("refresh", "tasks.run.stages.build_panels", 1),
    "refresh, commit": ("refresh", "tasks.forecast.fits.storage.append_forecasts", 0.2),
    "refresh, publishing": ("refresh", "warehouse.copies._read_every_table", 0.02),
    "refresh, published": ("refresh", "after warehouse.writer.copy_verified", 0.5),
    # This begins anew each time, from a home whose one kept backup is old.
    "scheduled backup": ("backup", "tasks.run.housekeeping.back_up_if_due", 0.4),
    # These begin anew each time, from a warehouse that the first release wrote.
    "upgrade's backup": ("upgrade", "warehouse.copies._read_every_table", 0.02),
    "upgrade, migrating": ("upgrade", "warehouse.writer.migrate", 0.1),
    "upgrade, creating views": ("upgrade", "warehouse.writer.update_views_and_catalogue", 0.5),
    "upgrade, publishing": ("upgrade", "warehouse.writer._set_aside_if_damaged", 0.3),
}
# Four models over 25 steps, and three over one.
FORECAST_ROWS = {"live": 100, "intraday": 3}
IMPORTED_ROWS = 200
CHILD = [sys.executable, "-m", "benchmarks.kills", "child"]


def run_child():
    """`emas`, with the test migrations of this home and, if asked, a fuse."""
    from flows.cli import main
    from warehouse.format import MIGRATIONS

    MIGRATIONS.extend(sorted(Path(os.environ["EMAS_HOME"]).glob("*.sql")))
    if fuse := os.environ.get("KILL_AT"):
        *when, path, delay = fuse.split()
        arm(*path.rsplit(".", 1), float(delay), is_after=when == ["after"])
    main()


def arm(module_name, name, delay, is_after):
    module = importlib.import_module(module_name)
    original = getattr(module, name)

    def light_fuse():
        # Not a daemon, so a command that outruns its fuse still waits for it.
        threading.Timer(delay, os.kill, (os.getpid(), signal.SIGKILL)).start()

    def fused(*args, **kwargs):
        if not is_after:
            light_fuse()
        result = original(*args, **kwargs)
        if is_after:
            light_fuse()
        return result

    setattr(module, name, fused)


def read_state(file):
    """What a published file or a backup holds; fails unless every part of it is whole."""
    import duckdb

    from warehouse.format import MIGRATIONS

    with duckdb.connect(file, read_only=True) as published:

        def rows(sql):
            return published.sql(sql).fetchall()

        for (view,) in rows("SHOW TABLES"):
            rows(f"SELECT bit_xor(hash(COLUMNS(*))) FROM {view}")
        forecasts = dict(rows("SELECT run_id, count(*) FROM forecasts GROUP BY 1"))
        finished = rows("SELECT run_id, kind FROM runs WHERE status <> 'failed'")
        whole = {run_id: FORECAST_ROWS[kind] for run_id, kind in finished}
        assert forecasts == whole, f"a run is half-written: {forecasts} rows, for {whole}"
        assert {n for (n,) in rows("SELECT n FROM loads WHERE load_id > 1")} <= {IMPORTED_ROWS}
        ((version,),) = rows("SELECT max(version) FROM store.format")
        tables = rows("SELECT estimated_size FROM duckdb_tables() WHERE table_name LIKE 'added_%'")
        assert len(tables) == version - len(MIGRATIONS), "a migration is half-applied"
        return len(finished), rows("SELECT count(*) FROM observations")[0][0], version


def prepare(home, command, number):
    """The arguments of a command that has something new to write."""
    if command in ("run", "refresh"):
        return [command, "--no-fetch", "--as-of", "2023-06-28"]
    if command == "backup":
        return ["run", "--no-fetch"]
    if command == "migrate":
        script = (
            f"CREATE TABLE store.added_{number} AS SELECT hash(range) % 9 AS n FROM range(1000000)"
        )
        (home.root / f"{number + 100}_add.sql").write_text(script)
    first = date(1990, 1, 1) + timedelta(number * IMPORTED_ROWS)
    rows = "".join(f"{first + timedelta(n)},{400 + n % 7}\n" for n in range(IMPORTED_ROWS))
    (file := home.root / f"{number}.csv").write_text(f"date,price\n{rows}")
    return ["import", file, "--series", "gold_futures_close"]


def kill_once(home, args, fuse, **variables):
    """Whether the killed command had published."""
    from tests.commands import emas

    before = read_state(home.published_file)
    emas(home, *args, status=-signal.SIGKILL, command=CHILD, KILL_AT=fuse, **variables)
    after = read_state(home.published_file)
    assert all(new >= old for new, old in zip(after, before, strict=True)), "something was lost"
    emas(home, *args, command=CHILD, **variables)
    assert read_state(home.published_file) > before, "the next command did not do its work"
    return after != before


def kill_upgrade(home, args, fuse, **variables):
    """Likewise, and every row of the released warehouse must be left, in each backup too."""
    from tests.commands import emas
    from tests.warehouse.released_home import assert_whole, read_contents

    released, before = home.published_file.read_bytes(), read_contents(home.published_file)
    emas(home, *args, status=-signal.SIGKILL, command=CHILD, KILL_AT=fuse, **variables)
    if has_published := home.published_file.read_bytes() != released:
        assert_whole(home, before, may_have_more=True)
    emas(home, *args, command=CHILD, **variables)
    assert_whole(home, before, may_have_more=True)
    backups = [read_contents(file) for file in home.backups.glob("before-*.duckdb")]
    assert backups and all(backup == before for backup in backups), "no whole backup was left"
    return has_published


def kill_backup(home, args, fuse, **variables):
    """Whether the new backup was in place. At no moment may the home be without a whole one."""
    from tests.commands import emas

    variables |= {"EMAS_BACKUP__KEEP": "1"}
    (old,) = home.backups.iterdir()
    emas(home, *args, status=-signal.SIGKILL, command=CHILD, KILL_AT=fuse, **variables)
    assert read_state(home.published_file)[0] == 1, "the run was not published before its backup"
    left = {file: read_state(file) for file in home.backups.glob("scheduled-*")}
    assert left, "no backup was left"
    emas(home, *args, command=CHILD, **variables)
    newest = max(home.backups.glob("scheduled-*"))
    assert newest != old and read_state(newest)[0], "the next run did not take the backup"
    return list(left) != [old]


def make_backed_up(folder, number):
    """A home that is up to date, since a rehearsal takes no backup."""
    from schemas.common.clock import now
    from schemas.home import Home
    from tests.markets import fill_with_market, market

    home, today = Home(folder / f"backed-up-{number}"), now().date()
    fill_with_market(home, market(today - timedelta(200), today - timedelta(2)), now())
    home.backups.mkdir()
    old = home.backups / f"scheduled-{home.identify()}-20200101-060000.duckdb"
    shutil.copyfile(home.published_file, old)
    return home


def copy_released(folder, number):
    from schemas.home import Home
    from tests.warehouse.released_home import write_released_home

    if not (released := folder / "released").exists():
        write_released_home(released)
    return Home(shutil.copytree(released, folder / f"upgraded-{number}"))


def kill_at_points(usual_home, stages, seed=0, **variables):
    """Returns how often each stage left the old state published, and how often the new."""
    from tests.commands import processes_of, wait_for

    rng, tally = random.Random(seed), Counter()
    for number, stage in enumerate(stages):
        command, function, longest_delay = STAGES[stage]
        home, kill = usual_home, kill_once
        if command == "upgrade":
            home, kill = copy_released(usual_home.root, number), kill_upgrade
        elif command == "backup":
            home, kill = make_backed_up(usual_home.root, number), kill_backup
        fuse = f"{function} {rng.uniform(0, longest_delay)}"
        has_published = kill(home, prepare(home, command, number), fuse, **variables)
        tally[stage, "new" if has_published else "old"] += 1
        wait_for(lambda home=home: not processes_of(home), seconds=30)
        drafts = [*home.root.glob(".*"), *home.root.glob("private/.*"), *home.backups.glob(".*")]
        assert not drafts, f"{drafts} stayed behind"
        print(f"{number + 1}. {stage}: survived", flush=True)
    return tally


def main():
    from schemas.home import Home
    from tests.markets import fill_with_market

    commands = sorted({command for command, *_ in STAGES.values()})
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--points", type=int, default=3 * len(STAGES))
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--only", nargs="+", choices=commands, default=commands)
    args = parser.parse_args()
    chosen = [stage for stage, (command, *_) in STAGES.items() if command in args.only]
    with tempfile.TemporaryDirectory() as scratch:
        home = Home(Path(scratch).resolve())
        fill_with_market(home)
        stages = list(islice(cycle(chosen), args.points))
        for (stage, state), count in sorted(kill_at_points(home, stages, args.seed).items()):
            print(f"{stage}: the {state} state was published, whole, {count} times")


if __name__ == "__main__":
    if sys.argv[1:2] == ["child"]:
        del sys.argv[1]
        run_child()
    else:
        main()
