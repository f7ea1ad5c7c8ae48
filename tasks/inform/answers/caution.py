"""Whether a forecast may still claim the skill of its long record.

`add_cautions` decides it for every answer: the commands, the messages, the page and the feed.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from typing import Literal

from schemas.distribution import is_held
from tasks.inform.answers.error_trend import Errors, ErrorTrend, Worsening, list_errors_pct
from tasks.inform.wording import Wording
from warehouse.connection import Record, Warehouse
from warehouse.issued import (
    ScoredForecast,
    read_drifting,
    read_paths_of_runs,
    read_scored_forecasts,
)

WITHDRAWN_VERDICT = "not shown to beat naive: a caution is in force"


@dataclass(frozen=True)
class Caution:
    # What is wrong with the record. None if the only cause is a held price.
    reason: Worsening | Literal["drift_alert"] | None = None
    # The recent errors, only if they are unusually large. Small ones would read as good news.
    recent: Errors | None = None
    # The seller is holding its price, so world gold says nothing about the next one.
    is_held: bool = False

    def say(self, language: str = "en") -> str:
        """The sentences that an answer starts with."""
        say = Wording(language)
        reason = f": {say(f'caution_{self.reason}')}" if self.reason else ""
        sentences = [f"{say('caution_lead')}{reason}."]
        if self.recent:
            smape, naive = say.number(self.recent.smape), say.number(self.recent.naive_smape)
            sentences.append(say("caution_errors", n=self.recent.n, smape=smape, naive=naive))
        return " ".join([*sentences, *[say("caution_held")] * self.is_held])


def add_cautions(warehouse: Warehouse, rows: list[Record], as_of: datetime | None) -> list[Record]:
    """Give each forecast row a `caution` or None, and withdraw "beats naive" where there is one.

    A forecast gets one while a drift alert is open, its last errors contradict its long record, or
    the seller holds the price. Only what was known at `as_of` counts. Without `as_of`, that is all
    that is stored, or for a rehearsal what was known at its own time.
    """
    for row in rows:
        row["caution"] = None
    if not (claims := [row for row in rows if _makes_a_claim(row)]):
        return rows
    paths = read_paths_of_runs(warehouse, {row["run_id"] for row in claims})
    rehearsals = {path["run_id"]: path["as_of"] for path in paths if path["is_rehearsal"]}
    held = {(of["run_id"], of["target"], of["model"]) for of in paths if is_held(of["p_held"])}
    groups: dict[tuple[datetime, bool], list[Record]] = defaultdict(list)
    for row in claims:
        moment = as_of or rehearsals.get(row["run_id"], datetime.max)
        groups[moment, row["run_id"] in rehearsals].append(row)
    for (moment, is_rehearsal), group in groups.items():
        cautions = _find_cautions(warehouse, group, moment, is_rehearsal)
        for row in group:
            caution = cautions.get((row["target"], row["model"]))
            if (row["run_id"], row["target"], row["model"]) in held:
                caution = replace(caution or Caution(), is_held=True)
            set_caution(row, caution)
    return rows


def _makes_a_claim(row: Record) -> bool:
    """Whether it is a live or refreshed forecast of a model other than naive."""
    return row["kind"] in ("live", "intraday") and row["model"] != "naive"


def set_caution(row: Record, caution: Caution | None) -> Record:
    row["caution"] = caution
    if caution and row.get("verdict") == "beats naive":
        row["verdict"] = WITHDRAWN_VERDICT
    return row


def _find_cautions(
    warehouse: Warehouse, rows: Sequence[Record], as_of: datetime, is_rehearsal: bool
) -> dict[tuple[str, str], Caution]:
    cautions = {
        key: caution
        for key, scored in read_scored_forecasts(warehouse, rows, as_of).items()
        if (caution := judge_record(scored))
    }
    for key in read_drifting(warehouse, as_of, is_rehearsal):
        cautions[key] = Caution("drift_alert", cautions[key].recent if key in cautions else None)
    return cautions


def judge_record(scored: Sequence[ScoredForecast]) -> Caution | None:
    trend = ErrorTrend.measure(*list_errors_pct(scored))
    if not (trend and (reason := trend.worsening)):
        return None
    return Caution(reason, None if reason == "lost_ground" else trend.recent)
