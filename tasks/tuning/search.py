"""One model's search for one target. Its memory is the stored trials, so it resumes anywhere."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import TYPE_CHECKING, Any

from schemas.errors import InputRefusedError
from schemas.settings import Settings
from tasks.forecasting.fingerprint import digest_of, modelling_code_digest
from tasks.models.base import SearchSpace
from tasks.models.registry import MODELS, read_params
from tasks.panel.history import History
from tasks.tuning.spaces import grid_points, to_distributions
from tasks.tuning.trial import TrialPeriod, TrialScore, score_params
from warehouse.tuning import Decision, Trial

if TYPE_CHECKING:
    import optuna

# A smaller gain on the holdout is too likely to be luck.
_MIN_GAIN = 0.01
_RANDOM_TRIALS_BEFORE_TPE = 5


def preset_space(preset: str) -> tuple[str, SearchSpace]:
    """The model that a preset is for, and its grid."""
    from tasks.models.lstm import STUDY_GRID

    presets = {"lstm-study": ("lstm", STUDY_GRID)}
    if preset not in presets:
        raise InputRefusedError(f"Unknown preset {preset!r}. Choose from {', '.join(presets)}.")
    return presets[preset]


def free_space(model: str, settings: Settings) -> SearchSpace:
    """What the user wrote in emas.toml is not searched."""
    written = settings.model.get(model, {})
    return {name: span for name, span in MODELS[model].search_space.items() if name not in written}


@dataclass
class Search:
    history: History
    model: str
    space: SearchSpace
    settings: Settings
    search_period: TrialPeriod
    holdout_period: TrialPeriod
    trials: list[Trial] = field(default_factory=list)

    @property
    def subject(self) -> str:
        return f"{self.history.target.id} {self.model}"

    @property
    def study(self) -> str:
        """Trials are comparable, and so can be resumed, while all of this stays the same."""
        known_at = self.search_period.known_at
        digest = digest_of(
            self.history.fingerprint(known_at),
            self.space,
            self.settings.model.get(self.model),
            self.settings.window_postings,
            modelling_code_digest(),
        )
        return f"{self.subject} {self.settings.tuning.sampler} {digest}"

    def propose(self, count: int) -> list[dict[str, Any]]:
        """Up to `count` choices to try next; none once the search is complete."""
        if self.settings.tuning.sampler == "grid":
            tried = [trial.params for trial in self.trials]
            return [point for point in grid_points(self.space) if point not in tried][:count]
        study, distributions = self._resume_study(), to_distributions(self.space)
        count = min(count, self.settings.tuning.trials - len(self.trials))
        return [study.ask(distributions).params for _ in range(count)]

    def scoring(self, params: dict[str, Any], period: TrialPeriod) -> Callable[[], TrialScore]:
        # Not the settings themselves, which hold tokens that no worker needs.
        written, window = self.settings.model.get(self.model, {}), self.settings.window_postings
        return partial(_score, self.history, self.model, params | written, period, window)

    def best(self) -> Trial | None:
        scored = [trial for trial in self.trials if trial.score is not None]
        return min(scored, key=lambda trial: trial.score or 0, default=None)

    def _resume_study(self) -> "optuna.Study":
        import optuna

        optuna.logging.set_verbosity(optuna.logging.WARNING)
        # Seeded by its progress, so that a resumed search does not draw its first trials again.
        seed = len(self.trials)
        sampler: optuna.samplers.BaseSampler = optuna.samplers.RandomSampler(seed)
        if self.settings.tuning.sampler == "tpe":
            sampler = optuna.samplers.TPESampler(
                n_startup_trials=_RANDOM_TRIALS_BEFORE_TPE, seed=seed
            )
        study, distributions = optuna.create_study(sampler=sampler), to_distributions(self.space)
        study.add_trials(
            optuna.trial.create_trial(
                params=trial.params, distributions=distributions, value=trial.score
            )
            for trial in self.trials
            if trial.score is not None
        )
        return study


def _score(
    history: History, model: str, params: dict[str, Any], period: TrialPeriod, window: int | None
) -> TrialScore:
    # Checked here, so that an impossible combination fails as one trial.
    return score_params(history, model, read_params(model, params), period, window)


def decide(
    best: Trial,
    holdout: float | None,
    incumbent_search: float | None,
    incumbent_holdout: float | None,
) -> Decision:
    """Adopt only what beats the settings in use both in the search and on the later data.

    A score of None means that the fit failed.
    """
    scores = (best.params, holdout, incumbent_holdout)
    if holdout is None or best.score is None:
        return Decision("The best trial failed on the later data.", False, *scores)
    if incumbent_search is not None and best.score >= incumbent_search:
        return Decision("No trial beat the settings in use.", False, *scores)
    if incumbent_holdout is not None and holdout > (1 - _MIN_GAIN) * incumbent_holdout:
        return Decision(
            f"The best trial did not win by {_MIN_GAIN:.0%} on the later data.", False, *scores
        )
    return Decision("The best trial also won on the later data.", True, *scores)
