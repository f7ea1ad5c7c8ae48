"""Kills emas outright at seeded points, and checks that nothing is lost or left behind.

    python -m benchmarks.kills [--points 50]

A point is a function and a delay. A child arms itself when that function is entered, or once it
has returned, and then sends itself SIGKILL. The same command is then run again, and has to work
with no help.
"""

import argparse
import importlib
import os
import random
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
    "import, publishing": ("import", "warehouse.copies._copy_to_disk", 0.02),
    "import, published": ("import", "after warehouse.writer.copy_verified", 0.02),
    "migration": ("migrate", "warehouse.writer.migrate", 0.2),
    "migration's backup": ("migrate", "warehouse.copies._copy_to_disk", 0.02),
    "server start": ("run", "flows.runtime.server._wait_until_healthy", 2),
    "training": ("run", "tasks.forecast.fits.fold_cache.recall_folds", 6),
    "commit": ("run", "tasks.forecast.fits.storage.append_forecasts", 0.3),
    "publishing": ("run", "warehouse.copies._copy_to_disk", 0.02),
    "published": ("run", "after warehouse.writer.copy_verified", 2),
}
HORIZON, MODELS, IMPORTED_ROWS = 25, 4, 200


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


def read_state(home):
    """What the published file holds; fails unless every part of it is whole."""
    import duckdb

    from warehouse.format import MIGRATIONS

    with duckdb.connect(home.published_file, read_only=True) as published:

        def rows(sql):
            return published.sql(sql).fetchall()

        for (view,) in rows("SHOW TABLES"):
            rows(f"SELECT bit_xor(hash(COLUMNS(*))) FROM {view}")
        forecasts = dict(rows("SELECT run_id, count(*) FROM forecasts GROUP BY 1"))
        finished = [
            run_id for (run_id,) in rows("SELECT run_id FROM runs WHERE status <> 'failed'")
        ]
        assert forecasts == dict.fromkeys(finished, HORIZON * MODELS), "a run is half-written"
        assert {n for (n,) in rows("SELECT n FROM loads WHERE load_id > 1")} <= {IMPORTED_ROWS}
        ((version,),) = rows("SELECT max(version) FROM store.format")
        tables = rows("SELECT estimated_size FROM duckdb_tables() WHERE table_name LIKE 'added_%'")
        assert len(tables) == version - len(MIGRATIONS), "a migration is half-applied"
        return len(finished), rows("SELECT count(*) FROM observations")[0][0], version


def prepare(home, command, number):
    """The arguments of a command that has something new to write."""
    if command == "run":
        return ["run", "--no-fetch", "--as-of", "2023-06-28"]
    if command == "migrate":
        script = (
            f"CREATE TABLE store.added_{number} AS SELECT hash(range) % 9 AS n FROM range(1000000)"
        )
        (home.root / f"{number + 100}_add.sql").write_text(script)
    first = date(1990, 1, 1) + timedelta(number * IMPORTED_ROWS)
    rows = "".join(f"{first + timedelta(n)},{400 + n % 7}\n" for n in range(IMPORTED_ROWS))
    (file := home.root / f"{number}.csv").write_text(f"date,price\n{rows}")
    return ["import", file, "--series", "gold_futures_close"]


def kill_at_points(home, stages, seed=0, **variables):
    """Returns how often each stage left the old state published, and how often the new."""
    from tests.commands import emas, processes_of, wait_for

    child, rng, tally = (
        [sys.executable, "-m", "benchmarks.kills", "child"],
        random.Random(seed),
        Counter(),
    )
    for number, stage in enumerate(stages):
        command, function, longest_delay = STAGES[stage]
        before, args = read_state(home), prepare(home, command, number)
        fuse = f"{function} {rng.uniform(0, longest_delay)}"
        emas(home, *args, status=-signal.SIGKILL, command=child, KILL_AT=fuse, **variables)
        after = read_state(home)
        assert all(new >= old for new, old in zip(after, before, strict=True)), "something was lost"
        tally[stage, "old" if after == before else "new"] += 1

        emas(home, *args, command=child, **variables)
        assert read_state(home) > before, "the next command did not do its work"
        wait_for(lambda: not processes_of(home), seconds=30)
        print(f"{number + 1}. {stage}: survived", flush=True)
    return tally


def main():
    from schemas.home import Home
    from tests.markets import fill_with_market

    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--points", type=int, default=50)
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        home = Home(Path(scratch).resolve())
        fill_with_market(home)
        stages = list(islice(cycle(STAGES), args.points))
        for (stage, state), count in sorted(kill_at_points(home, stages, args.seed).items()):
            print(f"{stage}: the {state} state was published, whole, {count} times")


if __name__ == "__main__":
    if sys.argv[1:2] == ["child"]:
        del sys.argv[1]
        run_child()
    else:
        main()
