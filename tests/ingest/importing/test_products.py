"""Files that list several brands or products, savings prices, and archives."""

import bz2
import gzip
import io
import lzma
import tarfile
import zipfile
from datetime import date, timedelta

import pytest

from schemas.errors import InputRefusedError
from schemas.series import SAVINGS_BUYBACK, SAVINGS_SELL
from tasks.ingest.importing.options import split_filters
from tasks.ingest.parsing.files import MAX_FILE_BYTES
from tasks.ingest.parsing.unreadable import UnreadableError
from tests.ingest.importing.samples import (
    PRICES,
    as_text,
    as_workbook,
    by_series,
    emas,
    read,
    rows_of,
    values_of,
)

DAYS = [date(2023, 5, 8) + timedelta(n) for n in range(12)]
ANTAM = {day: 1_000_000 + 1000 * n for n, day in enumerate(DAYS)}


def listing(labels, header="jenisEmas", stamp="{day}"):
    rows = [
        [stamp.format(day=day, n=n), label, price - 9000 * n, price - 99_000 - 9000 * n]
        for day, price in ANTAM.items()
        for n, label in enumerate(labels(day) if callable(labels) else labels)
    ]
    return as_text([["tanggal", header, "hargaJual", "hargaBuyback"], *rows])


@pytest.mark.parametrize(
    ("content", "label"),
    [
        (listing(["Antam", "UBS"]), "Antam"),
        # These two passed for a price that changed during the day, and the later row stood.
        (listing(["Antam", "UBS"], stamp="{day} 10:0{n}"), "Antam"),
        (listing(lambda day: ["Antam", "UBS"][: 1 + (day.day < 10)]), "Antam"),
        (listing(["Butik", "Toko B", "Toko C"]), "Butik"),
        (listing([24, 22]), "24"),
    ],
)
def test_the_refusal_names_the_filter_that_settles_it(content, label):
    with pytest.raises(UnreadableError, match=f"'jenisEmas' holds.*--where jenisEmas={label}"):
        read(content, series="antam_sell")
    assert values_of(read(content, series="antam_sell", where={"jenisEmas": label})) == ANTAM


@pytest.mark.parametrize("where", [{"jenis_emas": "galeri24"}, {"2": " GALERI-24"}])
def test_a_filter_ignores_case_and_punctuation(where):
    found = read(listing(["Galeri 24", "UBS"]), series="antam_sell", where=where)
    assert values_of(found) == ANTAM
    assert "12 row(s) left out" in " ".join(found.notes)


@pytest.mark.parametrize(
    ("where", "cause"),
    [({"merek": "UBS"}, "Choose from: tanggal, jenisEmas"), ({"2": "x"}, "holds Antam, UBS")],
)
def test_a_filter_that_matches_nothing_lists_the_choices(where, cause):
    with pytest.raises(UnreadableError, match=cause):
        read(listing(["Antam", "UBS"]), series="antam_sell", where=where)


@pytest.mark.parametrize("flags", [["Antam"], ["=Antam"], ["merek=Antam", "merek=UBS"]])
def test_a_malformed_filter_is_refused(flags):
    with pytest.raises(InputRefusedError, match="--where"):
        split_filters(flags)


@pytest.mark.parametrize(("labels", "where"), [(["UBS"], {}), (["Antam", "UBS"], {"2": "UBS"})])
def test_another_brands_rows_are_not_taken_for_antams(labels, where):
    with pytest.raises(UnreadableError, match="does not say which series"):
        read(listing(labels), "antam.csv", series=None, where=where)


@pytest.mark.parametrize("unit", ["_per_gram_idr", "_idr_per_gram", "PerGram", " (Rp/gr)"])
def test_a_header_may_give_its_unit_in_any_order(unit):
    rows = [[day, price, price - 99_000] for day, price in ANTAM.items()]
    header = ["tanggal", f"harga_jual{unit}", f"harga_buyback{unit}"]
    found = by_series(read(as_text([header, *rows]), "harga_antam.csv", series=None))
    assert found["antam_sell"] == ANTAM
    assert found["antam_buyback"][DAYS[0]] == 901_000


@pytest.mark.parametrize("headers", [("hargaBeli", "hargaJual"), ("harga_jual", "harga_beli")])
@pytest.mark.parametrize(
    ("name", "write"),
    [
        ("pegadaian.csv", lambda idr: idr // 100),
        ("pegadaian.csv", lambda idr: f"{idr // 100:,}".replace(",", ".")),
        ("tabungan_pegadaian.csv", str),
    ],
)
def test_the_dearer_savings_price_is_the_selling_one(headers, name, write):
    rows = [[day, write(price), write(price - 40_000)] for day, price in ANTAM.items()]
    found = by_series(read(as_text([["tanggal", *headers], *rows]), name, series=None))
    assert found[SAVINGS_SELL] == ANTAM
    assert found[SAVINGS_BUYBACK][DAYS[0]] == 960_000


def test_pegadaians_bars_and_prices_in_thousands_are_not_taken_for_savings():
    def save(scale):
        rows = [[day, price // scale, (price - 40_000) // scale] for day, price in ANTAM.items()]
        return as_text([["tanggal", "jual", "beli"], *rows])

    with pytest.raises(UnreadableError, match="which series"):
        read(save(1), "pegadaian.csv", series=None)
    with pytest.raises(UnreadableError, match="Give --unit"):
        read(save(1000), series=SAVINGS_SELL)


def zipped(files):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, member in files.items():
            archive.writestr(name, member)
    return content.getvalue()


TABLE = as_text(rows_of())
ARCHIVES = {
    "gzip": gzip.compress(TABLE),
    "bzip2": bz2.compress(TABLE),
    "xz": lzma.compress(TABLE),
    "zip": zipped({"a/b.csv": TABLE, "__MACOSX/._b.csv": b"\0", "README.txt": b"Terms"}),
    "zipped workbook": zipped({"b.xlsx": as_workbook(Prices=rows_of())}),
}


@pytest.mark.parametrize("kind", ARCHIVES)
def test_an_archive_is_unpacked_and_a_cut_one_refused(kind):
    assert values_of(read(ARCHIVES[kind], "file")) == PRICES
    with pytest.raises(UnreadableError, match="cannot be unpacked"):
        read(ARCHIVES[kind][:-30], "file.zip")


def test_an_archive_that_cannot_be_used_says_why():
    tar = tarfile.TarInfo("b.csv").tobuf() + TABLE
    too_large = b"0" * (MAX_FILE_BYTES + 1)
    for content, cause in [
        (gzip.compress(tar), "tar archive"),
        (zipped({"photo.png": b""}), "no CSV"),
        (zipped({"b.csv": too_large}), "more than 32 MB"),
        (gzip.compress(too_large, 1), "more than 32 MB"),
    ]:
        with pytest.raises(UnreadableError, match=cause):
            read(content)


def test_each_file_of_a_zip_is_recognised_by_its_own_name(home):
    files = {"gold_lbma_pm.csv": TABLE, "antam_sell.csv": as_text(ANTAM.items())}
    (home.root / "in").mkdir()
    (home.root / "in" / "XAUUSD and antam_buyback.zip").write_bytes(zipped(files))
    output = emas("import", home.root / "in", "--dry-run")
    assert "antam_sell (IDR/g, source file): 12 dates" in output
    assert "gold_lbma_pm (USD/oz, source file): 30 dates" in output


def test_headers_may_run_together_and_numbers_have_an_exponent():
    rows = [[day, f"{price:.3E}", f"{price - 99_000:.3E}"] for day, price in ANTAM.items()]
    found = read(as_text([["DATE", "SELLPRICE", "BUYBACKPRICE"], *rows]), series=None)
    assert by_series(found)["antam_sell"] == ANTAM
    assert values_of(read(b"2018-02-20,6.060E+03", series=SAVINGS_SELL)) == {
        date(2018, 2, 20): 606_000
    }
