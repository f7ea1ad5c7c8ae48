"""What is stored compactly comes back bit for bit."""

from datetime import datetime

import numpy as np
import pandas as pd
import pytest

from schemas.steps import SCORED_STEPS
from warehouse.results import append_forecasts, delete_old_backtests
from warehouse.runs import start_run

BANDS = ["value", "lo80", "hi80", "lo95", "hi95"]
MORNING = datetime(2024, 1, 2, 6)


def invent(rng, level, decimals, edge_decimals, horizon=730, n_paths=12):
    steps = np.arange(1, horizon + 1)
    values = level * np.exp(rng.normal(0, 2e-4, (n_paths, 1)) * steps)
    widths = rng.uniform(0.009, 0.011, (n_paths, 1)) * np.sqrt(steps)
    edges = [values * np.exp(widths * z) for z in (-1, 1, -1.6, 1.6)]
    bands = [values.round(decimals), *(edge.round(edge_decimals) for edge in edges)]
    return pd.DataFrame(
        {
            "path": np.repeat(np.arange(n_paths), horizon),
            "step": np.tile(steps, n_paths),
            "target_date": np.tile(np.busday_offset("2024-01-01", steps), n_paths),
            **{name: band.ravel() for name, band in zip(BANDS, bands, strict=True)},
            "interval_method": np.tile(np.where(steps < 80, "conformal", "extrapolated"), n_paths),
        }
    )


def issue(writer, points, kind="live"):
    run_id = start_run(writer, kind, MORNING, "{}", "test").run_id
    paths = pd.DataFrame({"model": [f"m{path:03}" for path in points["path"].unique()]}).assign(
        target="antam_sell", as_of=MORNING, horizon=points["step"].max(), last_date=MORNING.date()
    )
    append_forecasts(writer, run_id, kind, paths.assign(last_value=1.0), points)
    return run_id


def assert_stored(writer, run_id, points):
    stored = writer.frame("FROM forecasts WHERE run_id = ? ORDER BY model, step", [run_id])
    assert stored[BANDS].to_numpy().tobytes() == points[BANDS].to_numpy().tobytes()
    for column in ("step", "target_date", "interval_method"):
        assert stored[column].tolist() == points[column].tolist()


@pytest.mark.parametrize("horizon", [1, 6, 7, 50, 51, 200])
def test_any_prices_come_back_as_they_went_in(writer, horizon):
    rng, issued = np.random.default_rng(horizon), {}
    kinds = [(1.5e6, 0, -2), (2600, 3, 1), (6, 6, 3), (0.01, 9, 6), (2600, 15, 15), (9e9, 0, 0)]
    for level, *decimals in [*kinds, (1e15, 0, -9)]:
        points = invent(rng, level, *decimals, horizon, n_paths=3)
        # An edge that was moved to meet the forecast, and a number that no unit divides.
        points.loc[len(points) - 1, "hi80"] = points["value"].iloc[-1]
        points.loc[len(points) // 2, "lo95"] = level / np.pi
        issued[issue(writer, points)] = points
    for run_id, points in issued.items():
        assert_stored(writer, run_id, points)
    at_hand = writer.rows("SELECT step, count(*) FROM store.forecast_points GROUP BY step")
    assert {step for step, n in at_hand if n == 3 * len(issued)} >= {
        step for step in SCORED_STEPS if step <= horizon
    }


def test_a_point_takes_under_six_bytes(writer):
    rng, n_runs = np.random.default_rng(0), 20
    for _ in range(n_runs):
        issue(writer, invent(rng, 1.5e6, 0, -2, n_paths=43))
    writer.execute("CHECKPOINT")
    n_blocks = writer.value(
        "SELECT count(DISTINCT block_id) FROM pragma_storage_info('store.packed_points')"
    )
    block_bytes = writer.value("SELECT max(block_size) FROM pragma_database_size()")
    assert n_blocks * block_bytes / (n_runs * 43 * 730) < 6


def test_deleting_a_backtest_leaves_the_runs_around_it_whole(writer):
    rng = np.random.default_rng(0)
    runs = [(kind, invent(rng, 2600, 3, 1, 60)) for kind in ("live", "backtest", "live") * 2]
    kept = {}
    for kind, points in runs:
        run_id = issue(writer, points, kind)
        delete_old_backtests(writer, datetime.max)
        if kind == "live":
            kept[run_id] = points
    for run_id, points in kept.items():
        assert_stored(writer, run_id, points)
    assert writer.value("SELECT count(*) FROM store.points") == sum(map(len, kept.values()))
