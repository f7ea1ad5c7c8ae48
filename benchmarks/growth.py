"""How a daily run grows with targets, with history, and with years of stored forecasts.

python -m benchmarks.growth HISTORY
"""

import re
import tempfile
import time
from pathlib import Path
from statistics import median

import pandas as pd

from benchmarks.measure import EMAS, copy_of, measure, parser_with_history, report, run_as_of
from schemas.home import Home
from schemas.settings import load_settings
from warehouse.api import Emas
from warehouse.writer import open_writer

FIRST_DAY, NEXT_DAY = "2024-12-30", "2024-12-31"
DAYS_STORED = 3650
# Every table that gains rows with each run, besides the forecasts.
DAILY_TABLES = ("runs", "model_fits", "weights", "granger_tests", "diagnostics", "quality_checks")


def run_on_copies(real, name, n_targets, n_postings):
    """A first run, without past folds, on copies of Antam's last prices."""
    home, ids = real.with_name(name), [f"copy_{number}" for number in range(n_targets)]
    home.mkdir()
    declared = [f'series.{id} = {{unit = "IDR/g", calendar = "mon_sat"}}' for id in ids]
    (home / "emas.toml").write_text(
        "\n".join([f"targets = {ids}", "backtest_years = 0", *declared])
    )
    wide = Emas(real).observations().pivot(index="date", columns="series", values="value")
    wide = wide.drop(columns=["bi_rate", "bi_7day_repo", "inflation_yoy"], errors="ignore")
    prices = wide.pop("antam_sell").dropna().tail(n_postings)
    copies = pd.DataFrame({id: prices + 1000 * number for number, id in enumerate(ids)})
    wide.join(copies)[prices.index[0] :].to_csv(home / "wide.csv")
    measure(home, EMAS, "import", home / "wide.csv")
    return run_as_of(home, NEXT_DAY)


def store_past_years(root):
    """Repeat run 1 for each earlier day. Noise keeps the copies from compressing too well."""
    home, days = Home(root), f"range(1, {DAYS_STORED + 1}) AS earlier(day)"
    with open_writer(home, load_settings(home)) as writer:
        paths = writer.value("SELECT max(path_id) FROM store.forecast_paths")
        noise = "(1 + (hash(day, path_id) % 100000) / 1e6)"
        bands = ", ".join(
            f"round({band} * {noise}, if({band} > 1e5, 0, 3)) AS {band}"
            for band in ("value", "lo80", "hi80", "lo95", "hi95")
        )
        for table in ("forecast_points", "forecast_paths", "scores", *DAILY_TABLES):
            writer.execute(f"CREATE TEMP TABLE one_{table} AS FROM store.{table}")
        # Each run scores live forecasts as well as its backtest.
        writer.execute("INSERT INTO one_scores SELECT * REPLACE ('live' AS kind) FROM one_scores")
        back = f"INTERVAL ({DAYS_STORED + 1} - day) DAY"
        changes = {
            "forecast_points": f"path_id + day * {paths} AS path_id, {bands}, "
            f"(target_date - {back})::DATE AS target_date",
            "forecast_paths": f"path_id + day * {paths} AS path_id, day + 1 AS run_id, "
            f"as_of - {back} AS as_of",
            "runs": f"day + 1 AS run_id, as_of - {back} AS as_of",
            "scores": "day + 1 AS run_id, map_from_entries(list_transform(map_entries(metrics), "
            "lambda m: (m.key, m.value * (1 + day / 1e5)))) AS metrics",
        }
        for table in ("forecast_points", "forecast_paths", "scores", *DAILY_TABLES):
            for year_start in range(1, DAYS_STORED + 1, 365):
                writer.execute(
                    f"INSERT INTO store.{table} SELECT * EXCLUDE (day) "
                    f"REPLACE ({changes.get(table, 'day + 1 AS run_id')}) FROM one_{table}, {days} "
                    f"WHERE day BETWEEN {year_start} AND {year_start + 364} "
                    f"ORDER BY day, one_{table}.rowid"
                )
        writer.publish()


def time_documented_queries(home):
    text = (Path(__file__).parents[1] / "docs" / "warehouse.md").read_text("utf-8")
    for query in re.findall(r"```sql\n(.*?)```", text, re.S):
        times = []
        for _ in range(3):
            started = time.perf_counter()
            Emas(home).sql(query)
            times.append(time.perf_counter() - started)
        print(f"{median(times):.2f} s {query.splitlines()[0]}", flush=True)


def compare(what, larger, smaller, time_target, memory_target):
    for unit, target in (("seconds", time_target), ("peak_gb", memory_target)):
        medians = (median(getattr(run, unit) for run in runs) for runs in (larger, smaller))
        report(f"{what}, {unit}", *medians, target)


def main():
    parser = parser_with_history(__doc__)
    parser.add_argument("--home", type=Path, help=f"a home that has run as of {FIRST_DAY} alone")
    parser.add_argument("--only", choices=["size", "years"])
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        home = args.home or Path(scratch) / "first"
        if not args.home:
            measure(home, EMAS, "import", args.history)
            run_as_of(home, FIRST_DAY)
        if args.only != "years":
            sizes = {"small": (1, 440), "targets": (10, 440), "history": (1, 4400)}
            runs = {
                name: [run_on_copies(home, f"{name}-{n}", *size) for n in range(args.repeats)]
                for name, size in sizes.items()
            }
            tenfold = "at most about 10"
            for name in ("targets", "history"):
                compare(f"Ten times the {name}", runs[name], runs["small"], *[tenfold] * 2)
        if args.only != "size":
            store_past_years(old := copy_of(home, "ten-years"))
            sizes_mb = [Home(root).published_file.stat().st_size / 1e6 for root in (home, old)]
            print(f"emas.duckdb grows by {(sizes_mb[1] - sizes_mb[0]) / 10:.0f} MB a year")
            time_documented_queries(old)
            pairs = [
                [run_as_of(copy_of(of, "next"), NEXT_DAY) for of in (old, home)]
                for _ in range(args.repeats)
            ]
            older, newer = zip(*pairs, strict=True)
            compare("Ten years stored / one day", older, newer, "at most 1.25", "under 4 GB")


if __name__ == "__main__":
    main()
