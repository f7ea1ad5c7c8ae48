"""Seeded mutation fuzzing of the parsers that the project wrote.

    python -m benchmarks.fuzz --seconds 600 [--target files]

A fault is any exception but the parser's own refusal, a value that is not finite, or a slow input.
"""

import argparse
import io
import json
import math
import random
import sys
import time
import traceback
import zipfile
from contextlib import suppress
from datetime import datetime, timedelta
from pathlib import Path
from zoneinfo import ZoneInfo

from schemas.readings import split_rows
from schemas.series import GOLD_QUOTE
from schemas.settings import Settings
from tasks.inform.buying.holdings import value_holdings
from tasks.inform.buying.lots import read_lots
from tasks.inform.buying.telling import tabulate_holdings
from tasks.inform.wording import Wording
from tasks.ingest.fetching.archive import list_replies
from tasks.ingest.parsing.reply_errors import SourceError
from tasks.ingest.parsing.unreadable import UnreadableError
from tasks.ingest.publishers.registry import SOURCES
from tasks.lab.simulation import layouts
from tests.inform.buying.examples import WRITINGS, counter_of
from tests.ingest.importing import samples

NOW = datetime(2024, 7, 17, 6)
SLOW_SECONDS = 2
TOKENS = [
    *(bytes([byte]) for byte in b"\"',;\t|\n\r\0[]{}<>-+.%/: "),
    *(b"null", b"true", b"NaN", b"Infinity", b"1e999", b"9" * 30, b"9" * 5000, b"0", b"[]", b"{}"),
    *(b"0001-01-01T00:00+23:59", b"9999-12-31T23:59Z", b"29/02/2023", b"Desember 9999", b"24:61"),
    *(b"\xff\xfe", b"\\ud800", "\u0663\u00b2".encode(), b"<tr><td>", b"</tr>", b"<![", b"&#x0;"),
    *(b"<table>", b"series", b"Nama Logam", b"inflasi", b"BI Rate", b"Tahun", b"Bulan", b"Ticker"),
    *(b" GMT+0700", b" UTC+99", b"Berat", b"1 kg", b"0,01 gr", b"Harga Jual", b"Buyback", b"Total"),
]


def mutate(content, rng):
    if content.startswith(b"PK") and rng.random() < 0.9:
        return mutate_inside_workbook(content, rng)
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
    return tables + 5 * [*samples.CONTAINERS.values(), *others, *bar_seeds(), *price_list_seeds()]


def bar_seeds():
    """Across both changes of the clocks, with and without a zone of their own."""
    return [
        samples.as_text(
            [
                *header,
                *([*write(day + timedelta(hours=n)), 1900, 1905, 1895, 1901, 70] for n in hours),
            ]
        )
        for day, hours in [
            (datetime(2023, 3, 26), range(8)),
            (datetime(2023, 10, 29), (2, 3, 3, 4)),
        ]
        for header, write in [
            ([["DateTime", "Open", "High", "Low", "Close", "Volume"]], lambda at: [at]),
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


def read_file(content, rng):
    with suppress(UnreadableError):
        return samples.read(
            content,
            rng.choice(["file.csv", "XAUUSD.csv", "antam.csv"]),
            series=rng.choice([None, None, samples.SERIES, "antam_sell", "bi_rate", GOLD_QUOTE]),
            zone=rng.choice([None, ZoneInfo("Europe/Athens")]),
            shift_days=rng.choice([None, None, None, 0, 1, -1]),
        ).readings
    return []


def reply_seeds():
    """What every source's simulated site really answers, each with the source that asked."""
    import tempfile

    from tasks.ingest.fetching.chains import run_chain
    from tasks.ingest.fetching.contract import Round
    from tests.ingest.imitation import Imitation

    with tempfile.TemporaryDirectory() as folder, Imitation(NOW, days=100) as sites:
        addresses = {site: {"base_url": f"{sites.url}/{site}"} for site in Settings().sources.sites}
        settings = Settings().with_changes(
            sources=addresses | {"pause_seconds": 0, "history_start": sites.first_day}
        )
        for source in SOURCES.values():
            run_chain([source], Round(settings.sources, {}, Path(folder), lambda: NOW))
        return [(reply.source, reply.read()) for reply in list_replies(Path(folder))]


def read_reply(source):
    def read(content, rng):
        with suppress(SourceError):
            return split_rows(SOURCES[source].parse(content, NOW))[0]
        return []

    return read


def holdings_seeds():
    return [seed if isinstance(seed, bytes) else seed.encode() for seed in WRITINGS]


def read_holdings(content, rng):
    """Read, valued and worded. JSON refuses a figure that is not finite."""
    with suppress(UnreadableError):
        lots, _ = read_lots(content, rng.choice([None, "day-first"]))
        answer = value_holdings(lots, counter_of())
        json.dumps(answer, default=str, allow_nan=False)
        tabulate_holdings(answer, Wording("id"))
    return []


TARGETS = {
    "holdings": lambda: [(read_holdings, seed) for seed in holdings_seeds()],
    "files": lambda: [(read_file, seed) for seed in file_seeds()],
    "replies": lambda: [(read_reply(source), seed) for source, seed in reply_seeds()],
}


def fuzz(target, seconds, seed=0, most_inputs=math.inf, kept=None):
    """Returns the number of inputs tried, and an example of each kind of fault."""
    cases, rng, faults, tried = TARGETS[target](), random.Random(seed), {}, 0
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
