"""Settings of the sources: the `[sources]` table of emas.toml."""

from pydantic import BaseModel, ConfigDict


class SourceSettings(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)
