"""The course of tuning: rounds of trials within the budget, then the winners on later data."""

import logging
import math
import time
from collections.abc import Callable, Iterator, Sequence
from datetime import datetime

from schemas.common.progress import progress
from schemas.settings import Settings
from tasks.forecast.tuning.chosen import ChosenParams
from tasks.forecast.tuning.search import Scoring, Search
from tasks.forecast.tuning.trial import TrialScore
from warehouse.connection import Warehouse
from warehouse.tuning import Decision, Trial, append_trial

logger = logging.getLogger("emas")
# The rest of the budget is kept for confirming the winners.
_SEARCH_SHARE_OF_BUDGET = 0.7
# A smaller gain on the holdout is too likely to be luck.
_MIN_GAIN = 0.01


# Yields each scoring as it ends, with its score or why it failed. It starts none after the given
# time, on the monotonic clock.
Scorer = Callable[[Sequence[Scoring], float], Iterator[tuple[Scoring, TrialScore | str]]]


def run_trials(
    warehouse: Warehouse,
    run_id: int,
    settings: Settings,
    searches: Sequence[Search],
    scorer: Scorer,
    n_workers: int,
) -> None:
    """In rounds, so that every search gets its turn. Each trial is stored as it ends."""
    began, seconds = time.monotonic(), _SEARCH_SHARE_OF_BUDGET * settings.tuning.budget_seconds
    last_start = began + seconds
    logger.info("Searching for up to %.0f s", seconds, extra=progress("Searching", 0, seconds))
    each_round = math.ceil(n_workers / len(searches))
    while time.monotonic() < last_start:
        about = {
            search.scoring(params, search.search_period): (search, params)
            for search in searches
            for params in search.propose(each_round)
        }
        if not about:
            return
        for scoring, result in scorer(list(about), last_start):
            search, params = about[scoring]
            if isinstance(result, str):
                trial = Trial(params, None, error=result)
            else:
                trial = Trial(params, result.ratio_to_naive, result.seconds)
            search.trials.append(trial)
            append_trial(warehouse, run_id, search.target, search.model, search.study, trial)
            step = progress("Searching", time.monotonic() - began, seconds)
            logger.info("%s, trial %d: %s", search.subject, len(search.trials), result, extra=step)


def confirm_winners(
    chosen: ChosenParams, as_of: datetime, searches: Sequence[Search], scorer: Scorer
) -> list[Decision]:
    """One decision for each search."""
    contests = [_list_scorings(search, chosen, as_of) for search in searches]
    scorings, scores = [each for contest in contests for each in contest], {}
    logger.info("Confirming the winners on later data")
    for done, (scoring, result) in enumerate(scorer(scorings, math.inf), start=1):
        scores[scoring] = None if isinstance(result, str) else result.ratio_to_naive
        step = progress("Confirming", done, len(scorings))
        logger.info("[%d/%d] confirm %s", done, len(scorings), scoring.subject, extra=step)
    return [
        decide(search.best(), *(scores[scoring] for scoring in contest))
        for search, contest in zip(searches, contests, strict=True)
    ]


def _list_scorings(search: Search, chosen: ChosenParams, as_of: datetime) -> list[Scoring]:
    """The three scorings that `decide` needs, in its order. There is none without a best trial."""
    if not (best := search.best()):
        return []
    in_use = chosen.at(search.target, search.model, as_of).model_dump()
    return [
        search.scoring(best.params, search.holdout_period),
        search.scoring(in_use, search.search_period),
        search.scoring(in_use, search.holdout_period),
    ]


def decide(
    best: Trial | None,
    holdout: float | None = None,
    incumbent_search: float | None = None,
    incumbent_holdout: float | None = None,
) -> Decision:
    """Adopt only what beats the settings in use both in the search and on the later data.

    A score of None means that the fit failed.
    """
    if best is None or best.score is None:
        return Decision("No trial finished within the budget.")
    scores = (best.params, holdout, incumbent_holdout)
    if holdout is None:
        return Decision("The best trial failed on the later data.", False, *scores)
    if incumbent_search is not None and best.score >= incumbent_search:
        return Decision("No trial beat the settings in use.", False, *scores)
    if incumbent_holdout is not None and holdout > (1 - _MIN_GAIN) * incumbent_holdout:
        return Decision(
            f"The best trial did not win by {_MIN_GAIN:.0%} on the later data.", False, *scores
        )
    return Decision("The best trial also won on the later data.", True, *scores)
