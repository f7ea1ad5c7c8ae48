import sys
from contextlib import ExitStack

import pandas as pd
import pytest

from schemas.home import Home
from tests.commands import FAULTY_EMAS, ROOT, emas, free_port, start
from tests.markets import fill_with_market
from warehouse.api import Emas

pytest.importorskip("distributed")
RUN = (
    "run",
    "--no-fetch",
    "--as-of",
    "2023-06-28",
    "--models",
    "xgboost_multi,parity,dies_once,recommended",
)


def test_a_cluster_that_loses_a_worker_gives_the_local_forecasts(
    market_home, tmp_path, prefect_env
):
    (market_home.root / "died").touch()
    emas(market_home, *RUN, command=FAULTY_EMAS, **prefect_env)

    # The workers get a folder of their own, and are never told where the warehouse is.
    home, scratch, port = Home(tmp_path / "cluster"), tmp_path / "workers", free_port()
    scratch.mkdir()
    fill_with_market(home)
    address = f"tcp://127.0.0.1:{port}"
    local_only = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    with ExitStack() as stack:

        def dask(role, *args):
            command = [sys.executable, "-m", f"distributed.cli.dask_{role}", *local_only]
            variables = prefect_env | {"PYTHONPATH": str(ROOT)}
            process = start(Home(scratch), *args, command=command, folder=scratch, **variables)
            stack.callback(process.communicate, timeout=60)
            stack.callback(process.kill)
            return process

        dask("scheduler", "--port", str(port))
        workers = [dask("worker", address, "--nthreads", "1", "--no-nanny") for _ in range(2)]
        emas(
            home,
            *RUN,
            command=FAULTY_EMAS,
            EMAS_DASK_SCHEDULER=address,
            EMAS_WORKERS="2",
            **prefect_env,
        )
        assert sorted(worker.poll() or 0 for worker in workers) == [-9, 0]

    assert Emas(home.root).view("runs")["status"].tolist() == ["ok"]
    pd.testing.assert_frame_equal(Emas(home.root).forecast(), Emas().forecast(), check_exact=True)
