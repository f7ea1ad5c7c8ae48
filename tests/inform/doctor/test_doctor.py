"""`emas doctor` against the loopback sites, with each kind of failure planted in turn."""

import json
import shutil
import zipfile
from datetime import date, datetime

import pytest

from schemas.common import clock
from schemas.readings import Reading
from schemas.source_settings import SourceSettings
from tasks.ingest.publishers import kontan
from tasks.ingest.publishers.registry import SOURCES
from tasks.lab.simulation import layouts
from tests.clock import clock_from
from tests.commands import call
from tests.ingest.imitation import Imitation
from tests.ingest.publishers.layouts import CHALLENGE, SHELL
from tests.markets import store
from warehouse.writer import open_writer

pytestmark = pytest.mark.slow
NOW = datetime(2025, 7, 16, 11)


@pytest.fixture(scope="module")
def shared_sites():
    with Imitation(NOW, days=90, has_quotes=True) as sites:
        yield sites


@pytest.fixture
def sites(shared_sites, monkeypatch):
    shared_sites.now, shared_sites.always, shared_sites.requests = NOW, {}, []
    monkeypatch.setattr(clock, "read_system_clock", clock_from(NOW))
    return shared_sites


@pytest.fixture
def doctor(sites, home):
    """Gives the checks by name. With `only`, the other sites are off and Antam is the target."""

    def doctor(*flags, only=None, status=0, **variables):
        if only is not None:
            off = set(SourceSettings().sites) - set(only)
            variables |= {f"EMAS_SOURCES__{site.upper()}__ENABLED": "false" for site in off}
            variables.setdefault("EMAS_TARGETS", "antam_sell")
        variables = sites.variables | variables
        printed = call(home, "doctor", "--format", "json", *flags, status=status, **variables)
        return {check["name"]: check for check in json.loads(printed)["checks"]}

    return doctor


@pytest.mark.parametrize("moment", [NOW, datetime(2025, 7, 14, 6)], ids=["noon", "monday dawn"])
def test_sound_sites_pass_with_a_request_or_two_each_and_nothing_is_stored(
    doctor, sites, home, monkeypatch, moment
):
    sites.now = moment
    monkeypatch.setattr(clock, "read_system_clock", clock_from(moment))
    checks = doctor()
    assert [check for check in checks.values() if check["status"] != "ok"] == []
    assert SOURCES.keys() - checks.keys() == {"antam_archive"}
    day, price = max(sites.posted("antam_sell").items())
    assert f"antam_sell {price:,.0f} IDR/g on {day}" in checks["kontan"]["detail"]
    assert {"premium", "spread", "agreement"} <= checks.keys()
    assert list(checks)[-3:] == ["antam_sell", "antam_buyback", "gold_lbma_pm"]
    assert len(sites.requests) <= len(SOURCES) + 3
    assert list(home.root.iterdir()) == []


FROZEN = layouts.kontan([(date(2025, 7, 10), kind, 800_000) for kind in ("GOLD", "BUYBACK")])


@pytest.mark.parametrize(
    ("fault", "cause", "remedy"),
    [
        (403, "Blocked: HTTP 403", "emas import"),
        (CHALLENGE, "Blocked: The reply is a refusal", "sources.custom"),
        ((429, {"Retry-After": 50}, b""), "Blocked: HTTP 429", "emas import"),
        (503, "Down: HTTP 503", "network"),
        ("reset", "Down: The transfer failed", "network"),
        ("truncate", "Down: The transfer failed", "network"),
        ("hang", "Down: ", "network"),
        ("trickle", "Down: No whole reply", "network"),
        (404, "Changed layout: HTTP 404", "sources.kontan.base_url"),
        (SHELL, "Changed layout: The page has none", "--report"),
        (FROZEN, "Stale: its newest is antam_sell 800,000 IDR/g on 2025-07-10", "emas import"),
    ],
    ids=lambda value: str(value)[:12],
)
def test_a_failure_is_named_with_its_source_cause_and_remedy(doctor, sites, fault, cause, remedy):
    sites.always["/kontan/"] = fault
    seconds = "0.2" if fault in ("hang", "trickle") else "60"
    checks = doctor(only=["kontan"], status=1, EMAS_SOURCES__REPLY_TIMEOUT_SECONDS=seconds)
    assert checks["kontan"]["status"] == checks["antam_sell"]["status"] == "failed"
    assert checks["kontan"]["detail"].startswith(cause)
    assert remedy in checks["kontan"]["remedy"]
    assert "no working route: kontan" in checks["antam_sell"]["detail"]
    assert len(sites.requests) == 1


def test_a_fault_of_the_code_is_a_changed_layout_with_its_traceback(doctor, monkeypatch, tmp_path):
    monkeypatch.setattr(kontan, "parse_page", lambda content: {}["harga"])
    checks = doctor("--report", tmp_path / "report.zip", only=["kontan"], status=1)
    assert checks["kontan"]["detail"].startswith("Changed layout")
    with zipfile.ZipFile(tmp_path / "report.zip") as report:
        assert '{}["harga"]' in report.read("tracebacks/kontan.txt").decode()
        assert "httpx" in report.read("versions.txt").decode()
        (reply,) = (name for name in report.namelist() if name.startswith("replies/kontan/"))
        assert b"kol-konten3-1" in report.read(reply)


def test_a_covered_failure_passes_but_missing_history_and_drivers_are_said(doctor, sites, home):
    sites.always["/kontan/"] = 403
    checks = doctor(only=["kontan", "harga_emas_net"], EMAS_TARGETS="antam_buyback")
    target = checks["antam_buyback"]
    assert (checks["kontan"]["status"], target["status"]) == ("failed", "warning")
    for said in ("from harga_emas_net", "1 of 60 prices", "gold_spot_close", "night's world price"):
        assert said in target["detail"]
    assert "antam_archive" in target["remedy"]


def test_a_price_that_does_not_fit_world_gold_or_its_peers_is_named(doctor, sites):
    sites.always["/harga_emas_net/"] = layouts.harga_emas_net(2_000_000, 2_100_000)
    checks = doctor(only=["kontan", "harga_emas_net", "wgc", "ecb"])
    for name in ("premium", "spread", "agreement"):
        assert checks[name]["status"] == "warning"
        assert "from harga_emas_net" in checks[name]["detail"]
    assert "kontan" not in checks["premium"]["detail"]


def test_a_custom_source_is_a_route_and_no_secret_is_shown_or_packed(doctor, sites, home, tmp_path):
    url = sites.url.replace("//", "//me:hunter2hunter2@") + "/mine/a.csv?key=k3y-of-mine"
    home.settings_file.write_text(
        f'alerts.urls = ["json://127.0.0.1/t0ken"]\nsources.contact = "me@example.org"\n'
        f'[sources.custom.mine]\nurl = "{url}"\ncolumns = {{ antam_sell = "jual" }}'
    )
    home.settings_file.chmod(0o644)
    sites.always["/mine/"] = b"tanggal,jual,asal\n2025-07-16,800000,k3y-of-mine hunter2hunter2"
    checks = doctor("--report", tmp_path / "report.zip", only=[])
    assert "from mine" in checks["antam_sell"]["detail"]
    assert "chmod 600" in checks["secrets"]["remedy"]
    with zipfile.ZipFile(tmp_path / "report.zip") as report:
        shown = f"{checks['mine']} {[report.read(name) for name in report.namelist()]}"
    assert "2025-07-16,800000" in shown
    for secret in ("hunter2", "k3y-of-mine", "t0ken", "me@example.org", str(home.root)):
        assert secret not in shown
    home.settings_file.chmod(0o600)
    assert doctor(only=[])["secrets"]["status"] == "ok"


@pytest.mark.parametrize(
    ("written", "said"), [("horizon = 0", "horizon"), ('schedule.daily = "6"', "schedule.daily")]
)
def test_bad_settings_are_a_failed_check_and_no_site_is_asked(doctor, sites, home, written, said):
    home.settings_file.write_text(written)
    check = doctor(status=1)["settings"]
    assert (check["status"], said in check["detail"], sites.requests) == ("failed", True, [])


def test_low_space_and_a_damaged_warehouse_are_found(doctor, home, settings, monkeypatch):
    with open_writer(home, settings) as writer:
        store(writer, [Reading("antam_sell", date(2025, 7, 1), 800_000, "file")], NOW)
        writer.publish()
    assert "up to 2025-07-01" in doctor(only=["kontan"])["warehouse"]["detail"]
    home.published_file.write_bytes(b"not a database")
    usage = shutil.disk_usage(home.root)._replace(free=10**6)
    monkeypatch.setattr(shutil, "disk_usage", lambda path: usage)
    checks = doctor(only=["kontan"], status=1)
    assert (checks["home"]["status"], checks["warehouse"]["status"]) == ("warning", "failed")


def test_the_text_ends_with_the_forecasts_and_what_to_fix(sites, home):
    sites.always["/"] = 503
    printed = call(home, "doctor", status=1, **sites.variables)
    assert printed.index("kontan") < printed.index("Forecasts") < printed.index("no working route")
    assert printed.endswith("forecast: antam_sell, antam_buyback, gold_lbma_pm.\n")
