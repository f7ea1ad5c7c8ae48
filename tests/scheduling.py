"""Which tests `make quick` leaves out, and which share a process when the suite runs in several."""

import sys

import pytest

# A test that uses one of these fixtures gets the marker.
MARKED_BY_FIXTURE = {"prefect_env": "server", "real_data": "slow", "reported": "slow"}
# The tests that take longest start first.
FIRST_MARKS = ("server", "tensorflow", "slow")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """A file's tests stay together, since they share fixtures."""
    for item in items:
        for fixture, marker in MARKED_BY_FIXTURE.items():
            if fixture in item.fixturenames:
                item.add_marker(marker)
        if not item.get_closest_marker("xdist_group"):
            item.add_marker(pytest.mark.xdist_group(_choose_group(item)))
    ranks = {}
    for item in items:
        rank = [*map(bool, map(item.get_closest_marker, FIRST_MARKS)), True].index(True)
        ranks[_group(item)] = min(rank, ranks.get(_group(item), rank))
    items.sort(key=lambda item: ranks[_group(item)])


def _choose_group(item):
    """The shared Prefect server and TensorFlow are dear to start, so one process has each."""
    if "prefect_env" in item.fixturenames:
        return "shared server"
    if item.get_closest_marker("tensorflow"):
        return "tensorflow"
    # A test that starts a server of its own spends much of its time waiting for it.
    return item.name if item.get_closest_marker("server") else item.path.stem


def _group(item):
    return item.get_closest_marker("xdist_group").args[0]


@pytest.fixture(autouse=True)
def tensorflow_is_declared(request):
    was_loaded = "tensorflow" in sys.modules
    yield
    if "tensorflow" in sys.modules and not was_loaded:
        assert request.node.get_closest_marker("tensorflow"), "mark this test `tensorflow`"
