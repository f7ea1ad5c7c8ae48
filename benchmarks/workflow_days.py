"""The shell steps of docs/deploy/github-actions.yml, on three days of a simulated market.

python -m benchmarks.workflow_days

Each job gets an empty runner. The first day has a refresh too. The second day's run is ten hours
late, and the third follows a skipped day and has lost the cache. The sources are on loopback, and a
folder stands in for GitHub's releases. The steps that are GitHub's own actions are not run, nor is
`make install`. It needs bash and jq.
"""

import os
import subprocess
import sys
import tempfile
from datetime import datetime
from pathlib import Path

import yaml

from emas import Emas
from tasks.lab.simulation.server import serving, source_variables
from tasks.lab.simulation.sites import SimulatedSites

ROOT = Path(__file__).parents[1]
WORKFLOW = ROOT / "docs" / "deploy" / "github-actions.yml"
# When each job starts, and its command.
JOBS = (
    (datetime(2024, 3, 4, 6, 7), "run"),
    (datetime(2024, 3, 4, 10, 37), "refresh"),
    (datetime(2024, 3, 5, 16, 7), "run"),
    (datetime(2024, 3, 7, 6, 7), "run"),
)
SETTINGS = """
targets = "antam_sell"
models = "naive,holt,parity,recommended"
horizon = 25
backtest_years = 1
workers = 1
sources.is_simulated = true
"""
# emas, with its clock set.
EMAS = f"""#!{sys.executable}
import os
from datetime import datetime
from schemas.common import clock
from tests.clock import clock_from
clock.read_system_clock = clock_from(datetime.fromisoformat(os.environ["JOB_TIME"]))
if __name__ == "__main__":
    from flows.cli import main
    main()
"""
# What the workflow uses of `gh release`. A release is a folder, and an asset a file in it.
GH = """#!/bin/bash
set -eu
[ "$2" != "${FAILING_GH:-}" ] || { echo "HTTP 502" >&2; exit 1; }
case $2 in
  list) ls "$RELEASES" | jq -Rn '[{tagName: inputs}]' | jq -r "${@: -1}" ;;
  create) mkdir "$RELEASES/$3" ;;
  view) ls "$RELEASES/$3" | jq -Rn '{assets: [{name: inputs, state: "uploaded"}]}' \\
    | jq -r "${@: -1}" ;;
  download) cp "$RELEASES/$3/$5" "$7" ;;
  upload) cp "$4" "$RELEASES/$3" ;;
  delete-asset) rm "$RELEASES/$4/$5" ;;
  *) exit 2 ;;
esac
"""


def make_runner(scratch):
    runner = Path(tempfile.mkdtemp(dir=scratch))
    (runner / "temp").mkdir()
    (runner / ".venv" / "bin").mkdir(parents=True)
    for name, script in (("emas", EMAS), ("gh", GH)):
        (runner / ".venv" / "bin" / name).write_text(script)
        (runner / ".venv" / "bin" / name).chmod(0o755)
    (runner / "emas.toml").write_text(SETTINGS)
    return runner


def run_job(runner, variables):
    """Run the shell steps until one fails, and return that step's name."""
    job = yaml.safe_load(WORKFLOW.read_text())["jobs"]["forecast"]
    paths = {
        "PATH": f"{runner / '.venv' / 'bin'}:{os.environ['PATH']}",
        "PYTHONPATH": str(ROOT),
        "RUNNER_TEMP": str(runner / "temp"),
    }
    inherited = {k: v for k, v in os.environ.items() if not k.startswith(("EMAS_", "PREFECT_"))}
    for step in job["steps"]:
        is_skipped = "COMMAND" in step.get("if", "") and variables["COMMAND"] != "run"
        if "run" in step and step["name"] != "Install" and not is_skipped:
            print(f"--- {step['name']}", flush=True)
            # As on GitHub, a secret that is not set is empty.
            given = (job["env"] | step.get("env", {})).items()
            own = {name: "" if "${{" in value else value for name, value in given}
            command = ["bash", "-eo", "pipefail", "-c", step["run"]]
            environment = inherited | paths | own | variables
            if subprocess.run(command, cwd=runner, env=environment).returncode:
                return step["name"]
    return None


def read_issued(runner):
    query = "SELECT run_id, as_of, target, model, step, value FROM forecasts WHERE kind = 'live'"
    return set(Emas(runner / "home").sql(query).itertuples(index=False))


def main():
    sites = SimulatedSites(JOBS[0][0], 300)
    with tempfile.TemporaryDirectory() as temporary, serving(sites) as url:
        scratch, issued = Path(temporary), set()
        release = scratch / "releases" / "emas-home"
        release.parent.mkdir()
        variables = source_variables(sites, url)
        variables |= {"RELEASES": str(release.parent), "no_proxy": "127.0.0.1"}
        for moment, command in JOBS:
            print(f"=== {moment} {command}", flush=True)
            sites.now, runner, is_last = moment, make_runner(scratch), moment == JOBS[-1][0]
            variables |= {"JOB_TIME": moment.isoformat(), "COMMAND": command}
            if is_last:
                (release / "cache.tar.gz").unlink()
                # Old backups, for this job to remove.
                for day in range(1, 15):
                    (release / f"emas-202402{day:02}-060000.duckdb").touch()
            assert run_job(runner, variables) is None
            earlier, issued = issued, read_issued(runner)
            assert earlier <= issued, "a forecast was lost or changed"
            assert moment.date() in {row.as_of.date() for row in issued}
            assert f"{moment:%Y-%m-%d}T" in (runner / "site" / "latest.json").read_text()
            assert ("missed_run" in set(Emas(runner / "home").alerts()["kind"])) == is_last
            assert ("harga_emas_net" in "".join(sites.requests)) == (moment != JOBS[0][0])
        kept = sorted(release.glob("*.duckdb"))
        assert [path.stat().st_size > 0 for path in kept] == [False] * 10 + [True] * 4
        for failing in ("list", "view", "download"):
            print(f"=== GitHub fails to {failing}", flush=True)
            stopped_at = run_job(make_runner(scratch), variables | {"FAILING_GH": failing})
            assert stopped_at == "Restore the home"
    print(f"All {len(issued)} forecasts of {len(JOBS)} jobs were kept unchanged.")


if __name__ == "__main__":
    main()
