"""Settings of the sources: the `[sources]` table of emas.toml."""

import re
from datetime import date
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    BaseModel,
    ConfigDict,
    Field,
    PositiveInt,
    ValidationInfo,
    field_validator,
    model_validator,
)

from schemas.common.addresses import Address
from schemas.series import BUILT_IN_SERIES, SIMULATED_SOURCE

# `inf` may be written for no limit. Timers overflow on it, so it becomes a year.
LimitSeconds = Annotated[float, Field(gt=0), AfterValidator(lambda of: min(of, 365 * 86400.0))]


class Site(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)

    base_url: Address
    enabled: bool = True

    @field_validator("base_url")
    @classmethod
    def _drop_last_slash(cls, url: str) -> str:
        return url.rstrip("/")


class CustomSource(BaseModel):
    """An address of the user's own. The keys after `enabled` are the flags of `emas import`."""

    model_config = ConfigDict(extra="forbid", frozen=True, coerce_numbers_to_str=True)

    url: Address
    enabled: bool = True
    series: str | None = None
    column: str | None = None
    # The header of each series.
    columns: dict[str, str] = {}
    # The value that a row must hold in each of these columns.
    where: dict[str, str] = {}
    sheet: str | None = None
    dates: Literal["day-first", "month-first", "year-first"] | None = None
    decimal: Literal[".", ","] | None = None
    unit: str | None = None
    zone: str | None = None
    stamped: Literal["open", "close"] = "open"
    shift_days: int | None = Field(None, ge=-7, le=7)
    force: bool = False

    @model_validator(mode="after")
    def _check_columns(self) -> Self:
        if self.column and self.columns:
            raise ValueError("give either `columns`, or `series` with `column`")
        return self


class SourceSettings(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)

    logam_mulia: Site = Site(base_url="https://logammulia.com")
    kontan: Site = Site(base_url="https://pusatdata.kontan.co.id")
    galeri24: Site = Site(base_url="https://galeri24.co.id")
    pegadaian: Site = Site(base_url="https://pegadaian.co.id")
    harga_emas_net: Site = Site(base_url="https://harga-emas.net")
    # Its author gets past Antam's bot check with a disguised browser, so using it is a choice.
    antam_archive: Site = Site(base_url="https://gold.hafidznrg.my.id", enabled=False)
    bank_indonesia: Site = Site(base_url="https://www.bi.go.id")
    bis: Site = Site(base_url="https://stats.bis.org")
    ecb: Site = Site(base_url="https://api.frankfurter.dev")
    wgc: Site = Site(base_url="https://fsapi.gold.org")
    gold_api: Site = Site(base_url="https://api.gold-api.com")
    yahoo: Site = Site(base_url="https://query2.finance.yahoo.com")
    xaus: Site = Site(base_url="https://xaus.com")
    dukascopy: Site = Site(base_url="https://jetta.dukascopy.com")
    eia: Site = Site(base_url="https://raw.githubusercontent.com")
    cboe: Site = Site(base_url="https://cdn-api.cboe.com")
    custom: dict[str, CustomSource] = {}

    is_simulated: bool = Field(False, description="Mark collected prices as simulated")
    history_start: date = Field(date(1970, 1, 1), description="Older history is not sought")
    contact: str = Field("", pattern=r"^[ -~]*$", description="Your address, for the User-Agent")
    pause_seconds: float = Field(1, ge=0, description="Pause between requests to one site")
    retries: int = Field(2, ge=0, le=10, description="How often a failed request is repeated")
    retry_wait_seconds: float = Field(1, ge=0, description="Wait before a retry; it then doubles")
    max_retry_after_seconds: float = Field(
        60, ge=0, description="A site that asks for a longer wait is left until the next run"
    )
    first_reply_seconds: LimitSeconds = Field(
        10, description="Time limit while no site has answered yet, as with no network"
    )
    connect_timeout_seconds: LimitSeconds = Field(10, description="Time limit for connecting")
    reply_timeout_seconds: LimitSeconds = Field(60, description="Time limit for one reply")
    source_timeout_seconds: LimitSeconds = Field(600, description="Time limit for a whole source")
    max_reply_bytes: PositiveInt = Field(32 * 2**20, description="Largest reply, once unpacked")

    @property
    def sites(self) -> dict[str, Site]:
        """The built-in sites."""
        return {name: site for name, site in self if isinstance(site, Site)}

    @property
    def addresses(self) -> dict[str, str]:
        """The address of every site and custom source. It may hold a password or a token."""
        built_in = {name: site.base_url for name, site in self.sites.items()}
        return built_in | {name: source.url for name, source in self.custom.items()}

    def is_enabled(self, site: str) -> bool:
        return (self.custom.get(site) or self.sites[site]).enabled

    @model_validator(mode="after")
    def _check_custom_names(self) -> Self:
        ranked = {source for spec in BUILT_IN_SERIES.values() for source in spec.sources}
        taken = {*self.sites, *ranked, SIMULATED_SOURCE}
        for name in self.custom:
            # The name is also that of a folder of replies.
            if name in taken or not re.fullmatch(r"[a-z][a-z0-9_-]{0,62}", name):
                raise ValueError(
                    f"the name {name!r} of a custom source is taken or malformed; choose a new "
                    "one made of lower-case letters, digits and underscores"
                )
        return self

    @field_validator("*", mode="before")
    @classmethod
    def _keep_defaults(cls, given: Any, info: ValidationInfo) -> Any:
        default = cls.model_fields[str(info.field_name)].default
        if isinstance(default, Site) and isinstance(given, dict):
            return default.model_dump() | given
        return given
