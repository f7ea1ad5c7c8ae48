import socket
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from datetime import datetime
from itertools import count

import pytest

from schemas.settings import load_settings
from tasks.ingest.custom_sources import list_chains
from tasks.ingest.fetching.chains import run_chain
from tasks.ingest.fetching.storage import finish_collection, start_collection
from tasks.ingest.fetching.summary import summarise_collection
from tests.ingest.imitation import Imitation


@pytest.fixture(autouse=True)
def only_loopback(monkeypatch):
    """Any other host is refused before it is looked up, and fails the test."""
    look_up, strays = socket.getaddrinfo, []

    def guarded(host, *args, **kwargs):
        if host != "127.0.0.1":
            strays.append(host)
            raise socket.gaierror("tests stay on loopback")
        return look_up(host, *args, **kwargs)

    monkeypatch.setattr(socket, "getaddrinfo", guarded)
    # A proxy on loopback would carry a request past the guard.
    monkeypatch.setenv("no_proxy", "*")
    yield
    assert not strays


@pytest.fixture
def sites(request, monkeypatch):
    """Every source, at 06:00 on a Wednesday. An indirect parameter gives the days of history."""
    with Imitation(datetime(2025, 7, 16, 6), getattr(request, "param", 420)) as imitation:
        for name, value in imitation.variables.items():
            if name.startswith("EMAS_"):
                monkeypatch.setenv(name, value)
        yield imitation


@pytest.fixture
def start(sites, writer):
    def start(is_brief=False, **limits):
        settings = load_settings(writer.home).with_changes(sources=limits)
        return settings, start_collection(writer, settings, lambda: sites.now, is_brief=is_brief)

    return start


@pytest.fixture
def collect(start, writer):
    """Collects the named chains, or all, and gives the checks. `collected` is the summary."""
    run_ids = count(1)

    def collect(*chains, **limits):
        settings, collection = start(**limits)
        known = list_chains(settings, collection.stored_dates)
        with ThreadPoolExecutor(len(known)) as pool:
            made = pool.map(lambda name: run_chain(known[name], collection), chains or known)
            attempts = [attempt for chain in made for attempt in chain]
        checks = finish_collection(writer, settings, next(run_ids), collection, attempts)
        summary = summarise_collection(writer, collection, checks)
        collect.collected = replace(summary, is_whole=False) if chains else summary
        return {check.source: check for check in checks}

    return collect


@pytest.fixture
def capture(real_data):
    return lambda pattern: next((real_data / "captures").glob(pattern)).read_bytes()
