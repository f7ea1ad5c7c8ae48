"""The public site: what it leaves out, what it may overwrite, and what its server gives."""

import json
import shutil
import socket
from contextlib import closing
from datetime import datetime
from http.client import HTTPConnection
from urllib.parse import urlsplit

import pytest

from schemas.errors import InputRefusedError
from schemas.home import Home
from schemas.settings import load_settings
from tasks.inform.report.site import CONTENT_TYPES, write_site
from tasks.inform.report.site_server import serving_site
from tests.commands import call
from warehouse.alerts import Alert, save_alerts
from warehouse.api import Emas
from warehouse.writer import open_writer

pytestmark = pytest.mark.xdist_group("page")
FILES = ("index.html", "latest.json", "history.csv")
SITE = dict.fromkeys(FILES, b"ours")


def read_site(folder):
    return {path.name: path.read_text() for path in folder.iterdir()}


def test_it_holds_the_public_prices_their_sources_and_their_live_record_alone(copied, tmp_path):
    at = datetime(2023, 6, 27, 6)
    private = f"Look in {copied.root}."
    with open_writer(copied, load_settings(copied)) as writer:
        alerts = [
            Alert("stale_series", target, None, None, "critical", private, True, at, at)
            for target in ("antam_sell", "gold_lbma_pm", "toko")
        ]
        save_alerts(writer, 1, "live", alerts)
        writer.execute("UPDATE store.runs SET is_rehearsal = false, problems = [?]", [private])
        writer.execute("UPDATE store.observations SET source = 'kontan' WHERE date < '2022-07-01'")
        writer.publish()
    output = call(copied, "site", tmp_path / "site")
    assert "Left out, as private or not to be passed on: toko, gold_lbma_pm." in output
    files = read_site(tmp_path / "site")
    assert set(files) == {*CONTENT_TYPES, ".emas-site"}
    everything = "".join(files.values()).lower()
    for secret in (str(tmp_path), "look in", "toko", "lbma", "private level", "analysis.html"):
        assert secret.lower() not in everything

    feed = json.loads(files["latest.json"])
    public = ["antam_sell", "antam_buyback", "galeri24_ubs_sell", "pegadaian_savings_sell"]
    assert list(feed["targets"]) == public
    assert files["history.csv"].split()[0].split(",")[2:] == public
    assert [(a["kind"], a["target"]) for a in feed["alerts"]] == [("stale_series", "antam_sell")]
    assert "Prices of PT Aneka Tambang (Antam), through Kontan." in feed["credits"]
    assert all(line in files["index.html"] for line in feed["credits"])

    errors = Emas(copied.root).view("forecast_errors")
    smapes = errors.query("target == 'antam_sell' and step == 1 and is_of_record")
    smapes = smapes.set_index("model")["smape"]
    record = feed["targets"]["antam_sell"]["live_record"]
    assert (record["n"], record["first_date"]) == (1, "2023-06-27")
    assert record["smape"] == pytest.approx(smapes["recommended"], abs=1e-3)
    assert record["naive_smape"] == pytest.approx(smapes["naive"], abs=1e-3)
    assert f"on the same days</dt><dd>{smapes['naive']:.2f}%" in files["index.html"]


def test_a_series_is_published_on_request_and_a_rehearsal_is_no_live_record(reported, tmp_path):
    call(reported, "site", tmp_path, EMAS_SITE__ALSO_PUBLISH="toko")
    files = read_site(tmp_path)
    targets = json.loads(files["latest.json"])["targets"]
    assert "toko" in targets
    assert targets["antam_sell"]["live_record"] is None
    assert "<img" not in files["index.html"] + files["latest.json"]


def test_it_replaces_its_own_files_and_keeps_the_users(home, tmp_path):
    folder = tmp_path / "site"
    write_site(SITE, folder, home)
    (folder / "CNAME").write_text("mine")
    write_site(dict.fromkeys(FILES, b"newer"), folder, home)
    assert [read_site(folder)[name] for name in ("CNAME", *FILES)] == ["mine", *["newer"] * 3]


@pytest.mark.parametrize("was_a_site", [False, True])
@pytest.mark.parametrize("name", FILES)
def test_a_users_file_of_the_same_name_stops_it_before_it_writes(home, tmp_path, name, was_a_site):
    folder = tmp_path / "site"
    write_site(SITE, folder, home) if was_a_site else folder.mkdir()
    (folder / name).write_text("mine")
    before = read_site(folder)
    with pytest.raises(InputRefusedError, match=f"already has {name}"):
        write_site(dict.fromkeys(FILES, b"newer"), folder, home)
    assert read_site(folder) == before


def test_the_home_its_own_folders_and_a_file_are_refused_as_the_folder(home):
    home.settings_file.touch()
    for folder in (home.root, home.reports, home.backups, home.private_file.parent):
        with pytest.raises(InputRefusedError, match="must not be published"):
            write_site(SITE, folder, home)
    with pytest.raises(InputRefusedError, match="is a file"):
        write_site(SITE, home.settings_file, home)


def fetch(url, path, method="GET"):
    """Unlike most clients, this one sends the path as it is written."""
    with closing(HTTPConnection(urlsplit(url).netloc, timeout=60)) as connection:
        connection.request(method, path)
        reply = connection.getresponse()
        return reply.status, reply.read()


def test_no_other_file_of_the_home_can_be_fetched_and_none_can_be_changed(reported):
    held = [path for path in reported.root.rglob("*") if path.is_file()]
    assert {"emas.toml", "emas.duckdb", "latest.html"} < {path.name for path in held}
    with serving_site(reported, "127.0.0.1", 0) as url:
        assert [fetch(url, f"/{name}")[0] for name in ("", "?a=1", *FILES)] == [200] * 5
        assert b"toko" not in fetch(url, "/latest.json")[1]
        assert fetch(url, "/", "HEAD") == (200, b"")
        for path in held:
            inside = path.relative_to(reported.root)
            for asked in (path, f"/{inside}", f"/../{inside}", f"/%2e%2e/{inside}", "/reports/"):
                assert fetch(url, str(asked)) == (404, b"Not found.\n")
        assert {fetch(url, "/index.html", verb)[0] for verb in ("PUT", "POST", "DELETE")} == {501}


def test_the_served_site_follows_the_warehouse_and_outlives_bad_settings(copied, tmp_path):
    aside = shutil.move(copied.published_file, tmp_path)
    with serving_site(copied, "127.0.0.1", 0) as url:
        status, body = fetch(url, "/")
        assert (status, str(copied.root).encode() in body) == (503, False)
        shutil.move(aside, copied.published_file)
        assert json.loads(fetch(url, "/latest.json")[1])["as_of"].startswith("2023-06-27T22:10")
        with open_writer(copied, load_settings(copied)) as writer:
            for table in ("runs", "forecast_paths"):
                writer.execute(
                    f"UPDATE store.{table} SET as_of = '2023-06-27 23:10' WHERE kind = 'intraday'"
                )
            writer.publish()
        newer = fetch(url, "/latest.json")
        assert json.loads(newer[1])["as_of"].startswith("2023-06-27T23:10")
        copied.settings_file.write_text("horizon = 'far'")
        assert fetch(url, "/latest.json") == newer


def test_a_busy_port_gives_way_to_a_free_one(tmp_path, caplog):
    with socket.create_server(("127.0.0.1", 0)) as busy:
        port = busy.getsockname()[1]
        with serving_site(Home(tmp_path), "127.0.0.1", port) as url:
            assert urlsplit(url).port != port
            assert fetch(url, "/nothing")[0] == 404
    assert "Choose another --site-port" in caplog.text
