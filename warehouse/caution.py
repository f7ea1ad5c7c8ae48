"""Whether a forecast may still claim the skill of its long record. It needs no pandas.

`add_cautions` decides it for every answer: the commands, the messages, the page and the feed.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime, timedelta
from statistics import fmean
from typing import Literal, NamedTuple

from schemas.distribution import is_held
from warehouse.connection import Record, Warehouse

RECENT_POSTINGS = 10
REFERENCE_POSTINGS = 250
MIN_REFERENCE_POSTINGS = 40
WITHDRAWN_VERDICT = "not shown to beat naive: a caution is in force"
# Long enough to hold the recent and the reference postings on any daily calendar.
RECORD_WINDOW = timedelta(days=450)
# A model with a slight edge often loses for ten days by chance, so its ratio must have grown too.
_LOST_RATIO_GROWTH = 1.5
# Chosen on Antam's prices of 2017 to 2019, where it held on 2% of days, and the next three
# errors were then about three times the usual.
_ERROR_GROWTH = 2.5

Reason = Literal["drift_alert", "lost_to_naive", "larger_errors"]
# In English and Indonesian. They are kept here because the Python API gives them too.
_WORDS = {
    "lead": (
        "Trust this forecast less for now",
        "Untuk sementara, jangan terlalu andalkan prakiraan ini",
    ),
    "drift_alert": (
        "a drift alert is open, because it has done worse than usual",
        "peringatan penurunan kinerja sedang aktif",
    ),
    "lost_to_naive": (
        "lately it has done worse than assuming no change",
        "belakangan hasilnya lebih buruk daripada menganggap harga tetap",
    ),
    "larger_errors": (
        "lately its errors have been far larger than usual",
        "belakangan galatnya jauh lebih besar dari biasanya",
    ),
    "held": (
        "The price has stopped following world gold, so the forecast stays near the last price.",
        "Harga sedang tidak mengikuti emas dunia, jadi prakiraan tetap di dekat harga terakhir.",
    ),
    "errors": (
        "On the last {n} prices it was off by {smape}%, and the naive forecast by {naive}%.",
        "Pada {n} harga terakhir galatnya {smape}%, sedangkan prakiraan naif {naive}%.",
    ),
}


class Outcome(NamedTuple):
    """A forecast of the next price, with the price that came."""

    date: date
    value: float
    naive: float
    actual: float
    lo80: float
    hi80: float
    kind: Literal["live", "replay", "backtest"]
    # Issued in real time, and not by a rehearsal, a replay or a backtest.
    is_real: bool


class Errors(NamedTuple):
    n: int
    smape: float
    naive_smape: float

    @classmethod
    def of(cls, outcomes: Sequence[Outcome]) -> "Errors":
        return cls(
            len(outcomes),
            fmean(200 * abs(o.value - o.actual) / (o.value + o.actual) for o in outcomes),
            fmean(200 * abs(o.naive - o.actual) / (o.naive + o.actual) for o in outcomes),
        )


@dataclass(frozen=True)
class Caution:
    # What is wrong with the record. None if the only cause is a held price.
    reason: Reason | None = None
    # None unless they contradict the long record: a small error would read as good news.
    recent: Errors | None = None
    # The seller is holding its price, so world gold says nothing about the next one.
    is_held: bool = False

    def say(self, language: str = "en") -> str:
        """The sentences that an answer starts with."""
        words = {key: both[language == "id"] for key, both in _WORDS.items()}
        sentences = [
            f"{words['lead']}: {words[self.reason]}." if self.reason else f"{words['lead']}."
        ]
        if self.recent:
            mark = "," if language == "id" else "."
            smape, naive = (f"{pct:.2f}".replace(".", mark) for pct in self.recent[1:])
            sentences.append(words["errors"].format(n=self.recent.n, smape=smape, naive=naive))
        return " ".join([*sentences, *[words["held"]] * self.is_held])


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
    paths = warehouse.rows(
        "SELECT run_id, target, model, p.as_of, is_rehearsal, p_held "
        "FROM store.forecast_paths p JOIN store.runs USING (run_id) WHERE run_id IN ?",
        [list({row["run_id"] for row in claims})],
    )
    rehearsals = {run_id: made_at for run_id, _, _, made_at, rehearsed, _ in paths if rehearsed}
    held = {path[:3] for path in paths if is_held(path[-1])}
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
    """Replays and backtests are the record itself, and say nothing about today."""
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
        for key, outcomes in read_outcomes(warehouse, rows, as_of).items()
        if (caution := judge_record(outcomes))
    }
    for key in warehouse.rows(
        """
        SELECT target, model FROM store.alerts
        WHERE kind = 'smape_drift'
            AND (run_kind = 'live' OR run_kind = 'rehearsal' AND $is_rehearsal)
            AND opened_at <= $as_of AND (resolved_at IS NULL OR resolved_at > $as_of)
        """,
        {"as_of": as_of, "is_rehearsal": is_rehearsal},
    ):
        cautions[key] = Caution("drift_alert", cautions[key].recent if key in cautions else None)
    return cautions


def judge_record(outcomes: Sequence[Outcome]) -> Caution | None:
    """Whether the last ten errors contradict the 250 before them."""
    earlier = outcomes[-RECENT_POSTINGS - REFERENCE_POSTINGS : -RECENT_POSTINGS]
    if len(earlier) < MIN_REFERENCE_POSTINGS:
        return None
    recent, usual = Errors.of(outcomes[-RECENT_POSTINGS:]), Errors.of(earlier)
    # The ratios to naive are cross-multiplied, since naive has no error while a price stands still.
    has_lost_ground = (
        recent.smape * usual.naive_smape > _LOST_RATIO_GROWTH * usual.smape * recent.naive_smape
    )
    if recent.smape > recent.naive_smape and has_lost_ground:
        return Caution("lost_to_naive", recent)
    if recent.smape > _ERROR_GROWTH * usual.smape:
        return Caution("larger_errors", recent)
    return None


def read_outcomes(
    warehouse: Warehouse, rows: Sequence[Record], as_of: datetime
) -> dict[tuple[str, str], list[Outcome]]:
    """For the targets and models of some forecasts, the earlier ones scored by `as_of`.

    A date has the last daily forecast issued before its price, else its 06:00 replay, else its
    backtest. The view of scored forecasts would not do: it holds prices corrected after `as_of`.
    """
    outcomes = defaultdict(list)
    for target, model, *outcome in warehouse.rows(
        """
        WITH forecasts AS (
            SELECT target, model, target_date, p.kind, value, lo80, hi80, last_value AS naive,
                p.as_of, run_id, is_rehearsal
            FROM store.forecast_paths p JOIN store.ranked_runs USING (run_id)
            JOIN store.forecast_points USING (path_id)
            WHERE step = 1 AND (p.kind = 'live' AND NOT is_sidelined
                OR p.kind = 'replay' AND p.as_of::TIME = '06:00')
            UNION ALL BY NAME
            SELECT m.* EXCLUDE (actual), 'backtest' AS kind, n.value AS naive
            FROM store.track_record m JOIN store.track_record n USING (target, target_date)
            WHERE n.model = 'naive'
        ), prices AS (
            SELECT series AS target, date AS target_date, min(available_at) AS known_at,
                arg_max(value, available_at) FILTER (replaced_at IS NULL OR replaced_at > $as_of)
                    AS actual
            FROM observation_spans
            WHERE series IN $targets AND date >= $since AND available_at <= $as_of GROUP BY ALL
        )
        SELECT target, model, target_date, value, naive, actual, lo80, hi80, kind,
            kind = 'live' AND NOT is_rehearsal
        FROM forecasts JOIN prices USING (target, target_date)
        WHERE target IN $targets AND model IN $models AND target_date >= $since
            AND (as_of IS NULL OR as_of < known_at)
        QUALIFY row_number() OVER (
            PARTITION BY target, model, target_date
            ORDER BY kind = 'backtest', kind = 'replay', is_rehearsal, as_of DESC, run_id DESC,
                value, naive) = 1
        ORDER BY target_date
        """,
        {
            "targets": list({row["target"] for row in rows}),
            "models": list({row["model"] for row in rows}),
            "since": (min(row["as_of"] for row in rows) - RECORD_WINDOW).date(),
            "as_of": as_of,
        },
    ):
        outcomes[target, model].append(Outcome(*outcome))
    return outcomes
