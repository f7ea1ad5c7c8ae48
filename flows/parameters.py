"""The parameters that the flows share, described for the Prefect UI's run form."""

from datetime import datetime
from typing import Annotated, Any

from pydantic import Field

_DEFAULT = "Empty means as in emas.toml."

AsOf = Annotated[
    datetime | None,
    Field(description="Use only what was known at this time, as a rehearsal. Empty means now."),
]
Fetch = Annotated[bool, Field(description="Ask the sources for new prices first.")]
Targets = Annotated[list[str] | None, Field(description=f"Series, such as antam_sell. {_DEFAULT}")]
Models = Annotated[list[str] | None, Field(description=f"Models, such as parity. {_DEFAULT}")]
Horizon = Annotated[int | None, Field(description=f"Postings to forecast ahead. {_DEFAULT}")]
HomeFolder = Annotated[str | None, Field(description="The home's folder. Empty means EMAS_HOME.")]
Tuning = Annotated[
    dict[str, Any] | None,
    Field(description=f'Keys of the table [tuning], such as {{"trials": 10}}. {_DEFAULT}'),
]
Preset = Annotated[str | None, Field(description="lstm-study searches the LSTM study's grid.")]
