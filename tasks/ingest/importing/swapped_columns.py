"""Finding swapped selling and buying prices. A seller always asks more than it pays."""

from collections.abc import Mapping, Sequence
from datetime import date

from schemas.series import SELLING_PRICE_OF
from tasks.ingest.importing.column_readings import Parsed
from tasks.ingest.importing.layouts import Choice
from tasks.ingest.parsing.replies import hold_back
from tasks.ingest.parsing.unreadable import UnreadableError

SELLING_OF = {**SELLING_PRICE_OF, "usd_idr_buy": "usd_idr_sell"}
OTHER_SIDE = SELLING_OF | {selling: buying for buying, selling in SELLING_OF.items()}
_MIN_STORED_DATES = 5


def check_sides(found: Parsed, choices: Sequence[Choice]) -> None:
    """Refuses swapped columns, and holds back the two prices of a swapped row."""
    chosen = {choice.series: choice for choice in choices}
    for buying, selling in SELLING_OF.items():
        if buying not in chosen or selling not in chosen:
            continue
        asked = {(r.date, r.stamp): r for r in found.readings if r.series == selling}
        pairs = [
            (asked[r.date, r.stamp], r)
            for r in found.readings
            if r.series == buying and (r.date, r.stamp) in asked
        ]
        swapped = [(ask, bid) for ask, bid in pairs if ask.value < bid.value]
        if 2 * len(swapped) > len(pairs):
            ask, bid = swapped[0]
            raise UnreadableError(
                f"the two columns look swapped: {selling} is below {buying} on {len(swapped):,} of "
                f"{len(pairs):,} dates ({ask.value:,.10g} against {bid.value:,.10g} on "
                f"{ask.date}). {_remedy(chosen[selling], chosen[buying])}"
            )
        held = dict.fromkeys(reading for pair in swapped for reading in pair)
        reason = f"{selling} is below {buying} in this row"
        found.bad_rows += [hold_back(reading, reason) for reading in held]
        found.readings = [reading for reading in found.readings if reading not in held]


def check_against_other_side(
    series: str, values: Mapping[date, float], stored_other: Mapping[date, float]
) -> None:
    other = OTHER_SIDE[series]
    side, sign = ("above", 1) if series in SELLING_OF else ("below", -1)
    shared = values.keys() & stored_other.keys()
    wrong = sum(sign * (values[day] - stored_other[day]) > 0 for day in shared)
    if len(shared) >= _MIN_STORED_DATES and 2 * wrong > len(shared):
        raise UnreadableError(
            f"the two prices look swapped: its {series} is {side} the stored {other} on {wrong:,} "
            f"of {len(shared):,} dates. Check --series and --column, withdraw the stored load if "
            "that is the wrong one, or give --force."
        )


def _remedy(selling: Choice, buying: Choice) -> str:
    if selling.column == buying.column:
        return "Exchange the two labels in the file, or give --force."
    flags = (
        f"--column {choice.series}={other.column + 1}"
        for choice, other in ((selling, buying), (buying, selling))
    )
    return f"Give {' '.join(flags)} to read them the other way round."
