"""Why the next price is expected to move, and what has changed since the forecast before."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from datetime import date, datetime, timedelta

from schemas.series import BUILT_IN_SERIES, EXCHANGE_RATES, GOLD_QUOTE, WORLD_PRICES, SeriesSpec
from tasks.inform.answers.forecasts import describe_basis, read_local_forecast
from tasks.inform.wording import Wording
from warehouse.connection import Record, Warehouse
from warehouse.issued import read_first_step_weights, read_parts
from warehouse.prices import read_postings
from warehouse.queries import read_next_price_rows

# A series with no value in this time is not an input any more, and is not called late for ever.
_INPUT_WINDOW = timedelta(days=60)
# Prices are posted in thousands, so a smaller move than this shows as none.
LEAST_MOVE_IDR = 500


def answer_why(warehouse: Warehouse, target: str, say: Wording) -> Record:
    forecast = read_local_forecast(warehouse, target)
    parts = read_parts(warehouse, [forecast])[target]
    earlier = read_next_price_rows(warehouse, forecast["as_of"] - timedelta.resolution, [target])
    before = earlier[0] if earlier else {}
    weights = read_first_step_weights(warehouse, forecast)
    old_weights = read_first_step_weights(warehouse, before) if before else {}
    answer = {
        **{name: forecast[name] for name in ("target", "model", "target_date", "value")},
        "parts": [{"name": name, "amount": amount} for name, amount in parts.items()],
        "inputs": list(_describe_inputs(warehouse, forecast, before.get("as_of"))),
        "weights": [
            {
                "model": model,
                "weight": weights.get(model, 0),
                "previous_weight": old_weights.get(model, 0) if before else None,
            }
            for model in weights | old_weights
        ],
        **{f"previous_{name}": before.get(name) for name in ("as_of", "target_date", "value")},
    }
    text = "\n".join([*_say_parts(forecast, parts, say), "", *_say_changes(answer, say)])
    return answer | describe_basis(warehouse, forecast, text, say)


def say_why(forecast: Record, parts: Mapping[str, float], say: Wording) -> str | None:
    """One sentence on the largest cause of the move. It holds no world price, so may be public."""
    move = forecast["value"] - forecast["last_value"]
    causes = {name: of for name, of in parts.items() if name != "rounding" and of * move > 0}
    if abs(move) < LEAST_MOVE_IDR:
        if "held_price" in parts:
            return say("why_held")
        return say("why_flat") if "world_gold" in parts else None
    if not causes:
        return None
    name = max(causes, key=lambda name: abs(causes[name]))
    return say(
        "why_rise" if move > 0 else "why_fall",
        cause=say(f"part_{name}"),
        amount=say.price(round(abs(causes[name]), -2), "IDR"),
    )


def _describe_inputs(
    warehouse: Warehouse, forecast: Record, previous_as_of: datetime | None
) -> Iterator[Record]:
    """Each input's newest value, whether the forecast before lacked it, and whether it is late."""
    target, as_of = forecast["target"], forecast["as_of"]
    leader = BUILT_IN_SERIES[target].leader if target in BUILT_IN_SERIES else None
    ids = [target, *filter(None, [leader]), GOLD_QUOTE, *WORLD_PRICES, *EXCHANGE_RATES]
    since = forecast["last_date"] - _INPUT_WINDOW
    known = read_postings(warehouse, ids, as_of, since)
    earlier = read_postings(warehouse, ids, previous_as_of, since) if previous_as_of else None
    for id, postings in known.items():
        for newest in postings[-1:]:
            yield {
                "series": id,
                "date": newest.date,
                "value": newest.value,
                "is_new": earlier[id][-1:] != [newest] if earlier else None,
                "is_late": _is_late(BUILT_IN_SERIES.get(id), newest.date, as_of),
            }


def _is_late(spec: SeriesSpec | None, last_date: date, as_of: datetime) -> bool:
    if not (spec and spec.is_daily):
        return False
    # The first test spares most callers the loading of the holidays.
    return all(last_date < of.last_due(as_of) for of in (replace(spec, holidays=None), spec))


def _say_parts(forecast: Record, parts: Mapping[str, float], say: Wording) -> Iterator[str]:
    yield say(
        "why_heading",
        target=forecast["target"],
        value=say.price(forecast["value"], "IDR"),
        day=say.day(forecast["target_date"]),
        last=say.price(forecast["last_value"], "IDR"),
    )
    for name, amount in (*parts.items(), ("total", forecast["value"] - forecast["last_value"])):
        yield f"{'+' * (amount > 0) + say.number(amount + 0, 0):>10}  {say(f'part_{name}')}"


def _say_changes(answer: Record, say: Wording) -> Iterator[str]:
    if answer["previous_as_of"]:
        yield say(
            "why_before",
            moment=f"{answer['previous_as_of']:%Y-%m-%d %H:%M}",
            value=say.price(answer["previous_value"], "IDR"),
            day=say.day(answer["previous_target_date"]),
        )
        new = [of["series"] for of in answer["inputs"] if of["is_new"]]
        yield say("why_new", inputs=", ".join(new) or say("why_none"))
    late = [f"{of['series']} ({of['date']})" for of in answer["inputs"] if of["is_late"]]
    yield say("why_late", inputs=", ".join(late) or say("why_none"))
    weights = [
        f"{of['model']} {say.percent(100 * of['weight'], 0)}"
        + (say("why_was", weight=say.percent(100 * was, 0)) if was is not None else "")
        for of in answer["weights"]
        if round(max(of["weight"], (was := of["previous_weight"]) or 0), 2)
    ]
    yield say("why_weights", weights=", ".join(weights))
