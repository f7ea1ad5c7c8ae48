"""A search's best trial against the settings in use."""

from collections.abc import Callable
from typing import Any

from tasks.forecast.tuning.search import Search
from tasks.forecast.tuning.trial import TrialScore
from warehouse.tuning import Decision, Trial

# A smaller gain on the holdout is too likely to be luck.
_MIN_GAIN = 0.01


def list_scorings(search: Search, in_use: dict[str, Any]) -> list[Callable[[], TrialScore]]:
    """The work whose scores `decide` takes, in its order. There is none without a best trial."""
    if not (best := search.best()):
        return []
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
