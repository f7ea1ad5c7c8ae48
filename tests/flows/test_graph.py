"""One run behind a proxy, and what a Prefect server on `localhost` then knows of it."""

import pytest

from flows.deployments import define_deployments
from schemas.home import Home
from schemas.settings import ScheduleSettings
from tests.commands import emas, wait_for
from tests.ingest.imitation import Imitation
from tests.proxy import socks_proxy


@pytest.fixture(scope="module")
def proxied_run(tmp_path_factory, prefect_env):
    home = Home(tmp_path_factory.mktemp("graph"))
    with Imitation(days=200) as sites, socks_proxy() as proxy:
        sites.always["/logam_mulia/"] = 403
        sites.always |= dict.fromkeys(("Jisdor3", "/jisdor/", "/yahoo/"), 404)
        variables = sites.variables | prefect_env
        variables |= {
            "PREFECT_API_URL": prefect_env["PREFECT_API_URL"].replace("127.0.0.1", "localhost"),
            "EMAS_ALERTS__URLS": "nonsense://channel",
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


@pytest.fixture(scope="module")
def shown(proxied_run, prefect_api):
    """The run's tasks and log lines."""
    (run,) = [run for run in prefect_api("flow_runs") if run["parameters"].get("horizon") == 317]

    def read_tasks():
        tasks = prefect_api("task_runs", flow_runs={"id": {"any_": [run["id"]]}})
        last = [task["state_name"] for task in tasks if task["name"] == "write report"]
        return last == ["Completed"] and tasks

    return wait_for(read_tasks), prefect_api("logs", logs={"flow_run_id": {"any_": [run["id"]]}})


def test_each_task_names_the_tasks_that_it_rests_on(shown):
    names = {task["id"]: task["name"] for task in shown[0]}
    uses = {
        task["name"]: {names[one["id"]] for of in task["task_inputs"].values() for one in of}
        for task in shown[0]
    }
    assert uses["validate and store"] == {name for name in uses if name.startswith("collect ")}
    assert (uses["fetch xaus"], uses["collect futures close"]) == ({"fetch yahoo"}, {"fetch xaus"})
    assert uses["build panels"] == uses["check quality"] == {"validate and store"}
    assert uses["train antam_sell drift"] == uses["granger antam_sell"] == {"build panels"}
    assert uses["combine antam_buyback"] == {
        "train antam_buyback naive",
        "train antam_buyback drift",
        "combine antam_sell",
    }
    assert uses["score and commit"] >= {
        "check quality",
        "granger antam_sell",
        "combine antam_buyback",
    }
    assert (uses["publish"], uses["notify"]) == ({"score and commit"}, {"publish"})
    assert "publish" in uses["write report"]


def test_each_task_logs_what_it_did_and_a_failed_one_keeps_its_traceback(shown):
    tasks, logs = shown
    assert {task["id"] for task in tasks} <= {line["task_run_id"] for line in logs}
    assert not [line for line in logs if line["task_run_id"] and "Completed()" in line["message"]]
    (failed,) = [task for task in tasks if task["name"] == "fetch logam_mulia"]
    its_own = " ".join(line["message"] for line in logs if line["task_run_id"] == failed["id"])
    assert "Traceback" in its_own and "client.py" in its_own


def test_a_task_is_red_just_when_its_work_failed(shown):
    assert {task["state_name"] for task in shown[0]} == {"Completed", "Failed"}
    assert {task["name"] for task in shown[0] if task["state_name"] == "Failed"} == {
        *("fetch logam_mulia", "fetch yahoo"),
        *("fetch bi_jisdor_service", "fetch bi_jisdor_page", "collect JISDOR"),
        # Its channel refuses every message.
        "notify",
    }


def test_every_parameter_of_a_deployment_is_described():
    for deployment in define_deployments(ScheduleSettings()):
        assert all(of.get("description") for of in deployment.flow.parameters.properties.values())


def test_links_lead_to_the_ui_that_prefect_keeps(prefect_env):
    assert prefect_env["PREFECT_UI_URL"] == prefect_env["PREFECT_API_URL"].replace("/api", "/v2")
