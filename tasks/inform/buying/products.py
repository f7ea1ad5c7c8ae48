"""The kinds of gold that have prices of their own."""

from typing import NamedTuple

from schemas.series import SAVINGS_BUYBACK, SAVINGS_SELL


class Product(NamedTuple):
    id: str
    # The series of its selling price for 1 g, and of its buyback price a gram.
    sell: str
    buyback: str
    is_bar: bool = True


def _at_galeri24(id: str, brand: str) -> Product:
    return Product(id, f"galeri24_{brand}_sell", f"galeri24_{brand}_buyback")


ANTAM = Product("antam", "antam_sell", "antam_buyback")
UBS = _at_galeri24("ubs", "ubs")
GALERI24 = _at_galeri24("galeri24", "own")
LOTUS_ARCHI = _at_galeri24("lotus_archi", "lotus_archi")
SAVINGS = Product("savings", SAVINGS_SELL, SAVINGS_BUYBACK, is_bar=False)
# Galeri24 buys back only the Antam bars that were bought through Pegadaian, while Antam buys back
# any. So these prices are compared, but no holding is valued at them.
ANTAM_AT_GALERI24 = _at_galeri24("antam_at_galeri24", "antam")

HELD_PRODUCTS = (ANTAM, UBS, GALERI24, LOTUS_ARCHI, SAVINGS)
PRODUCTS = (*HELD_PRODUCTS, ANTAM_AT_GALERI24)
