"""How a daily run grows with the years stored, and how the home grows.

python -m benchmarks.growth HISTORY [--home FOLDER] [--aged FOLDER]
"""

import json
import shutil
import tempfile
from collections import Counter
from pathlib import Path
from statistics import median

from benchmarks.aging import REFRESHES_A_DAY, Aging
from benchmarks.measure import EMAS, copy_of, measure, parser_with_history, report, run_as_of
from schemas.home import Home
from schemas.settings import RetentionSettings, load_settings
from tasks.ingest.publishers.registry import CHAINS
from warehouse.writer import open_writer

FIRST_DAY, NEXT_DAY = "2024-12-30", "2024-12-31"
YEARS_STORED = 10
N_DEFAULT_BACKUPS = 4
# By then the file's first free blocks are used, so that it grows as in every later year.
SETTLING_DAYS = 60
# DuckDB settles about this many days' forecasts at a time, however often it is written to.
DAYS_A_WRITE = 15
# The least that a file takes on most disks. The imitated sites' replies are about that, compressed.
REPLY_MB = 4096 / 1e6


def measure_tables_mb(writer):
    """A block that several tables share is split evenly among them."""
    owners = {}
    for (table,) in writer.rows("SELECT table_name FROM duckdb_tables() WHERE NOT temporary"):
        for (block,) in writer.rows(
            "SELECT DISTINCT unnest(list_append(additional_block_ids, block_id)) "
            f"FROM pragma_storage_info('store.{table}') WHERE block_id >= 0"
        ):
            owners.setdefault(block, []).append(table)
    sizes = Counter()
    block_mb = writer.value("SELECT max(block_size) FROM pragma_database_size()") / 1e6
    for tables in owners.values():
        sizes.update(dict.fromkeys(tables, block_mb / len(tables)))
    sizes["the file"] = writer.home.private_file.stat().st_size / 1e6
    return sizes


def age(first, root):
    """A home with ten years of runs, and in `growth.json` how its warehouse grew in the first."""
    shutil.copytree(first, root, dirs_exist_ok=True)
    measure(root, EMAS, "refresh", "--no-fetch", "--as-of", f"{FIRST_DAY}T15:10")
    home, sizes = Home(root), []
    with open_writer(home, load_settings(home)) as writer:
        aging = Aging(writer)
        for day in range(0, 365, DAYS_A_WRITE):
            if day in (0, SETTLING_DAYS):
                sizes.append(measure_tables_mb(writer))
            aging.add_days(range(365 - day, max(365 - day - DAYS_A_WRITE, 0), -1))
        new, settled, old = *sizes, measure_tables_mb(writer)
        aging.repeat_year(YEARS_STORED - 1)
        writer.publish()
    yearly = 365 / (365 - SETTLING_DAYS)
    grown = {name: (mb - new[name], (mb - settled[name]) * yearly) for name, mb in old.items()}
    (root / "growth.json").write_text(json.dumps(grown))


def folder_mb(folder, pattern="**/*"):
    return sum(path.stat().st_size for path in folder.glob(pattern) if path.is_file()) / 1e6


def report_growth(aged, before, after):
    """`after` is `before` with one more daily run. Files fill up to their retention, and stop."""
    tables = json.loads((aged.root / "growth.json").read_text())
    # The file also has free blocks, which are used again and so do not grow with the years.
    first_mb, later_mb = tables.pop("the file")[0], sum(later for _, later in tables.values())
    for table, sizes in sorted(tables.items(), key=lambda item: -item[1][1]):
        if max(sizes) >= 0.5:
            print(f"{table}: {sizes[0]:.1f} MB in the first year, {sizes[1]:.1f} in each later one")
    print(f"emas.duckdb: {first_mb:.0f} MB in the first year, {later_mb:.0f} in each later one")
    kept = RetentionSettings()
    # A reply that repeats is kept once, so each refresh adds one, and each chain one a day.
    replies_a_day = REFRESHES_A_DAY + len(CHAINS)
    filled = {
        "raw replies (an estimate)": replies_a_day * REPLY_MB * kept.raw_reply_days,
        "reports": folder_mb(after.reports, f"*-{NEXT_DAY}-*.html") * kept.report_days,
        "Prefect": (folder_mb(after.prefect) - folder_mb(before.prefect)) * kept.prefect_days,
    }
    for name, mb in filled.items():
        print(f"{name}: {mb:.0f} MB in the first year, and no more")
    for what, copies in (
        ("without backups", 2),
        ("with the default backups", 2 + N_DEFAULT_BACKUPS),
    ):
        first, later = copies * first_mb + sum(filled.values()), copies * later_mb
        print(f"The home {what}: {first:.0f} MB in the first year, {later:.0f} in each later one")
    print("The target with backups is at most 1200 MB a year.")


def compare_years(first, aged, repeats):
    """Both sides get the same cached folds, so an aged home outlasts changes to the models."""
    old = copy_of(first, "ten-years")
    for file in ("private_file", "published_file"):
        shutil.copyfile(getattr(Home(aged), file), getattr(Home(old), file))
    with open_writer(Home(old), load_settings(Home(old))) as writer:
        writer.publish()
    print(f"With ten years, emas.duckdb has {Home(old).published_file.stat().st_size / 1e6:.0f} MB")
    # The made-up forecasts have no skill, and the alert of drift would set off a search.
    older, newer, no_search = [], [], {"EMAS_TUNING__DRIFT_BUDGET_SECONDS": "0"}
    for _ in range(repeats):
        older.append(run_as_of(copy_of(old, "next"), NEXT_DAY, **no_search))
        newer.append(run_as_of(after := copy_of(first, "next"), NEXT_DAY, **no_search))
    for unit in ("seconds", "peak_gb"):
        medians = (median(getattr(run, unit) for run in runs) for runs in (older, newer))
        report(f"Ten years stored / one day, {unit}", *medians)
    report_growth(Home(aged), Home(first), Home(after))


def main():
    parser = parser_with_history(__doc__)
    parser.add_argument("--home", type=Path, help=f"a home that last ran as of {FIRST_DAY}")
    parser.add_argument("--aged", type=Path, help="keep the ten years here, or reuse those here")
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        home = Path(scratch) / "first"
        if args.home:
            shutil.copytree(args.home, home)
            # Any upgrade of the warehouse is made here, and not in a run that is timed.
            with open_writer(Home(home), load_settings(Home(home))) as writer:
                writer.publish()
        else:
            measure(home, EMAS, "import", args.history)
            run_as_of(home, FIRST_DAY)
        aged = args.aged or Path(scratch) / "aged"
        if not (aged / "growth.json").exists():
            age(home, aged)
        compare_years(home, aged, args.repeats)


if __name__ == "__main__":
    main()
