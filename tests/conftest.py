import os
import shutil
from pathlib import Path

import pytest
from hypothesis import settings as hypothesis_settings

from flows.runtime.server import LOOPBACK, own_server, prepare_for_prefect
from schemas.home import Home
from schemas.settings import load_settings
from schemas.source_settings import SourceSettings
from tests.clock import clock_from
from tests.commands import free_port
from tests.forking import start_fork_server
from tests.markets import fill_with_market
from tests.templates import copying_an_empty_warehouse
from warehouse.connection import OFFLINE
from warehouse.writer import open_writer

pytest_plugins = ["tests.scheduling"]

hypothesis_settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
hypothesis_settings.load_profile("seeded")

# The developer's own settings must not reach the tests.
for name in [name for name in os.environ if name.startswith(("EMAS_", "PREFECT_"))]:
    del os.environ[name]
os.environ["PREFECT_PROFILES_PATH"] = str(Path(__file__).with_name("no-such-profiles.toml"))
# Nor may a test, or a command that it starts, fall back on a source's real address.
for site in SourceSettings().sites:
    os.environ[f"EMAS_SOURCES__{site.upper()}__BASE_URL"] = f"http://127.0.0.1:{free_port()}"
os.environ["no_proxy"] = "127.0.0.1"
# The test processes already fill two cores, and idle threads spin.
os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")
OFFLINE["threads"] = 1

BROWSERS = ("chromium", "chromium-browser", "google-chrome")
REAL_DATA = Path(__file__).resolve().parents[2] / "shared" / "data"


def pytest_addoption(parser):
    parser.addoption("--fail-on-skip", action="store_true", help="Count a skip as a failure.")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item):
    return _fail_if_skipped((yield), item.config)


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report(collector):
    return _fail_if_skipped((yield), collector.config)


def _fail_if_skipped(report, config):
    if report.skipped and config.getoption("fail_on_skip") and not hasattr(report, "wasxfail"):
        report.outcome, report.longrepr = "failed", f"No test may skip here. {report.longrepr[2]}"
    return report


@pytest.fixture(scope="session")
def real_data():
    """The publishers' own files, read in place. They are not part of the project."""
    if not REAL_DATA.is_dir():
        pytest.skip("the real data is not beside this checkout")
    return REAL_DATA


@pytest.fixture(scope="session")
def copy_empty_warehouse(tmp_path_factory):
    return copying_an_empty_warehouse(tmp_path_factory.mktemp("empty"))


@pytest.fixture(autouse=True)
def quick_warehouses(request, monkeypatch, copy_empty_warehouse):
    """The tests of a warehouse's format and of its views' making build theirs from nothing."""
    if request.path.stem not in ("test_released_format", "test_dictionary"):
        monkeypatch.setattr("warehouse.writer._create_private_file", copy_empty_warehouse)


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import sync_playwright

    if not (path := next(filter(None, map(shutil.which, BROWSERS)), None)):
        pytest.skip("Chromium is not installed")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path)


@pytest.fixture
def home(tmp_path, monkeypatch):
    monkeypatch.setenv("EMAS_HOME", str(tmp_path / "home"))
    (tmp_path / "home").mkdir()
    return Home.locate()


@pytest.fixture
def at(monkeypatch):
    """Sets the clock, which then runs on."""
    return lambda moment: monkeypatch.setattr(
        "schemas.common.clock.read_system_clock", clock_from(moment)
    )


@pytest.fixture
def settings(home):
    return load_settings(home)


@pytest.fixture
def writer(home, settings):
    with open_writer(home, settings) as opened:
        yield opened


@pytest.fixture(scope="session")
def prefect_env(tmp_path_factory):
    """The variables of one real Prefect server, which the tests share to save its start."""
    place, before = Home(tmp_path_factory.mktemp("prefect-server")), dict(os.environ)
    place.prefect.mkdir()
    os.environ["EMAS_HOME"] = str(place.root)
    prepare_for_prefect()
    with own_server(place, load_settings(place), LOOPBACK, free_port(), has_ui=False) as wait:
        variables = {k: v for k, v in os.environ.items() if before.get(k) != v and k != "EMAS_HOME"}
        del os.environ["EMAS_HOME"]
        start_fork_server()
        os.environ.clear()
        os.environ.update(before)
        wait()
        yield variables


@pytest.fixture(scope="session")
def market_template(tmp_path_factory):
    home = Home(tmp_path_factory.mktemp("market"))
    fill_with_market(home)
    return home


@pytest.fixture
def market_home(home, market_template):
    """A home with a simulated market to June 2023, set up for quick runs."""
    shutil.copytree(market_template.root, home.root, dirs_exist_ok=True)
    return home
