"""One run behind a proxy, and what a Prefect server on `localhost` then knows of it."""

import pytest

from schemas.home import Home
from tests.commands import emas, wait_for
from tests.ingest.imitation import Imitation
from tests.proxy import socks_proxy


@pytest.fixture(scope="module")
def proxied_run(tmp_path_factory, prefect_env):
    home = Home(tmp_path_factory.mktemp("lineage"))
    with Imitation(days=200) as sites, socks_proxy() as proxy:
        variables = sites.variables | prefect_env
        variables |= {
            "PREFECT_API_URL": prefect_env["PREFECT_API_URL"].replace("127.0.0.1", "localhost"),
            "no_proxy": "127.0.0.1",
            "NO_PROXY": "127.0.0.1",
            **dict.fromkeys(("http_proxy", "https_proxy", "all_proxy"), proxy.url),
        }
        flags = ["--targets", "antam_sell,antam_buyback", "--models", "drift", "--horizon", 317]
        output = emas(home, "run", *flags, EMAS_WORKERS="1", EMAS_HORIZN="3", **variables)
    return output, proxy.asked


def test_calls_to_the_local_server_go_round_the_proxy(proxied_run):
    assert proxied_run[1] == []


def test_a_misspelt_variable_is_named_once(proxied_run):
    assert proxied_run[0].count("EMAS_HORIZN") == 1


def test_each_task_names_the_tasks_that_it_rests_on(proxied_run, prefect_api):
    (run,) = [run for run in prefect_api("flow_runs") if run["parameters"].get("horizon") == 317]

    def read_tasks():
        tasks = prefect_api("task_runs", flow_runs={"id": {"any_": [run["id"]]}})
        return any(task["name"] == "write report" for task in tasks) and tasks

    tasks = wait_for(read_tasks)
    names = {task["id"]: task["name"] for task in tasks}
    uses = {t["name"]: {names[i["id"]] for i in t["task_inputs"].get("work", [])} for t in tasks}
    collections = {name for name in uses if name.startswith("collect ")}
    assert uses["plan panels"] == uses["check series"] == collections != set()
    assert uses["train antam_sell drift"] == uses["granger antam_sell"] == {"plan panels"}
    assert uses["combine antam_sell"] == {"train antam_sell naive", "train antam_sell drift"}
    assert uses["combine antam_buyback"] == {
        "train antam_buyback naive",
        "train antam_buyback drift",
        "combine antam_sell",
    }
    assert uses["write report"] >= {"check series", "granger antam_sell", "combine antam_buyback"}


def test_links_lead_to_the_ui_that_prefect_keeps(prefect_env):
    assert prefect_env["PREFECT_UI_URL"] == prefect_env["PREFECT_API_URL"].replace("/api", "/v2")
