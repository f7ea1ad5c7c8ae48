from dataclasses import replace
from datetime import date, timedelta

from tasks.ingest.fetching.archive import list_replies, prune
from tasks.ingest.fetching.chains import run_chain
from tasks.ingest.fetching.storage import finish_collection
from tasks.ingest.publishers import ecb
from tasks.ingest.reparse import reparse
from tests.commands import call
from warehouse.observations import read_standing

DAY = date(2025, 7, 14)


def collect_with(parse, start, writer):
    settings, collection = start()
    finish_collection(
        writer, settings, 1, collection, run_chain([replace(ecb.SOURCE, parse=parse)], collection)
    )


def test_replies_are_kept_once_and_pruned(sites, collect, home):
    collect("LBMA PM")
    kept = len(list_replies(home.raw_replies))
    sites.now += timedelta(hours=1)
    collect("LBMA PM")
    assert len(list_replies(home.raw_replies)) == kept == 2
    assert prune(home.raw_replies, 30, sites.now + timedelta(days=30)) == 1
    assert [reply.received_at for reply in list_replies(home.raw_replies)] == [sites.now]


def test_a_mended_parser_recovers_what_was_missed(settings, sites, start, writer):
    collect_with(lambda *_: [], start, writer)
    list_replies(writer.home.raw_replies)[0].path.with_name(f"{'20250101T':0<21}-0.gz").touch()
    result = reparse(writer, settings, sites.now)
    assert (result.replies, len(result.unreadable)) == (2, 1)
    assert read_standing(writer, "usd_idr_ecb") == sites.posted("usd_idr_jisdor")
    assert reparse(writer, settings, sites.now).added == 0


def test_a_correction_is_not_backdated(settings, sites, start, writer):
    def misread(*reply):
        return [replace(r, value=r.value + (r.date == DAY)) for r in ecb.parse(*reply)]

    collect_with(misread, start, writer)
    later = sites.now + timedelta(days=3)
    assert reparse(writer, settings, later).revised == 1
    assert writer.rows("SELECT value, available_at FROM observations WHERE date = ?", [DAY]) == [
        (sites.market["usd_idr_jisdor"][DAY], later)
    ]


def test_a_superseded_value_is_not_revived(settings, sites, collect, writer):
    collect("ECB rate")
    sites.market["usd_idr_jisdor"][DAY] += 10
    sites.now += timedelta(hours=1)
    collect("ECB rate")
    assert reparse(writer, settings, sites.now).added == 0
    list_replies(writer.home.raw_replies)[-1].path.unlink()
    assert reparse(writer, settings, sites.now).added == 0


def test_the_command(sites, collect, writer, home):
    collect("ECB rate")
    writer.publish()
    copy = replace(home, root=home.root.with_name("copy"))
    copy.root.mkdir()
    home.raw_replies.rename(copy.raw_replies)
    assert f"Stored {len(sites.posted('usd_idr_jisdor'))} values" in call(copy, "reparse")
