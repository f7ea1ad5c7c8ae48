"""Buy now or wait: one sentence, from the forecast of the next price."""

from datetime import datetime, time, timedelta

from tasks.inform.answers.caution import Caution
from tasks.inform.answers.explanation import LEAST_MOVE_IDR
from tasks.inform.wording import Wording
from warehouse.connection import Record

# After this hour the shops are shut, and they open again with the new price.
_SHOPS_SHUT_BY = time(20)
_LEAST_WAITS = 30
_LEAST_STANDARD_ERRORS = 2


def say_buy_or_wait(
    row: Record, say: Wording, grams: float = 1, spread_pct: float | None = None
) -> str:
    """Word the advice for the selling price's row of `read_next_prices`.

    It favours one day only if the point forecast, the chances and the past savings all agree.
    While the forecast is under a caution, it favours neither and claims no savings.
    """
    if row.get("caution"):
        key = "wait_withheld_without_chance" if row["p_down"] is None else "wait_withheld"
        return say(key, day=say.day(row["target_date"]), chance=say_chance(row["p_down"] or 0, say))
    saving_per_gram = row["last_value"] - row["value"]
    has_record = (row["n_waits"] or 0) >= _LEAST_WAITS
    has_paid_off = (
        has_record
        and row.get("verdict") != "worse than naive"
        and row["wait_saving_pct"] > _LEAST_STANDARD_ERRORS * row["wait_saving_error_pct"]
    )
    side = _choose_side(row)
    expectation = say(
        f"wait_expected_{side}",
        amount=say.price(abs(round(saving_per_gram, -2)) * grams, "IDR"),
        weight=say_weight(grams, say),
        chance_up=say_chance(row.get("p_up") or 0, say),
    )
    last_closing = datetime.combine(row["target_date"] - timedelta(days=1), _SHOPS_SHUT_BY)
    is_shut = row["as_of"] >= last_closing
    verdict = side if has_paid_off and side != "unclear" else "flat"
    record = "paid_off" if has_paid_off else "luck" if has_record else "none"
    return say(
        # A forecast stored by an earlier release has no chances.
        "wait_sentence_without_chance" if row["p_down"] is None else "wait_sentence",
        verdict=say(
            "wait_verdict_missed" if verdict == "costs" and is_shut else f"wait_verdict_{verdict}"
        ),
        chance=say_chance(row["p_down"] or 0, say),
        day=say.day(row["target_date"]),
        expectation=expectation,
        record=say(
            f"wait_record_{record}",
            hour=f"{row['as_of']:%H:%M}",
            saving=say.percent(row["wait_saving_pct"] or 0),
            spread="" if spread_pct is None else f" ({say.percent(spread_pct, 1)})",
        ),
        caveat=say("wait_shops_shut") if is_shut else "",
    )


def _choose_side(row: Record) -> str:
    """Return what waiting does: `saves`, `costs`, `flat`, or `unclear` if the chances disagree."""
    saving_per_gram = row["last_value"] - row["value"]
    if abs(saving_per_gram) < LEAST_MOVE_IDR:
        return "flat"
    side, chance = ("saves", row["p_down"]) if saving_per_gram > 0 else ("costs", row.get("p_up"))
    # Compared as it is shown, so that no advice stands beside "50%".
    return side if chance is None or round(100 * chance) > 50 else "unclear"


def say_caution(series: str, caution: Caution, say: Wording) -> str:
    return f"{say.get(series, series)}. {caution.say(say.language)}"


def say_weight(grams: float, say: Wording) -> str:
    return f"{grams:.10g} g".replace(".", say.separators[0])


def say_chance(chance: float, say: Wording) -> str:
    """The far tails cannot be checked, so they get no figure."""
    if 0.01 <= chance <= 0.99:
        return say.percent(100 * chance, 0)
    return say("buying_chance_tiny" if chance < 0.01 else "buying_chance_huge")
