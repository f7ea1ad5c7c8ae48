"""One model's search for one target. It resumes from the trials stored in the warehouse."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import TYPE_CHECKING, Any

from schemas.settings import Settings
from tasks.forecast.engines.contract import SearchSpace
from tasks.forecast.fingerprint import digest_of, modelling_code_digest
from tasks.forecast.panel.history import History
from tasks.forecast.tuning.spaces import grid_points, to_distributions
from tasks.forecast.tuning.trial import TrialPeriod, TrialScore, score_params
from warehouse.tuning import Trial

if TYPE_CHECKING:
    import optuna

_RANDOM_TRIALS_BEFORE_TPE = 5


@dataclass(frozen=True, eq=False)
class Scoring:
    subject: str
    work: Callable[[], TrialScore]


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
    def target(self) -> str:
        return self.history.target.id

    @property
    def subject(self) -> str:
        return f"{self.target} {self.model}"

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

    def scoring(self, params: dict[str, Any], period: TrialPeriod) -> Scoring:
        # A worker gets only these settings, because the others hold tokens.
        written, window = self.settings.model.get(self.model, {}), self.settings.window_postings
        work = partial(score_params, self.history, self.model, params | written, period, window)
        return Scoring(self.subject, work)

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
