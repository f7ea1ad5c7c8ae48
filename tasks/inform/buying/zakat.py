"""The zakat that is due on the gold in a ledger."""

from collections.abc import Sequence
from datetime import date, timedelta
from itertools import groupby

from schemas.buying_settings import ZakatRule
from tasks.inform.buying.bars import PriceBook, plain_grams
from tasks.inform.buying.ledger import Lot
from tasks.inform.buying.terms import find_in_force, whole_rupiah
from warehouse.connection import Record


def describe_zakat_rule(book: PriceBook) -> Record:
    rule = find_in_force(book.as_of.date(), book.settings.zakat, [ZakatRule()])
    return rule.model_dump(exclude={"since"}) | {"rate_pct": float(rule.rate_pct)}


def assess_zakat(lots: Sequence[Lot], buyback_gross: int, book: PriceBook) -> Record:
    """Return what is due today on gold whose value before tax is `buyback_gross`.

    A day that ends under the nisab starts the haul again. `due_from` is None while under it.
    """
    rule, grams = describe_zakat_rule(book), 0.0
    due_from: date | None = None
    for day, of_day in groupby(sorted(lots, key=lambda lot: lot.date), lambda lot: lot.date):
        grams = plain_grams(grams + sum(lot.grams_added for lot in of_day))
        is_liable = grams >= rule["nisab_grams"]
        due_from = (due_from or day + timedelta(rule["haul_days"])) if is_liable else None
    rate_pct = rule["rate_pct"] if due_from and due_from <= book.as_of.date() else 0
    return {
        "due_grams": plain_grams(grams * rate_pct / 100),
        "due_idr": whole_rupiah(buyback_gross * rate_pct / 100),
        "due_from": due_from,
        **rule,
    }
