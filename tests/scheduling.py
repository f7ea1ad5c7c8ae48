"""Which tests `make quick` leaves out, and which share a process when the suite runs in two."""

import sys

import pytest

# A test that uses one of these fixtures gets the marker.
MARKED_BY_FIXTURE = {"prefect_env": "server", "real_data": "slow", "reported": "slow"}
# Each is dear to start, so one process runs all its tests.
SHARED = ("server", "tensorflow")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """A file's tests stay together, since they share fixtures. The long groups start first."""
    for item in items:
        for fixture, marker in MARKED_BY_FIXTURE.items():
            if fixture in item.fixturenames:
                item.add_marker(marker)
        if not item.get_closest_marker("xdist_group"):
            shared = [name for name in SHARED if item.get_closest_marker(name)]
            item.add_marker(pytest.mark.xdist_group([*shared, item.path.stem][0]))
    first_marks = (*SHARED, "slow")
    ranks = {}
    for item in items:
        rank = [*map(bool, map(item.get_closest_marker, first_marks)), True].index(True)
        ranks[_group(item)] = min(rank, ranks.get(_group(item), rank))
    items.sort(key=lambda item: ranks[_group(item)])


def _group(item):
    return item.get_closest_marker("xdist_group").args[0]


@pytest.fixture(autouse=True)
def tensorflow_is_declared(request):
    was_loaded = "tensorflow" in sys.modules
    yield
    if "tensorflow" in sys.modules and not was_loaded:
        assert request.node.get_closest_marker("tensorflow"), "mark this test `tensorflow`"
