"""Settings of the sources: the `[sources]` table of emas.toml."""

from datetime import date
from typing import Any
from urllib.parse import urlsplit

from pydantic import (
    BaseModel,
    ConfigDict,
    Field,
    PositiveFloat,
    PositiveInt,
    ValidationInfo,
    field_validator,
)


class Site(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)

    base_url: str
    enabled: bool = True

    @field_validator("base_url")
    @classmethod
    def _check_url(cls, url: str) -> str:
        parts = urlsplit(url)
        if parts.scheme not in ("http", "https") or not parts.hostname:
            raise ValueError("write an address that starts with http:// or https://")
        return url.rstrip("/")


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

    # Stores what is collected under the source `simulated`, as the demo does.
    is_simulated: bool = False
    history_start: date = date(1970, 1, 1)
    # A URL or mail address for the User-Agent, so that a site's keeper can reach you.
    contact: str = Field("", pattern=r"^[ -~]*$")
    pause_seconds: float = Field(1, ge=0)
    retries: int = Field(2, ge=0, le=10)
    retry_wait_seconds: float = Field(1, ge=0)
    max_retry_after_seconds: float = Field(60, ge=0)
    # Applies until some site has answered, so that a machine with no network gives up soon.
    first_reply_seconds: PositiveFloat = 10
    connect_timeout_seconds: PositiveFloat = 10
    reply_timeout_seconds: PositiveFloat = 60
    source_timeout_seconds: PositiveFloat = 600
    max_reply_bytes: PositiveInt = 32 * 2**20

    @property
    def sites(self) -> dict[str, Site]:
        return {name: site for name, site in self if isinstance(site, Site)}

    @field_validator("*", mode="before")
    @classmethod
    def _keep_defaults(cls, given: Any, info: ValidationInfo) -> Any:
        default = cls.model_fields[str(info.field_name)].default
        if isinstance(default, Site) and isinstance(given, dict):
            return default.model_dump() | given
        return given
