"""The worked examples, and the few prices that they follow from."""

import io
from datetime import date, datetime

from openpyxl import Workbook

from schemas.buying_settings import BuyingSettings
from tasks.inform.buying.bars import PriceBook
from warehouse.prices import Posting

NOON = datetime(2024, 12, 31, 12)
PRICES = {
    "antam_sell": {
        date(2021, 12, 30): 933_000,
        date(2024, 5, 3): 1_300_000,
        NOON.date(): 1_515_000,
    },
    "antam_buyback": {NOON.date(): 1_365_000},
}
FIGURES = (
    *("grams", "list_price", "purchase_tax", "to_pay"),
    *("buyback_gross", "buyback_tax", "stamp_duty", "to_receive"),
)
QUOTES = [
    (0.5, 807_500, 2_019, 809_519, 682_500, 0, 0, 682_500),
    (1, 1_515_000, 3_788, 1_518_788, 1_365_000, 0, 0, 1_365_000),
    (5, 7_350_000, 18_375, 7_368_375, 6_825_000, 0, 10_000, 6_815_000),
    (10, 14_645_000, 36_613, 14_681_613, 13_650_000, 204_750, 10_000, 13_435_250),
]
HOLDINGS = "tanggal;gram;harga beli\n30/12/2021;10;\n03/05/2024;0,5;Rp710.000\n"
# Grams, paid, worth and gain of each bar, and then of both.
VALUES = [
    (10, 8_864_713, 13_435_250, 4_570_537),
    (0.5, 710_000, 682_500, -27_500),
    (10.5, 9_574_713, 14_117_750, 4_543_037),
]


def price_book(**changes):
    postings = {
        id: [Posting(day, float(value)) for day, value in sorted(values.items())]
        for id, values in (PRICES | changes).items()
    }
    return PriceBook(NOON, BuyingSettings(), postings)


def values_of(answer):
    names = ("grams", "paid", "worth", "gain")
    return [tuple(of[name] for name in names) for of in (*answer["lots"], answer["total"])]


def workbook(**sheets):
    book, saved = Workbook(), io.BytesIO()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(saved)
    return saved.getvalue()


ROWS = [
    ["Date", "Weight (g)", "Price paid"],
    [datetime(2021, 12, 30), 10],
    [datetime(2024, 5, 3), 0.5, 710_000.0],
]


# The same two bars, as people write them.
WRITINGS = [
    HOLDINGS,
    HOLDINGS.encode("utf-16"),
    'date,grams,paid,note\n2021-12-30,10\n2024-05-03,0.5,"710,000",gift\n',
    "2021-12-30,10\n2024-05-03,0.5,710000\n",
    "Emasku\n\nNo\tHarga Beli (Rp)\tBerat\tTgl Beli\n1\t-\t10 gr\t30 Des 2021\n"
    "2\t710rb\t0,5 gram\t3 Mei 2024\n\tTotal\t10,5\t\n",
    "purchase date,weight,qty,price per gram\n12/30/2021,10.000,1,\n5/3/2024,0.500,1,1.42jt\n",
    '[{"date": "2021-12-30", "grams": 10}, {"date": "2024-05-03", "grams": 0.5, "paid": 71e4}]',
    workbook(Bars=ROWS, Other=[["a", "b"]]),
]

# Bars of 10 g and 5 g, and the sale of the smaller, as people and apps write them.
LEDGERS = [
    "Tanggal;Jenis Transaksi;Berat (gr);Total (Rp)\n15/01/2024;Pembelian;10;10.600.000\n"
    "20/03/2024;Pembelian;5;5.800.000\n25/10/2024;Penjualan;5;6.900.000\n",
    "date,grams,amount\n2024-01-15,10,-10600000\n2024-03-20,5,-5800000\n2024-10-25,-5,6900000\n",
    "Tgl Beli,Berat,Harga Beli,Status,Tgl Jual,Harga Jual\n2024-01-15,10,10600000,Disimpan,,0\n"
    "2024-03-20,5,5800000,Terjual,2024-10-25,6900000\n",
    "id,purchase_date,weight_gram,purchase_price_per_gram,is_sold,sold_price_per_gram,updated_at\n"
    "a,2024-01-15,10,1060000,false,,2024-12-01\nb,2024-03-20,5,1160000,true,1380000,2024-12-01\n",
    "tanggal,gram masuk,gram keluar,nominal,saldo\n2024-01-15,10,,10.6jt,10\n"
    "2024-03-20,5,,5.8jt,15\n2024-10-25,,5,6.9jt,10\n",
    "tanggal,keterangan,gram,harga\n2024-01-15,Beli Antam,10,10600000\n"
    "2024-03-20,Beli Antam,5,5800000\n2024-10-25,Jual Antam,5,6900000\n",
    "date,arus,grams,harga beli,harga jual,fee\n2024-01-15,masuk,10,10600000,,\n"
    "2024-03-20,masuk,5,5800000,,\n2024-10-25,keluar,5,,6910000,10000\n",
    # The bar is marked as sold, and its sale is listed too.
    "date,type,status,grams,total\n2024-01-15,B,,10,10600000\n2024-03-20,B,sold,5,5800000\n"
    "2024-10-25,S,,5,6900000\n",
    '{"transactions": [{"type": "SELL", "date": "2024-10-25", "weight": 5, "totalPrice": 69e5},'
    '{"type": "BUY", "date": "2024-03-20", "weight": 5, "totalPrice": 58e5, "brand": "ANTAM"},'
    '{"type": "BUY", "date": "2024-01-15", "weight": 10, "totalPrice": 106e5, "brand": "ANTAM"}]}',
    workbook(
        Emasku=[
            ["buyDate", "weight", "buyPrice", "soldAt", "soldPrice"],
            [datetime(2024, 1, 15), 10, 10_600_000],
            [datetime(2024, 3, 20), 5, 5_800_000, datetime(2024, 10, 25), 6_900_000],
        ]
    ),
]
