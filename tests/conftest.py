import os
from pathlib import Path

import pytest
from hypothesis import settings as hypothesis_settings

from schemas.home import Home
from schemas.settings import load_settings
from warehouse.writer import open_writer

hypothesis_settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
hypothesis_settings.load_profile("seeded")

# The developer's own settings must not reach the tests.
for name in [name for name in os.environ if name.startswith(("EMAS_", "PREFECT_"))]:
    if "PYTEST_XDIST_WORKER" not in os.environ:
        del os.environ[name]

REAL_DATA = Path(__file__).resolve().parents[2] / "shared" / "data"


@pytest.fixture(scope="session")
def real_data():
    """The publishers' own files, read in place. They are not part of the project."""
    if not REAL_DATA.is_dir():
        pytest.skip("the real data is not beside this checkout")
    return REAL_DATA


@pytest.fixture
def home(tmp_path, monkeypatch):
    monkeypatch.setenv("EMAS_HOME", str(tmp_path / "home"))
    (tmp_path / "home").mkdir()
    return Home.locate()


@pytest.fixture
def settings(home):
    return load_settings(home)


@pytest.fixture
def writer(home, settings):
    with open_writer(home, settings) as opened:
        yield opened
