import os
from urllib.request import proxy_bypass_environment

import httpx
import pytest
from apprise import Apprise

from flows.runtime.server import prepare_for_prefect
from schemas.errors import InputRefusedError
from schemas.source_settings import SourceSettings
from tasks.ingest.fetching.client import download
from tasks.ingest.parsing.replies import SourceError
from tests.commands import free_port
from tests.proxy import PROXY_VARIABLES, socks_proxy
from tests.webhook import webhook

QUICK = SourceSettings(pause_seconds=0, retries=0)


@pytest.fixture(autouse=True)
def no_proxy_is_set(only_loopback, monkeypatch):
    monkeypatch.setattr(
        os, "environ", {k: v for k, v in os.environ.items() if k not in PROXY_VARIABLES}
    )


def test_sources_and_alerts_go_through_a_socks_proxy(sites):
    sites.always["file"] = b"prices"
    with socks_proxy() as proxy, webhook() as hook:
        os.environ["ALL_PROXY"] = proxy.url
        assert download(f"{sites.url}/file", QUICK, 100) == b"prices"
        assert Apprise(hook.url).notify("Hello")
    assert proxy.asked == [sites.url.removeprefix("http://"), f"127.0.0.1:{hook.server_port}"]


@pytest.mark.parametrize("kind", ["socks4://u:secret@127.0.0.1:1", "http://u:secret@127.0.0.1:x"])
def test_a_proxy_that_cannot_be_used_is_refused_without_its_password(sites, kind):
    os.environ["HTTPS_PROXY"] = kind
    with pytest.raises(SourceError, match=r"HTTPS_PROXY.*socks5h://") as of_source:
        download(f"{sites.url}/file", QUICK, 100)
    with pytest.raises(InputRefusedError, match="HTTPS_PROXY") as of_run:
        prepare_for_prefect()
    assert "secret" not in f"{of_source.value} {of_run.value}"


@pytest.mark.parametrize("entry", ["fd00::/8", "[::1]", "[::1]:8080", "::1/128"])
def test_an_ipv6_range_among_the_exempt_hosts_breaks_no_client(sites, entry):
    sites.always["file"] = b"prices"
    for prepare in (prepare_for_prefect, lambda: download(f"{sites.url}/file", QUICK, 100)):
        os.environ["no_proxy"] = os.environ["NO_PROXY"] = f"10.0.0.0/8, {entry},127.0.0.1"
        os.environ["HTTP_PROXY"] = f"http://127.0.0.1:{free_port()}"
        prepare()
        assert httpx.get(f"{sites.url}/file").content == b"prices"


@pytest.mark.parametrize("exempt", ["", "intranet.example", "*"])
def test_loopback_is_exempt_by_every_name_and_so_is_what_the_user_exempted(exempt):
    os.environ.update(HTTP_PROXY="http://127.0.0.1:1", NO_PROXY=exempt)
    prepare_for_prefect()
    for host in ("localhost", "127.0.0.1", "::1"):
        assert proxy_bypass_environment(f"{host}:4200")
    assert bool(proxy_bypass_environment("intranet.example")) == bool(exempt)
    assert bool(proxy_bypass_environment("elsewhere.example")) == (exempt == "*")
