import gzip
import time
from contextlib import closing
from functools import partial
from threading import Event

import httpx
import pytest

from schemas.settings import load_settings
from schemas.source_settings import SourceSettings
from tasks.ingest.fetching.client import Client, Pace, download
from tasks.ingest.importing.files import read_files
from tasks.ingest.importing.options import ImportOptions
from tasks.ingest.parsing.replies import SourceError

QUICK = SourceSettings(pause_seconds=0, retries=0, reply_timeout_seconds=0.5)
GZIP = {"Content-Encoding": "gzip"}


def test_download_follows_redirects_and_unpacks_and_says_who_it_is(sites):
    sites.always = {
        "old": (302, {"Location": "/new"}, b""),
        "new": (200, GZIP, gzip.compress(b"prices")),
    }
    assert download(f"{sites.url}/old", QUICK, 100) == b"prices"
    assert "compatible; emas/" in sites.user_agent


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        (b"x" * 5001, "larger than"),
        ((200, GZIP, gzip.compress(b"x" * 10**6)), "larger than"),
        ((200, GZIP, gzip.compress(b"prices")[:-6]), "cut short"),
        ((200, GZIP, gzip.compress(b"x" * 3000) * 2), "larger than"),
        ((302, {"Location": "/file"}, b""), "redirects more"),
        ("trickle", "No whole reply"),
    ],
    ids=["large", "large unpacked", "cut short", "large in two members", "loop", "trickle"],
)
def test_limits(sites, fault, cause):
    sites.always["file"] = fault
    with pytest.raises(SourceError, match=cause):
        download(f"{sites.url}/file", QUICK, 5000)


def test_every_member_of_a_gzip_reply_is_read(sites):
    sites.always["file"] = (200, GZIP, gzip.compress(b"old, ") + gzip.compress(b"new") + b"\0\0")
    assert download(f"{sites.url}/file", QUICK, 100) == b"old, new"


def test_a_redirect_from_https_to_http_is_not_followed(sites, monkeypatch):
    sites.always["file"] = b"prices"
    secure = httpx.MockTransport(lambda _: httpx.Response(302, headers={"Location": plain}))
    monkeypatch.setattr(httpx, "Client", partial(httpx.Client, mounts={"https://": secure}))
    plain = f"{sites.url}/file"
    with pytest.raises(SourceError, match="from HTTPS to HTTP"):
        download(plain.replace("http:", "https:"), QUICK, 100)
    assert sites.requests == []


def test_retry_after_is_waited_for(sites):
    sites.faults["file"] = [(429, {"Retry-After": 1}, b""), b"prices"]
    began = time.monotonic()
    settings = SourceSettings(pause_seconds=0, retry_wait_seconds=0)
    assert download(f"{sites.url}/file", settings, 100) == b"prices"
    assert time.monotonic() - began >= 1


def test_clients_of_one_site_share_its_pause(sites):
    sites.always["file"] = b"prices"
    pace, began = Pace(), time.monotonic()
    for _ in range(3):
        with closing(Client(SourceSettings(pause_seconds=0.2), pace, Event())) as client:
            client.request(f"{sites.url}/file")
    assert time.monotonic() - began >= 0.4


def test_the_imitation_replaces_every_address(sites, home):
    urls = [site.base_url for site in load_settings(home).sources.sites.values()]
    assert all(url.startswith(sites.url) for url in urls)


def test_switching_a_source_off_keeps_its_address(home, monkeypatch):
    monkeypatch.delenv("EMAS_SOURCES__WGC__BASE_URL")
    monkeypatch.setenv("EMAS_SOURCES__WGC__ENABLED", "false")
    wgc = load_settings(home).sources.wgc
    assert (wgc.enabled, wgc.base_url) == (False, SourceSettings().wgc.base_url)


def test_cboe_is_asked_at_its_new_host_since_a_redirect_to_another_is_not_followed():
    assert SourceSettings().cboe.base_url == "https://cdn-api.cboe.com"


def test_an_import_that_cannot_be_downloaded_says_what_to_do(sites, settings):
    sites.always["/file"] = 403
    with pytest.raises(SourceError, match=r"Nothing was imported\. HTTP 403.*from a browser"):
        read_files([f"{sites.url}/file"], ImportOptions(), settings)
