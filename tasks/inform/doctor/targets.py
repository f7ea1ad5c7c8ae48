"""The doctor's conclusion: what each target's forecast will have, and what it will lack."""

from collections.abc import Sequence
from datetime import date

from schemas.history_advice import advise_on_history
from schemas.series import NIGHT_CLOSES
from schemas.settings import Settings
from tasks.forecast.evaluation.folds import MIN_POSTINGS
from tasks.forecast.models.parity import PARITY
from tasks.inform.doctor.installation import Check, StoredDates
from tasks.inform.doctor.sources import Answer
from tasks.ingest.publishers import spot

_OWN_SOURCE = "add a source of your own as [sources.custom.NAME] in emas.toml"


def check_target(
    target: str, settings: Settings, answers: Sequence[Answer], stored: StoredDates
) -> Check:
    """Failed with no working route; a warning if its history or a driver is missing."""
    routes = [answer for answer in answers if target in answer.supplied]
    days = {day for (id, _), given in stored.items() if id == target for day in given}
    if not routes:
        return _describe_no_route(target, answers, days)
    has = [f"new prices from {', '.join(route.check.name for route in routes)}"]
    lacks, remedies = [], []

    in_reach = days | {r.date for route in routes for r in route.readings if r.series == target}
    # The doctor asks for recent days alone, but a run asks some sources for their past too.
    is_backfilled = target == spot.CLOSE or any(route.attempt.source.backlog for route in routes)
    if len(days) >= MIN_POSTINGS:
        has.append(f"{len(days):,} stored prices")
    elif is_backfilled or len(in_reach) >= MIN_POSTINGS:
        has.append("history, once `emas run` has collected it")
    else:
        lacks.append(f"history: with {len(in_reach)} of {MIN_POSTINGS} prices, it will be skipped")
        remedies.append(advise_on_history(target))

    spec = settings.catalogue[target]
    drivers = [id for id in dict.fromkeys([spec.leader, *settings.drivers]) if id and id != target]
    missing = [id for id in drivers if not any(id in answer.supplied for answer in answers)]
    if drivers:
        has.append(f"{len(drivers) - len(missing)} of its {len(drivers)} drivers")
    if missing:
        lacks.append(f"new values of {', '.join(missing)}")
        remedies.append(f"For a driver, fix its source, use `emas import`, or {_OWN_SOURCE}.")
    if missing and PARITY.serves(spec) and set(NIGHT_CLOSES) & set(drivers) <= set(missing):
        lacks.append("the night's world price, from which the next price is mostly forecast")

    detail = f"It will have {'; '.join(has)}."
    if lacks:
        detail += f" It will lack {'; '.join(lacks)}."
    return Check("target", target, "warning" if lacks else "ok", detail, " ".join(remedies))


def _describe_no_route(target: str, answers: Sequence[Answer], days: set[date]) -> Check:
    tried = [answer.check.name for answer in answers if target in answer.attempt.source.series]
    cause = f"{', '.join(tried)} failed to give it" if tried else "no enabled source gives it"
    remedy = f"Fix or enable a source, {_OWN_SOURCE}, or load each day's price with `emas import`."
    if len(days) >= MIN_POSTINGS:
        effect = f"Its forecast will start from the last stored price, of {max(days)}."
    else:
        effect = f"With {len(days)} of the {MIN_POSTINGS} prices that it needs, it will be skipped."
        remedy += f" {advise_on_history(target)}"
    return Check("target", target, "failed", f"It has no working route: {cause}. {effect}", remedy)
