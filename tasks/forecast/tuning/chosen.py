"""The settings that a model uses at a given time."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from schemas.mode import Mode
from schemas.settings import Settings
from tasks.forecast.engines.contract import Params
from tasks.forecast.models.registry import read_params
from warehouse.connection import Warehouse
from warehouse.tuning import Adoption, read_adoptions


@dataclass(frozen=True)
class ChosenParams:
    # From emas.toml. What the user wrote wins over what was tuned.
    written: Mapping[str, Mapping[str, Any]]
    # Oldest first.
    adoptions: Sequence[Adoption] = ()

    @classmethod
    def load(cls, warehouse: Warehouse, settings: Settings, mode: Mode) -> "ChosenParams":
        """What a rehearsed search adopted applies to rehearsals and backtests, never to today."""
        return cls(settings.model, read_adoptions(warehouse, has_rehearsed=not mode.is_real))

    def at(self, target: str, model: str, moment: datetime) -> Params:
        tuned: Mapping[str, Any] = {}
        for adoption in self.adoptions:
            if (adoption.target, adoption.model) == (target, model) and adoption.chosen_at < moment:
                tuned = adoption.params
        return read_params(model, {**tuned, **self.written.get(model, {})})
