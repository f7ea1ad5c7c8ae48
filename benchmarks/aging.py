"""Fills a warehouse with years of runs, made from one real daily run and one real refresh.

Each copy of a forecast starts from a real price of the year before that run, is bent at random and
is rounded as forecasts are, and emas' own code stores it. Every other measured number is drawn
anew. So the copies compress no better than real runs at that year's prices.
"""

from datetime import timedelta

import numpy as np
import pandas as pd

from schemas.common.clock import now
from tasks.forecast.evaluation.scoring import BANDS
from tasks.ingest.publishers.registry import CHAINS
from warehouse.connection import quote
from warehouse.results import append_forecasts

# The default schedule has 122 refreshes a week.
REFRESHES_A_DAY = 122 / 7
COLLECTING_HOURS = (4.5, 13.5)
# A refresh asks for world gold, and for Antam's price or the exchange rate while one is due.
SOURCES_A_REFRESH = 2
OBSERVATIONS_A_DAY = 25
_NOISE = "* (0.95 + random() / 10)"
# Each table of a run that holds no forecast, and its columns that differ from run to run.
_MEASURED = {
    "weights": ["weight"],
    "quoted_errors": ["smape", "wait_saving_pct", "wait_saving_error_pct"],
    "granger_tests": ["f_statistic", "p_value", "adjusted_p_value"],
    "diagnostics": ["value"],
    "johansen_tests": ["trace_statistic"],
    "model_fits": ["seconds"],
    "quality_checks": [],
}
_IDS = {
    "run_id": "runs",
    "path_id": "forecast_paths",
    "stretch_id": "stretches",
    "load_id": "loads",
    "observation_id": "observations",
}
# Every table that gains rows, and the id that tells which are new.
_OWNERS = {
    **dict.fromkeys(["runs", "scores", "source_checks", "forecast_paths", *_MEASURED], "run_id"),
    "repeated_scores": "run_id",
    **dict.fromkeys(["forecast_points", "packed_points", "stretches"], "path_id"),
    **dict.fromkeys(["loads", "arrivals", "observations"], "load_id"),
}


class Aging:
    def __init__(self, writer):
        self.writer, self.rng = writer, np.random.default_rng(0)
        newest = "SELECT max(run_id) FROM runs WHERE kind = ?"
        self.daily, self.refresh = (writer.value(newest, [kind]) for kind in ("live", "intraday"))
        self.today = writer.value("SELECT as_of FROM runs WHERE run_id = ?", [self.daily])
        self.forecasts = self._read_forecasts(self.daily)
        self.first_ids = {id: writer.next_id(table, id) for id, table in _IDS.items()}
        for table in ("runs", "scores", *_MEASURED):
            writer.execute(
                f"CREATE TEMP TABLE real_{table} AS FROM store.{table} WHERE run_id IN ?",
                [[self.daily, self.refresh]],
            )
        writer.execute("SELECT setseed(0); UPDATE store.format SET migrated_at = '1990-01-01'")

    def add_days(self, days_ago):
        """All that the default schedule stores on those days."""
        runs = pd.DataFrame([run for ago in days_ago for run in self._schedule(ago)])
        runs["new_id"] = self.writer.next_id("runs", "run_id") + runs.index
        # The times of starting go by the real clock.
        runs["clock"] = runs["moment"] + timedelta((now() - self.today).days)
        self.writer.connection.register("new_runs", runs)
        with self.writer.transaction():
            self._copy_records()
            self._copy_collections()
            for run in runs[runs["new_kind"] == "live"].itertuples():
                for target in self.forecasts:
                    self._copy_forecasts(run, target)
            self._copy_refreshes()
        self.writer.execute("CHECKPOINT")

    def repeat_year(self, times):
        """Store the days added so far again, each time 52 weeks earlier.

        DuckDB compresses a few days at a time, so it gains nothing from the likeness.
        """
        writer = self.writer
        ids = {id: writer.next_id(table, id) for id, table in _IDS.items()}
        added = {
            table: f"{id} >= {self.first_ids[id]} AND {id} < {ids[id]}"
            for table, id in _OWNERS.items()
        }
        for year in range(1, times + 1):
            for table, rows in added.items():
                changes = ["day - 364 * $year AS day"] if table == "stretches" else []
                for column, type, *_ in writer.rows(f"DESCRIBE store.{table}"):
                    if shift := ids.get(column.removeprefix("stored_")):
                        changes.append(f"{column} + {shift} * $year AS {column}")
                    elif type in ("DATE", "TIMESTAMP"):
                        changes.append(f"{column} - INTERVAL (364 * $year) DAY AS {column}")
                writer.execute(
                    f"INSERT INTO store.{table} SELECT * REPLACE ({', '.join(changes)}) "
                    f"FROM store.{table} WHERE {rows}",
                    {"year": year},
                )
            writer.execute("CHECKPOINT")
        # Runs that did not start in the order of their ids would look like the work of a bad clock.
        writer.execute(
            "UPDATE store.runs SET started_at = "
            "?::TIMESTAMP - INTERVAL ((SELECT max(run_id) FROM store.runs) - run_id) HOUR",
            [now()],
        )

    def _schedule(self, ago):
        n_refreshes = int(REFRESHES_A_DAY * (ago + 1)) - int(REFRESHES_A_DAY * ago)
        runs = [(0, "live", self.daily)]
        runs += [(hours, "collect", self.daily) for hours in COLLECTING_HOURS]
        runs += [(hours + 1 / 6, "intraday", self.refresh) for hours in range(n_refreshes)]
        return [
            {
                "moment": self.today - timedelta(ago, hours=-hours, seconds=-self.rng.random()),
                "ago": ago,
                "new_kind": kind,
                "run_id": run_id,
            }
            for hours, kind, run_id in sorted(runs)
        ]

    def _insert(self, table, changes, where="true"):
        self.writer.execute(
            f"INSERT INTO store.{table} "
            f"SELECT t.* REPLACE ({', '.join(['new_id AS run_id', *changes])}) "
            f"FROM real_{table} t JOIN new_runs USING (run_id) WHERE {where} "
            "ORDER BY new_id, t.rowid"
        )

    def _copy_records(self):
        times = [
            "moment AS as_of",
            "clock AS started_at",
            "clock + INTERVAL 9 SECOND AS finished_at",
        ]
        fingerprint = "left(md5(moment::VARCHAR), 16) AS data_fingerprint"
        self._insert("runs", ["new_kind AS kind", "false AS is_rehearsal", fingerprint, *times])
        same_for_models = "naive_smape * (1 + hash(new_id, target, step) % 1000003 / 1e7)"
        special = {
            "weights": ["moment AS as_of"],
            "quoted_errors": [f"{same_for_models} AS naive_smape"],
            "model_fits": [
                "translate(details, '0123456789', right(hash(new_id)::VARCHAR, 10)) AS details"
            ],
        }
        for table, columns in _MEASURED.items():
            changes = [f"{column} {_NOISE} AS {column}" for column in columns]
            self._insert(table, changes + special.get(table, []), "new_kind <> 'collect'")
        scores = [
            "map(map_keys(metrics), list_transform(map_values(metrics), "
            f"lambda value: value {_NOISE})) AS metrics",
            f"dm_p_value {_NOISE} AS dm_p_value",
            "last_date - ago::INTEGER AS last_date",
        ]
        self._insert("scores", scores, "new_kind = 'live' AND kind = 'backtest'")
        # Live scores change with each price. Counting one on every day allows for corrections.
        self._insert(
            "scores", ["'live' AS kind", *scores], "new_kind = 'live' AND kind = 'backtest'"
        )
        self.writer.execute(
            """
            INSERT INTO store.repeated_scores
            SELECT c.new_id, 'live', target, '06:00', d.new_id
            FROM new_runs c JOIN new_runs d USING (ago), (SELECT DISTINCT target FROM real_scores)
            WHERE c.new_kind = 'collect' AND d.new_kind = 'live' ORDER BY 1
            """
        )

    def _copy_collections(self):
        """Each source asked leaves a check, and each run brings a load of a series of its own."""
        first_load = self.writer.next_id("loads", "load_id")
        first_observation = self.writer.next_id("observations", "observation_id")
        asked = f"range(if(new_kind = 'intraday', {SOURCES_A_REFRESH}, {len(CHAINS)})) asked(n)"
        brought = f"range(if(new_kind = 'live', {OBSERVATIONS_A_DAY}, 1)) brought(n)"
        self.writer.execute(
            f"""
            CREATE OR REPLACE TEMP TABLE new_loads AS
            SELECT *, {first_load} - 1 + row_number() OVER (ORDER BY new_id) AS load_id
            FROM new_runs;
            INSERT INTO store.source_checks
            SELECT new_id, 'source_' || n, ['series_' || n], 'ok',
                'The newest is of ' || moment::DATE, 1, moment, []
            FROM new_runs, {asked} ORDER BY new_id;
            INSERT INTO store.loads
            SELECT load_id, 'fetch', 'source', NULL, moment, NULL FROM new_loads;
            INSERT INTO store.arrivals SELECT load_id, moment, moment FROM new_loads;
            INSERT INTO store.observations
            SELECT {first_observation} - 1 + row_number() OVER (ORDER BY new_id, n), load_id,
                if(new_kind = 'intraday', 'other_quote', 'other_' || new_kind || n), moment::DATE,
                round(2600 {_NOISE}, 2), 'source', NULL, moment
            FROM new_loads, {brought} ORDER BY new_id, n;
            INSERT INTO store.series SELECT 'other_quote', '', '', 'intraday', 1, []
            WHERE 'other_quote' NOT IN (SELECT series FROM store.series)
            """
        )

    def _read_forecasts(self, run_id):
        """For each target: its paths, their points, and its prices by days before the run."""
        found = []
        for (target,) in self.writer.rows(
            "SELECT DISTINCT target FROM store.forecast_paths WHERE run_id = ? ORDER BY 1", [run_id]
        ):
            chosen = f"WHERE run_id = {run_id} AND target = {quote(target)} ORDER BY path_id"
            paths = self.writer.frame(f"FROM store.forecast_paths {chosen}")
            points = self.writer.frame(f"FROM store.all_forecasts {chosen}, step")
            points["path"] = points["path_id"] - paths["path_id"].min()
            prices = self.writer.frame(
                "SELECT date, value FROM observations WHERE series = ? ORDER BY date", [target]
            ).set_index("date")["value"]
            found.append(
                (
                    paths.drop(columns=["path_id", "run_id", "kind"]),
                    points[["path", "step", "target_date", "interval_method", *BANDS]],
                    prices,
                )
            )
        return found

    def _copy_forecasts(self, run, target):
        paths, points, prices = target
        price = prices.asof(self.today - timedelta(run.ago % 365 + 1))
        steps, real = points["step"].to_numpy(), points[list(BANDS)].to_numpy()
        bend = self.rng.normal(0, 2e-5, len(paths))[points["path"]] * steps
        bands = real * (price / paths["last_value"].iloc[0] * np.exp(bend))[:, None]
        decimals = 7 - len(str(int(price)))
        # The far edges have the fewest digits, and step 1 keeps them all.
        edge_decimals = next(
            n for n in range(-4, 9) if (real[-9:, 1:].round(n) == real[-9:, 1:]).all()
        )
        bands = bands.round(decimals)
        bands[steps > 1, 1:] = bands[steps > 1, 1:].round(edge_decimals)
        weekdays = np.isin(range(7), points["target_date"].dt.weekday)
        dates = np.busday_offset(run.moment.date(), steps - 1, "forward", weekdays)
        append_forecasts(
            self.writer,
            run.new_id,
            "live",
            paths.assign(
                as_of=run.moment, last_value=price, mase_scale=price * self.rng.random() / 100
            ),
            points.assign(target_date=dates, **dict(zip(BANDS, bands.T, strict=True))),
        )

    def _copy_refreshes(self):
        first_path = self.writer.next_id("forecast_paths", "path_id")
        bands = ", ".join(f"round({band} * factor) AS {band}" for band in BANDS)
        self.writer.execute(
            f"""
            CREATE OR REPLACE TEMP TABLE new_paths AS
            SELECT *, {first_path} - 1 + row_number() OVER (ORDER BY new_id, path_id) AS new_path,
                1 {_NOISE} AS factor
            FROM store.forecast_paths JOIN new_runs USING (run_id) WHERE new_kind = 'intraday';
            INSERT INTO store.forecast_points
            SELECT p.* REPLACE (new_path AS path_id, moment::DATE + 1 AS target_date, {bands})
            FROM new_paths JOIN store.forecast_points p USING (path_id) ORDER BY new_path;
            INSERT INTO store.forecast_paths
            SELECT p.* REPLACE (new_path AS path_id, new_id AS run_id, moment AS as_of,
                p.mase_scale * (1 + ago / 1e4) AS mase_scale, round(p.p_up * factor, 3) AS p_up,
                round(p.p_down / factor, 3) AS p_down)
            FROM new_paths JOIN store.forecast_paths p USING (path_id) ORDER BY new_path
            """
        )
