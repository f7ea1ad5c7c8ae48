"""Seeded mutation fuzzing of the parsers that the project wrote.

    python -m benchmarks.fuzz --seconds 600 [--target files]

A fault is any exception but the parser's own refusal, a value that is not finite, or a slow input.
The target `intake` goes on to check and store what was read, where one error would cost a whole
collection.
"""

import argparse
import io
import json
import math
import random
import re
import sys
import tempfile
import time
import traceback
import zipfile
from contextlib import ExitStack, suppress
from datetime import datetime, timedelta
from functools import cache, partial
from pathlib import Path
from zoneinfo import ZoneInfo

from schemas.common.new_york import to_epoch
from schemas.errors import InputRefusedError
from schemas.home import Home
from schemas.readings import split_rows
from schemas.series import GOLD_QUOTE, ON_REQUEST
from schemas.settings import Settings
from tasks.inform.buying.holdings import value_holdings
from tasks.inform.buying.ledger import read_lots
from tasks.inform.buying.telling import explain_holdings, tabulate_holdings, tabulate_sales
from tasks.inform.wording import Wording
from tasks.ingest.custom_sources import list_sources
from tasks.ingest.fetching.archive import list_replies
from tasks.ingest.fetching.chains import run_chain
from tasks.ingest.fetching.contract import Collection
from tasks.ingest.fetching.loading import Batch
from tasks.ingest.importing.files import ReadFile, describe_file
from tasks.ingest.importing.loading import load_file
from tasks.ingest.parsing.replies import SourceError
from tasks.ingest.parsing.unreadable import UnreadableError
from tasks.ingest.publishers.registry import SOURCES
from tasks.lab.simulation import layouts
from tests.inform.buying.examples import LEDGERS, WRITINGS, price_book
from tests.ingest.imitation import Imitation
from tests.ingest.importing import samples
from warehouse.writer import open_writer

# Late enough in the day for every source to be asked.
NOW = datetime(2024, 7, 17, 11)
_ADDRESS = {"url": "http://127.0.0.1/harga.csv"}
CUSTOM = {
    "unnamed": _ADDRESS,
    "one_series": _ADDRESS | {"series": "antam_sell"},
    "one_brand": _ADDRESS | {"columns": {"antam_sell": "jual"}, "where": {"merek": "Antam"}},
    "bars": _ADDRESS | {"series": GOLD_QUOTE, "zone": "Europe/Athens"},
}
SETTINGS = Settings().with_changes(drivers=ON_REQUEST, sources={"custom": CUSTOM})
EVERY_SOURCE = list_sources(SETTINGS)
SLOW_SECONDS = 2
TOKENS = [
    *(bytes([byte]) for byte in b"\"',;\t|\n\r\0[]{}<>-+.%/: "),
    *(b"null", b"true", b"NaN", b"Infinity", b"1e999", b"9" * 30, b"9" * 5000, b"0", b"[]", b"{}"),
    *(b"0001-01-01T00:00+23:59", b"9999-12-31T23:59Z", b"29/02/2023", b"Desember 9999", b"24:61"),
    *(b"\xff\xfe", b"\\ud800", "\u0663\u00b2".encode(), b"<tr><td>", b"</tr>", b"<![", b"&#x0;"),
    *(b"<table>", b"series", b"Nama Logam", b"inflasi", b"BI Rate", b"Tahun", b"Bulan", b"Ticker"),
    *(b" GMT+0700", b" UTC+99", b"Berat", b"1 kg", b"0,01 gr", b"Harga Jual", b"Buyback", b"Total"),
    *(b"Terjual", b"Jual", b"UBS", b"status", b"sold", b"0,000001", b"9999", b"(5)", b"saldo"),
]
# Each keeps its row well formed, and so gets past the parser.
EXTREMES = {
    rb"\d{4}-\d\d-\d\d": b"0001-01-01 9999-12-31 1677-09-20 2024-07-18 2024-02-29".split(),
    rb"\b20\d\d\b": b"0001 1949 2263 9999".split(),
    rb"\d+(\.\d+)?": b"0 -1 1e-320 1e308 999 253402214400 -62135500000 2.000.000.000".split(),
}


def mutate(content, rng):
    if content.startswith(b"PK") and rng.random() < 0.9:
        return mutate_inside_workbook(content, rng)
    pattern, extremes = rng.choice(list(EXTREMES.items()))
    if rng.random() < 0.4 and (found := list(re.finditer(pattern, content))):
        return content.replace(rng.choice(found)[0], rng.choice(extremes), rng.choice([1, -1]))
    for _ in range(rng.choice([1, 1, 2, 4, 12])):
        start = rng.randrange(len(content) + 1)
        end = start + rng.choice([0, 1, 2, 4, 10, 100, len(content)])
        elsewhere = content[rng.randrange(len(content) + 1) :][:40]
        patch = rng.choice(
            [b"", rng.choice(TOKENS), rng.choice(TOKENS), rng.randbytes(1), elsewhere]
        )
        content = content[:start] + patch * rng.choice([1, 1, 1, 2, 50, 500]) + content[end:]
    return content


def mutate_inside_workbook(content, rng):
    """Bytes changed in the zip itself would only ever fail its checksum."""
    changed = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as old, zipfile.ZipFile(changed, "w") as new:
        victim = rng.choice(
            [name for name in old.namelist() if "sheet" in name or "Strings" in name]
        )
        for name in old.namelist():
            new.writestr(name, mutate(old.read(name), rng) if name == victim else old.read(name))
    return changed.getvalue()


def file_seeds():
    tables = [
        samples.as_text(samples.rows_of(write_date, write_number)[:9], separator)
        for write_date, separator in zip(samples.DATE_STYLES.values(), ",;\t|" * 3, strict=False)
        for write_number in samples.NUMBER_STYLES.values()
    ]
    others = [
        layouts.bi_export("Data Inflasi", [("Mei 2023", "4 %"), ("Juni 2023", "3.5 %")]),
        b"nama_tahun;nama_turunan_tahun;BI Rate\n2022;Mei;3.5\n2022;Juni;3.5\n",
        b"series,date,value\nantam_sell,2023-01-02 10:00 WIB,1000000\nbi_rate,2023-01-02,5\n",
        b"[[1672650000000,1000000],[1672736400000,1010000]]",
    ]
    return tables + 5 * [*samples.CONTAINERS.values(), *others, *price_list_seeds()]


def bar_seeds():
    """Across both changes of the clocks, and long enough for a wrong zone to show."""
    prices = ["Open", "High", "Low", "Close", "Volume"]
    return [
        samples.as_text(
            [
                *([[*header, *prices]] if header else []),
                *([*write(day + timedelta(hours=n)), 1900, 1905, 1895, 1901, 70] for n in hours),
            ]
        )
        for day, hours in [
            *3 * [(datetime(2023, 3, 26), range(8)), (datetime(2023, 10, 29), (2, 3, 3, 4))],
            (datetime(2023, 5, 1), range(0, 48, 4)),
            (datetime(2023, 5, 1), range(210)),
        ]
        for header, write in [
            (["DateTime"], lambda at: [at]),
            (["Gmt time"], lambda at: [f"{at:%d.%m.%Y %H:%M}"]),
            (["time"], lambda at: [to_epoch(at)]),
            ([], lambda at: [f"{at:%Y.%m.%d}", f"{at:%H:%M}"]),
            ([], lambda at: [f"{at:%d.%m.%Y %H:%M:%S}.000 GMT+0700"]),
        ]
    ]


def price_list_seeds():
    sundays_to_thursdays = [day for day in samples.PRICES if day.weekday() not in (4, 5)]
    forms = {
        "date,close": "{day},1900.5",
        "Date, Price": "{day:%b %d, %Y}, 1900.5",
        "tanggal,harga_jual,harga_buyback": "{day},1000000,900000",
        "date,antam_sell,antam_buyback": "{day},900000,1000000",
        "Tanggal,Emas,Inflasi,VIX": "{day:%d/%m/%Y},1000000,4.1,20",
        "Tanggal,Jam,Harga per 0.01 g": "{day},08.30,10000\n{day},15.30,10050",
        "Tanggal,Berat,Harga,Catatan": '{day},1 gr,1000000,"a\nnote"\n{day},5 gr,4800000,',
        "Tanggal,Harga": "{day},1000000\n{day},1004000",
    }
    return [
        "\n".join([header, *(row.format(day=day) for day in days)]).encode()
        for header, row in forms.items()
        for days in (list(samples.PRICES)[:8], sundays_to_thursdays)
    ]


def read_file(content, rng, writer=None, **options):
    name = rng.choice(["file.csv", "XAUUSD.csv", "XAUUSD_H1.csv", "antam.csv"])
    options = {
        "series": rng.choice([None, None, samples.SERIES, "antam_sell", "bi_rate", GOLD_QUOTE]),
        "zone": rng.choice([None, ZoneInfo("Europe/Athens")]),
        "shift_days": rng.choice([None, None, None, 0, 1, -1]),
    } | options
    with suppress(UnreadableError, InputRefusedError):
        file = ReadFile(name, samples.read(content, name, **options))
        list(describe_file(file, SETTINGS.catalogue))
        if writer:
            load_file(writer, SETTINGS.catalogue, file)
        return file.found.readings
    return []


def read_bars(content, rng, writer=None):
    zone = ZoneInfo(rng.choice(["Europe/Athens", "America/New_York", "Australia/Lord_Howe", "UTC"]))
    series, stamped = rng.choice([None, GOLD_QUOTE]), rng.choice(["open", "close"])
    return read_file(content, rng, writer, series=series, zone=zone, stamped=stamped)


@cache
def reply_seeds():
    """What every source's simulated site really answers, each with the source that asked."""
    with tempfile.TemporaryDirectory() as folder, Imitation(NOW, 40, has_quotes=True) as sites:
        addresses = {
            site: {"base_url": f"{sites.url}/{site}", "enabled": True}
            for site in SETTINGS.sources.sites
        }
        settings = SETTINGS.with_changes(
            sources=addresses | {"pause_seconds": 0, "history_start": sites.first_day}
        )
        for source in SOURCES.values():
            run_chain([source], Collection(settings.sources, {}, Path(folder), lambda: NOW))
        seeds = [(reply.source, reply.read()) for reply in list_replies(Path(folder))]
    assert dict(seeds).keys() == SOURCES.keys(), "a source has no reply to start from"
    return seeds


def custom_seeds():
    """Files and the publishers' replies, each with the custom source that reads it."""
    rows = (
        f"{day},Antam,{1000 + n}000\n{day},UBS,{960 + n}000\n"
        for n, day in enumerate(samples.PRICES)
    )
    brands = ("tanggal,merek,jual\n" + "".join(rows)).encode()
    return [
        *(("unnamed", seed) for seed in [*price_list_seeds(), *dict(reply_seeds()).values()]),
        *(("one_series", seed) for seed in file_seeds()[::4]),
        *(("bars", seed) for seed in bar_seeds()[::4]),
        *20 * [("one_brand", brands)],
    ]


def read_reply(source, content, rng, writer=None):
    try:
        readings, bad_rows = split_rows(EVERY_SOURCE[source].parse(content, NOW))
        if writer:
            EVERY_SOURCE[source].verify(writer, readings)
    except SourceError as error:
        # A custom source must be refused by the importer, whose message names the key to set.
        cause = error.__cause__
        assert source in SOURCES or isinstance(cause, UnreadableError | SourceError | None), cause
        return []
    if writer:
        batch = Batch(writer, SETTINGS, NOW, readings)
        batch.load(source, readings, bad_rows, NOW)
        batch.accept_confirmed()
    return readings


def intake_cases(stack):
    """Each input meets the same warehouse, which holds what the sites had said two days before."""
    home = Home(Path(stack.enter_context(tempfile.TemporaryDirectory())))
    writer = stack.enter_context(open_writer(home, SETTINGS))
    rows = [row for source, seed in reply_seeds() for row in read_reply(source, seed, None)]
    earlier = [row for row in rows if row.date < NOW.date() - timedelta(2)]
    Batch(writer, SETTINGS, NOW - timedelta(2)).load("seeds", earlier, [], NOW - timedelta(2))

    def store(read, content, rng):
        writer.connection.begin()
        try:
            return read(content, rng, writer)
        finally:
            writer.connection.rollback()

    return [
        (partial(store, read), seed)
        for target in ("files", "bars", "custom", *8 * ["replies"])
        for read, seed in TARGETS[target](stack)
    ]


def holdings_seeds():
    products = (
        "tanggal;tipe;merek;kadar;berat;qty;harga satuan;diskon;fee;catatan\n"
        "2024-05-03;beli;UBS;24K;5;2;1.290.000;5.000;10.000;\n2024-05-03;beli;Cincin;18K;3;1;3jt\n"
        "2024-05-03;beli;Tabungan Emas;;0,3125;;12.800\n2024-12-31;jual;UBS;;7;1;;;;sekolah\n"
    )
    seeds = (*WRITINGS, *LEDGERS, *4 * [products])
    return [seed if isinstance(seed, bytes) else seed.encode() for seed in seeds]


def read_holdings(content, rng):
    """Read, valued and worded. JSON refuses a figure that is not finite."""
    with suppress(UnreadableError):
        lots, _ = read_lots(content, rng.choice([None, "day-first"]))
        book, say = price_book(), Wording("id")
        answer = value_holdings(lots, book)
        assert all(lot["grams"] > 0 and lot["paid"] >= 0 for lot in answer["lots"]), "overdrawn"
        json.dumps(answer, default=str, allow_nan=False)
        tabulate_holdings(answer, say)
        tabulate_sales(answer, say)
        list(explain_holdings(answer, book, say))
    return []


TARGETS = {
    "files": lambda _: [(read_file, seed) for seed in file_seeds()],
    "bars": lambda _: [(read_bars, seed) for seed in bar_seeds()],
    "holdings": lambda _: [(read_holdings, seed) for seed in holdings_seeds()],
    "replies": lambda _: [(partial(read_reply, source), seed) for source, seed in reply_seeds()],
    "custom": lambda _: [(partial(read_reply, source), seed) for source, seed in custom_seeds()],
    "intake": intake_cases,
}


def fuzz(target, seconds, seed=0, most_inputs=math.inf, kept=None):
    """Returns the number of inputs tried, and an example of each kind of fault."""
    with ExitStack() as stack:
        return try_cases(target, TARGETS[target](stack), seconds, seed, most_inputs, kept)


def try_cases(target, cases, seconds, seed, most_inputs, kept):
    rng, faults, tried = random.Random(seed), {}, 0
    deadline = time.process_time() + seconds
    while time.process_time() < deadline and tried < most_inputs:
        read, content = rng.choice(cases)
        content, started, tried = mutate(content, rng), time.process_time(), tried + 1
        try:
            assert all(math.isfinite(reading.value) for reading in read(content, rng)), "not finite"
            assert time.process_time() - started < SLOW_SECONDS, "slow"
        except Exception as error:
            if kept:
                (kept / f"{target}-{seed}-{tried}").write_bytes(content)
            place = traceback.extract_tb(error.__traceback__)[-1]
            faults.setdefault(
                f"{type(error).__name__} at {place.filename}:{place.lineno}",
                (str(error)[:100], content[:300]),
            )
    return tried, faults


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=600, help="of CPU time, for each target")
    parser.add_argument("--target", choices=TARGETS, action="append")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--keep", type=Path, help="a folder for the inputs that gave a fault")
    args, n_faults = parser.parse_args(), 0
    for target in args.target or TARGETS:
        tried, faults = fuzz(target, args.seconds, args.seed, kept=args.keep)
        print(
            f"{target}: {tried:,} inputs, {len(faults)} kinds of fault", *faults.items(), sep="\n"
        )
        n_faults += len(faults)
    sys.exit(bool(n_faults))


if __name__ == "__main__":
    main()
