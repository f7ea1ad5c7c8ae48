"""Ledgers with sales, quantities, brands and savings, as people and apps write them."""

import csv
import io
from datetime import date, datetime

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tasks.inform.buying.holdings import value_holdings
from tasks.inform.buying.ledger import Lot, read_lots
from tasks.inform.buying.terms import SAVINGS, UBS
from tasks.ingest.parsing.unreadable import UnreadableError
from tests.inform.buying.examples import LEDGERS, NOON, price_book, workbook

JAN, MAR, OCT = date(2024, 1, 15), date(2024, 3, 20), date(2024, 10, 25)
PRICES = {
    "antam_sell": {JAN: 1_100_000, MAR: 1_200_000, OCT: 1_500_000, NOON.date(): 1_515_000},
    "antam_buyback": {OCT: 1_380_000, NOON.date(): 1_365_000},
    "galeri24_ubs_buyback": {NOON.date(): 1_350_000},
    "pegadaian_savings_sell": {JAN: 1_060_000},
    "pegadaian_savings_buyback": {NOON.date(): 1_400_000},
}


def value(content, **options):
    lots, warnings = read_lots(content.encode() if isinstance(content, str) else content, **options)
    answer = value_holdings(lots, price_book(**PRICES))
    return answer | {"warnings": warnings + answer["warnings"]}


def totals(content, **options):
    total = value(content, **options)["total"]
    return total["grams"], total["paid"], total["worth"], total["realised_gain"]


@pytest.mark.parametrize("content", LEDGERS, ids=range(len(LEDGERS)))
def test_a_sale_is_the_same_however_it_is_marked(content):
    assert totals(content) == (10, 10_600_000, 13_435_250, 1_100_000)
    assert value(content)["warnings"] == []


@pytest.mark.parametrize("separator", ",;\t")
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize(
    ("day", "number", "sale"),
    [
        ("{:%d/%m/%Y}", "{:,.2f}", "-5.00"),
        ("{:%m/%d/%y}", "Rp {:,}", "(5)"),
        ("{:%d-%b-%Y}", "{:.4E}", "\N{EN DASH}5"),
    ],
)
def test_a_sale_is_the_same_however_a_spreadsheet_saves_it(separator, encoding, day, number, sale):
    entries = [(OCT, sale, 6_900_000), (MAR, 5, 5_800_000), (JAN, 10, 10_600_000)]
    rows = [[day.format(at), grams, number.format(rupiah), ""] for at, grams, rupiah in entries]
    saved = io.StringIO()
    csv.writer(saved, delimiter=separator).writerows(
        [["Catatan emas"], [], ["Tanggal", "Gram", "Total", ""], *rows, ["Total", 10, "", ""]]
    )
    assert totals(saved.getvalue().encode(encoding)) == (10, 10_600_000, 13_435_250, 1_100_000)


def test_a_sale_takes_the_oldest_bar_of_its_weight_or_else_the_oldest_grams():
    bought = (
        "date,grams,total\n2024-03-20,5,6000000\n2024-01-15,10,11000000\n2024-01-15,5,5600000\n"
    )

    def left(grams):
        lots = value(f"{bought}2024-10-25,-{grams},\n")["lots"]
        return [(lot["row"], lot["grams"], lot["paid"]) for lot in lots]

    assert left(5) == [(2, 5, 6_000_000), (3, 10, 11_000_000)]
    assert left(12) == [(2, 5, 6_000_000), (4, 3, 3_360_000)]
    assert left(20) == []


@pytest.mark.parametrize(
    ("header", "purchase", "sale"),
    [
        ("harga beli/gram,harga jual/gram,fee,total", "1.1jt,,,5.5jt", ",1.38jt,10000,6890000"),
        ("harga beli,harga jual,fee", "5.5jt,,", "5.5jt,6.9jt,10000"),
        # With no selling price, that day's is used, and not the cost beside it.
        ("harga beli,harga jual", "5.5jt,", "5.5jt,"),
        ("harga beli", "5.5jt", "6890000"),
        ("total,tanggal jual", "5.5jt,", "6890000,2024-10-25"),
    ],
)
def test_a_sale_on_its_own_row_reads_every_column_but_the_purchases(header, purchase, sale):
    ledger = f"date,type,grams,{header}\n{JAN},beli,5,{purchase}\n{OCT},jual,5,{sale}\n"
    assert totals(ledger) == (0, 0, 0, 6_890_000 - 5_500_000)


def test_a_bar_marked_as_sold_is_that_bar_and_gets_that_days_price():
    answer = value("tgl beli,gram,total,tgl jual\n2024-01-15,5,5.5jt,\n2024-03-20,5,6jt,2024-10-25")
    ((lot,), (sale,)) = answer["lots"], answer["sales"]
    assert (lot["paid"], sale["received"]) == (5_500_000, 5 * 1_380_000 - 10_000)
    assert (sale["received_basis"], sale["realised_gain"]) == ("that_day", 890_000)


def test_a_sale_with_no_date_or_price_has_no_gain():
    answer = value("date,grams,status\n2024-01-15,5,sold\n")
    assert (answer["total"]["grams"], answer["sales"][0]["realised_gain"]) == (0, None)
    assert "not counted" in answer["warnings"][0]


@given(st.lists(st.tuples(st.integers(1, 40_000), st.booleans()), min_size=1, max_size=12))
def test_no_gram_or_rupiah_is_lost_between_what_is_held_and_what_was_sold(moves):
    lots, balance = [], 0
    for row, (amount, is_sale) in enumerate(moves):
        is_sale = is_sale and amount <= balance
        balance += -amount if is_sale else amount
        lots.append(Lot(row, JAN, amount / 1e4, 111 * amount, product=UBS, is_sale=is_sale))
    answer = value_holdings(lots, price_book(**PRICES))
    assert answer["total"]["grams"] == balance / 1e4
    spent = sum(lot.paid for lot in lots if not lot.is_sale)
    assert answer["total"]["paid"] + sum(sale["paid"] for sale in answer["sales"]) == spent


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("berat,qty,total harga", "5,2,11000000"),
        ("berat,jumlah,harga", "5,2 keping,5500000"),
        ("berat,jumlah keping,harga beli", "5,2,11000000"),
        ("weight,quantity,unitPrice", "5,2,1100000"),
        ("BERAT,QTY,HARGABELIPERGRAM", "5,2,1100000"),
        ("berat,qty,total,kondisi,estimasi nilai jual", "5,2,11jt,Baru,13.6jt"),
        ("berat,qty,harga satuan", "5,2,5500000"),
        ("weight_g,pcs,buy_price_per_gram,admin_fee,tax", "5,2,1090000,60000,40000"),
        ("berat,qty,harga/keping,diskon", "5,2,5600000,200000"),
        ("berat,qty,total berat,harga/gr,ongkir,jumlah", "5,2,10,1098000,20.000,10.980.000"),
        ("total gram,qty,nominal,biaya admin,total bayar", "10,2,10990000,10000,11000000"),
        ("produk,qty,subtotal", "LM Antam 5 gr,2,11000000"),
        ("produk,qty,satuan,total", "Antam 5 gr,10,gram,11000000"),
        ("waktu,berat,qty,total,catatan", "10:30,5,2,11jt,2 keping"),
        ("gram,qty,modal,harga sekarang,untung (%),no seri,toko", "5,2,11jt,1.4jt,24,AB12,Butik"),
    ],
)
def test_two_bars_however_their_price_is_written(header, cells):
    answer = value(f"date,{header}\n2024-01-15,{cells}\n")
    assert [(lot["grams"], lot["paid"]) for lot in answer["lots"]] == [(5, 5_500_000)] * 2
    assert (answer["total"]["worth"], answer["total"]["worth_together"]) == (13_630_000, 13_435_250)
    assert answer["warnings"] == []


def test_each_product_has_its_own_price_and_the_rest_is_left_out_by_name():
    rows = ["Antam,999.9", "LM UBS,24K", "Tabungan Emas,", "Lotus Archi,", "Antam Pegadaian,"]
    rows += ["Cincin,24K", "Antam,18K", "Perak Antam,", "Emas Kita,"]
    answer = value("date,gram,total,merek,kadar\n" + "".join(f"{JAN},1,1.1jt,{r}\n" for r in rows))
    assert [(lot["product"], lot["worth"], lot["is_stand_in"]) for lot in answer["lots"]] == [
        ("antam", 1_365_000, False),
        ("ubs", 1_350_000, False),
        ("savings", 1_400_000, False),
        ("lotus_archi", 1_365_000, True),
        ("antam", 1_365_000, False),
    ]
    assert [(of["name"], of["reason"]) for of in answer["left_out"]] == [
        ("Cincin; 24K", "jewellery"),
        ("Antam; 18K", "purity"),
        ("Perak Antam", "metal"),
        ("Emas Kita", "brand"),
    ]
    assert answer["total"]["paid"] == 5_500_000


def test_a_sale_takes_only_its_own_product():
    bought = "date,type,brand,grams,total\n2024-01-15,buy,Antam,5,5.5jt\n2024-03-20,buy,UBS,5,6jt\n"
    assert totals(f"{bought}2024-10-25,sell,UBS,5,6.8jt") == (5, 5_500_000, 6_815_000, 800_000)
    with pytest.raises(UnreadableError, match="row 4, the sale may be of antam or ubs"):
        value(f"{bought}2024-10-25,sell,,5,6.8jt")


def test_a_sale_that_may_be_of_a_row_left_out_must_name_its_gold():
    bought = f"date,grams,total,merek,kadar\n{JAN},10,11jt,Antam,\n{JAN},3,2.5jt,Cincin,\n"
    with pytest.raises(UnreadableError, match="row 4, the sale may be of row 3"):
        value(f"{bought}{OCT},-3,4jt,,")
    for cells, grams in (("Cincin,", 10), ("Antam,", 7), (",24K", 7)):
        assert totals(f"{bought}{OCT},-3,4jt,{cells}")[0] == grams


def test_fractions_of_a_gram_are_savings():
    ledger = (
        "tgl;transaksi;gram;nominal;saldo\n15/01/2024;Top up;0,1250;;0,125\n"
        "15/01/2024;Top up;0,125;;0,25\n20/03/2024;Top up;1,000;1.150.000;1,25\n"
        "25/10/2024;Jual;0,5;690.000;0,75\n"
    )
    assert totals(ledger) == (0.75, 862_500, 1_050_000, 690_000 - 265_000 - 287_500)
    mixed = value("date,grams\n2024-01-15,10\n2024-01-15,0.3\n")["lots"]
    assert [lot["product"] for lot in mixed] == ["antam", "savings"]
    assert "taken as Pegadaian's gold savings" in value(ledger)["warnings"][0]


def test_a_title_a_sheet_a_note_or_a_flag_may_name_the_product():
    rows = [["date", "grams", "paid"], [datetime(2024, 1, 15), 5, 5_500_000]]
    plain = "date,grams,paid,note\n2024-01-15,5,5500000,"
    for answer in (
        value(workbook(UBS=rows)),
        value(f"Emas UBS\n{plain}"),
        value(f"{plain}UBS 5gr"),
        value(plain, product=UBS),
    ):
        assert answer["lots"][0]["product"] == "ubs"
    for note in ("tabungan anak di Pegadaian", "di brankas", "emasku", "cicilan 12x"):
        assert value(f"{plain}{note}")["lots"][0]["product"] == "antam"


def test_cancelled_and_deleted_rows_do_not_count():
    rows = ("berhasil,FALSE", "gagal,FALSE", "berhasil,TRUE")
    answer = value("date,gram,status,is_deleted\n" + "".join(f"{JAN},1,{row}\n" for row in rows))
    assert (answer["total"]["grams"], [of["row"] for of in answer["left_out"]]) == (1, [3, 4])


@pytest.mark.parametrize(
    "stamp", ["2024-03-19T17:00:00.000Z", "1710867600000", "2024-03-20T00:00:00+09:00"]
)
def test_a_stamp_is_dated_in_jakarta(stamp):
    assert value(f"createdAt,gram\n{stamp},1\n")["lots"][0]["date"] == MAR


@pytest.mark.parametrize(
    ("header", "cells", "question"),
    [
        ("kode", "K", "column 'kode', .* could change the answer. Give --column \"kode=ignore\""),
        ("lokasi", "dijual ke paman", "could change the answer"),
        ("type", "beli\n2024-03-20,5,\n2024-10-25,5,jual", "row 3 does not say whether"),
        ("jenis,merek", "Batangan,Pegadaian", "fits two products"),
        ("note", "keluar", "may mean that this was sold"),
        ("sisa", "2", "could change the answer"),
        ("nilai", "7000000", "could change the answer"),
        ("harga (usd)", "350", "could change the answer"),
        (",note", "3,", "the column 3"),
        (
            "harga jual",
            "6900000",
            "row 2, '6900000' is a selling price on a row that is not marked",
        ),
        ("status", "digadaikan", "row 2, 'digadaikan' is not a known type"),
        ("type", "2", "row 2, '2' is not a known type"),
        ("note", "dijual ke paman", 'may mean that this was sold.* --column "note=note"'),
        ("note", "cincin kawin", "may mean that this is not an Antam bar"),
        ("currency,total", "USD,350", "a unit that is not read"),
        ("saldo", "7", "is a balance, but the rows add up to 5 g"),
        ("harga,total", "5500000,7000000", "does not agree"),
        ("qty,harga", "2,2000000", "may come to Rp 2,000,000 or Rp 4,000,000"),
        ("total,diskon (%)", "5500000,5", "could change the answer"),
        ("harga ($)", "350", "could change the answer"),
        ("produk", "Antam 5 gr x2", "'Antam 5 gr x2' names 2 pieces"),
        ("note", "3 keping", "'3 keping' names 3 pieces"),
        ("produk", "Antam\n2024-03-20,5,Antam Flash Sale", "row 3, .* may mark the row"),
        ("total", "5.5jt\n0001-01-01T00:10+23:00,5,6jt", "row 3, .* is not a day"),
        ("fee", "20000", "a fee or discount with no price"),
        ("tanggal jual", "2024-01-14", "a sale before its purchase"),
        ("tanggal jual", "2025-01-14", "row 2, 2025-01-14 is in the future"),
        ("status,tanggal jual", "disimpan,2024-10-25", "but the row is held"),
        ("type", "beli\n2024-10-25,10,jual", "row 3, 10 g is sold, but only 5 g"),
        ("type", "jual\n2024-03-20,5,beli", "row 2, 5 g is sold, but only 0 g"),
        ("type", "beli\n2024-10-25,-5,beli", "does not fit a negative weight"),
        ("status", "beli\n2024-03-20,5,terjual", "may be a sale, or a purchase that was sold"),
        ("status", "aktif\n2024-03-20,5,selesai", "does not say plainly"),
        ("total", "5500000\nPenjualan\n2024-10-25,5,6900000", "row 3, 'Penjualan' may be a head"),
    ],
)
def test_what_could_change_the_answer_is_asked(header, cells, question):
    with pytest.raises(UnreadableError, match=question):
        value(f"date,grams,{header}\n2024-01-15,5,{cells}\n")


@pytest.mark.parametrize(("header", "cells"), [("keping", "2"), ("qty,satuan", "2,keping")])
def test_a_number_of_pieces_is_never_taken_for_a_weight(header, cells):
    with pytest.raises(UnreadableError, match="is not a weight"):
        value(f"date,produk,{header}\n{JAN},Antam,{cells}\n")


@pytest.mark.parametrize("name", ["Emas 750", "emas 375", "Emas 70%", "Gold 916"])
def test_a_fineness_in_the_name_leaves_the_row_out(name):
    answer = value(f"date,gram,produk\n{JAN},1,Antam 999\n{JAN},2,{name}\n")
    assert (answer["total"]["grams"], answer["left_out"][0]["reason"]) == (1, "purity")


def test_savings_taken_out_as_a_bar_leave_the_totals_by_name_and_are_no_sale():
    ledger = (
        "Tanggal,Tipe,Gram,Nominal\n2024-01-15,Top Up Saldo,4,4400000\n"
        "2024-03-20,Cetak Emas,1,\n2024-10-25,Jual,1,1400000\n"
    )
    assert totals(ledger, product=SAVINGS) == (2, 2_200_000, 2_800_000, 300_000)
    answer = value(ledger, product=SAVINGS)
    assert answer["left_out"] == [{"row": 3, "name": "1 g", "reason": "withdrawn"}]
    assert [sale["row"] for sale in answer["sales"]] == [4]


@pytest.mark.parametrize(
    ("header", "first", "second"),
    [
        ("type", "hadiah", "jual"),
        ("kode", "K1", "jual 2"),
        ("uang jual lama", "", "6900000"),
        ("harga jual,tanggal jual", "7000000,", "6900000,2024-10-25"),
    ],
)
def test_no_refusal_offers_to_ignore_a_column_that_holds_sales(header, first, second):
    with pytest.raises(UnreadableError) as refusal:
        value(f"date,grams,{header}\n{JAN},5,{first}\n{MAR},5,{second}\n")
    assert "ignore" not in str(refusal.value)


def test_a_private_note_is_never_read_for_its_meaning():
    (lot,) = value(f"date,grams,catatan pribadi\n{JAN},5,jual untuk cincin\n")["lots"]
    assert (lot["grams"], lot["note"]) == (5, "jual untuk cincin")


def test_a_sheet_of_sales_is_not_passed_over():
    rows = [["date", "grams"], [datetime(2024, 1, 15), 5]]
    with pytest.raises(UnreadableError, match="'Penjualan' seems to list sales"):
        value(workbook(Pembelian=rows, Penjualan=[["kapan", "berapa"], rows[1]]))


def test_a_column_is_given_its_role_by_name_or_number():
    ledger = "kapan,kredit,debit,kode,uang\n2024-01-15,10,0,K,11jt\n2024-10-25,0,4,D,5.5jt\n"
    chosen = {"kapan": "date", "kredit": "grams", "debit": "sale_grams", "4": "ignore"}
    assert totals(ledger, chosen=chosen) == (6, 6_600_000, 8_180_000, 1_100_000)
    with pytest.raises(UnreadableError, match="no column 'typo'"):
        value(ledger, chosen=chosen | {"typo": "ignore"})
