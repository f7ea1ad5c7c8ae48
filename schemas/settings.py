"""Settings, from `emas.toml` in the home and from `EMAS_*` variables, which win."""

import re
import tomllib
from datetime import time, timedelta
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PositiveFloat,
    PositiveInt,
    SecretStr,
    ValidationError,
    model_validator,
)
from pydantic_settings import (
    BaseSettings,
    NoDecode,
    PydanticBaseSettingsSource,
    SettingsConfigDict,
    SettingsError,
)

from schemas.buying_settings import BuyingSettings, PriceAlert
from schemas.common.names import split_names, warn_of_unknown_variables
from schemas.errors import InputRefusedError
from schemas.home import Home
from schemas.series import BUILT_IN_SERIES, RESERVED_IDS, Calendar, Catalogue, SeriesSpec
from schemas.source_settings import SourceSettings

MAX_HORIZON_STEPS = 3650


def _split_urls(value: Any) -> Any:
    # Apprise URLs may hold commas, so only white space separates them.
    return value.split() if isinstance(value, str) else value


Names = Annotated[tuple[str, ...], NoDecode, BeforeValidator(split_names)]


def _check_function_name(name: str) -> str:
    module, _, function = name.partition(":")
    if module.endswith(".py") or not all(map(str.isidentifier, (*module.split("."), function))):
        raise ValueError('write it as "module:function", such as "mine:forecast" for mine.py')
    return name


class _Table(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)


class DeclaredSeries(_Table):
    """A user's own series."""

    title: str = ""
    unit: str
    calendar: Calendar = "mon_fri"
    lowest: float = 0
    highest: float = 1e15
    # Without better knowledge, a day's value is known only once the day is over.
    release_days_later: int = Field(1, ge=0)
    release_time: time = time(0)
    max_jump_ratio: float = Field(2, gt=1)
    stale_after_days: PositiveInt | None = None

    def to_spec(self, id: str) -> SeriesSpec:
        clock = self.release_time
        is_sparse = self.calendar in ("monthly", "irregular")
        return SeriesSpec(
            id,
            self.title or id,
            self.unit,
            self.calendar,
            self.lowest,
            self.highest,
            timedelta(days=self.release_days_later, hours=clock.hour, minutes=clock.minute),
            max_jump_ratio=None if self.unit == "%" or self.lowest < 0 else self.max_jump_ratio,
            stale_after_days=self.stale_after_days or (80 if is_sparse else 7),
        )


class CustomModel(_Table):
    """A user's own forecasting function. Relative paths start from the home."""

    function: Annotated[str, AfterValidator(_check_function_name)]
    folder: Path = Path("models")
    # The interpreter of another environment, for libraries that clash with those of emas.
    python: Path | None = None

    def within(self, home: Home) -> Self:
        paths = {"folder": self.folder, "python": self.python}
        absolute = {name: home.root / path.expanduser() for name, path in paths.items() if path}
        return self.model_copy(update=absolute)


class AlertSettings(_Table):
    urls: Annotated[tuple[SecretStr, ...], NoDecode, BeforeValidator(_split_urls)] = ()
    drift_models: Names = ("recommended",)
    smape_ceiling_pct: PositiveFloat | None = None
    morning_message: bool = False
    heartbeat_url: SecretStr | None = None
    prices: tuple[PriceAlert, ...] = ()


class SiteSettings(_Table):
    # Series that the site would leave out, and that the user has the right to pass on.
    also_publish: Names = ()


class TuningSettings(_Table):
    sampler: Literal["tpe", "random", "grid"] = "tpe"
    budget_seconds: PositiveFloat = 1800
    trials: PositiveInt = 20
    # For the search that a drift alert sets off; 0 switches it off.
    drift_budget_seconds: float = Field(300, ge=0)


class ScheduleSettings(_Table):
    """Cron lines, in Jakarta time."""

    daily: str = "0 6 * * *"
    collect: tuple[str, ...] = ("30 10 * * *", "30 19 * * *")
    tune: str = "0 12 * * 0"
    # While the world market is open, and once after Saturday's posting. Empty switches it off.
    refresh: tuple[str, ...] = ("10 5-23 * * 1", "10 * * * 2-5", "10 0-5,11 * * 6")
    # Put before each deployment's name, so that several homes can share one Prefect server.
    name_prefix: str = Field("", pattern=r"^[\w.-]{0,40}$")


class BackupSettings(_Table):
    # 0 switches the scheduled backups off.
    every_days: int = Field(1, ge=0)
    keep: PositiveInt = 7
    # None means `backups` in the home.
    folder: Path | None = None


# A century is as good as for ever, and can still be subtracted from a date.
_Days = Annotated[int, AfterValidator(lambda days: min(days, 36_500))]


class RetentionSettings(_Table):
    backtest_days: _Days = Field(90, gt=0)
    raw_reply_days: _Days = Field(365, gt=0)
    prefect_days: _Days = Field(30, gt=0)
    report_days: _Days = Field(30, gt=0)
    # 0 keeps them for ever.
    score_days: _Days = Field(0, ge=0)


class Settings(BaseSettings):
    model_config = SettingsConfigDict(
        env_prefix="EMAS_", env_nested_delimiter="__", extra="forbid", frozen=True
    )

    targets: Names = ("antam_sell", "antam_buyback", "gold_lbma_pm")
    drivers: Names = (
        "gold_spot_close",
        "gold_futures_close",
        "gold_lbma_pm",
        "usd_idr_jisdor",
        "usd_idr_sell",
        "usd_idr_buy",
        "usd_idr_ecb",
        "inflation_yoy",
        "bi_rate",
        "gold_spot_quote",
    )
    # Empty means the default models.
    models: Names = ()
    horizon: int = Field(730, ge=1, le=MAX_HORIZON_STEPS)
    backtest_years: int = Field(5, ge=0, le=50)
    refit: Literal["yearly", "half-yearly", "quarterly"] = "yearly"
    # Train on at most this many postings (a sliding window) instead of all (an expanding one).
    window_postings: int | None = Field(None, ge=60)
    imputation: Literal["linear", "mice", "forest"] = "linear"
    workers: PositiveInt | None = None
    dask_scheduler: str | None = None
    model_timeout_seconds: PositiveFloat = 900
    lock_wait_seconds: float = Field(3600, ge=0)
    language: Literal["en", "id"] = "en"

    model: dict[str, dict[str, Any]] = {}
    custom_models: dict[str, CustomModel] = {}
    series: dict[str, DeclaredSeries] = {}
    sources: SourceSettings = SourceSettings()
    alerts: AlertSettings = AlertSettings()
    buying: BuyingSettings = BuyingSettings()
    site: SiteSettings = SiteSettings()
    tuning: TuningSettings = TuningSettings()
    schedule: ScheduleSettings = ScheduleSettings()
    retention: RetentionSettings = RetentionSettings()
    backup: BackupSettings = BackupSettings()

    @property
    def catalogue(self) -> Catalogue:
        declared = {id: series.to_spec(id) for id, series in self.series.items()}
        return {**BUILT_IN_SERIES, **declared}

    @property
    def leaders(self) -> tuple[str, ...]:
        """The series that the targets follow, such as Antam's price for Pegadaian's savings."""
        catalogue = self.catalogue
        return tuple(dict.fromkeys(filter(None, (catalogue[id].leader for id in self.targets))))

    @property
    def series_in_use(self) -> tuple[str, ...]:
        """Every series that a run reads."""
        return tuple(dict.fromkeys((*self.targets, *self.leaders, *self.drivers)))

    def to_record(self) -> str:
        """The settings as JSON, without the alert and heartbeat URLs, which hold tokens."""
        return self.model_dump_json(exclude={"alerts": {"urls", "heartbeat_url"}})

    def with_changes(self, **changes: Any) -> "Settings":
        """A checked copy. A change of None, as from a flag that was left out, changes nothing."""
        given = {name: value for name, value in changes.items() if value is not None}
        for name, table in self:
            if isinstance(table, BaseModel) and name in given:
                given[name] = {**dict(table), **given[name]}
        try:
            return _GivenSettings(**{**dict(self), **given})
        except ValidationError as error:
            raise InputRefusedError(f"Bad flag: {explain_invalid(error)}.") from None

    @model_validator(mode="after")
    def _check_series(self) -> Self:
        for id in self.series:
            if id in RESERVED_IDS or not re.fullmatch(r"[a-z][a-z0-9_]{0,62}", id):
                raise ValueError(
                    f"series id {id!r} is taken or malformed; choose a new one made of "
                    "lower-case letters, digits and underscores"
                )
        catalogue = self.catalogue
        for id in (*self.targets, *self.drivers, *self.site.also_publish):
            if id not in catalogue:
                raise ValueError(
                    f"unknown series {id!r}; choose from {', '.join(catalogue)}, "
                    f"or declare it as [series.{id}] in emas.toml"
                )
        if not self.targets or len(set(self.targets)) < len(self.targets):
            raise ValueError("name at least one target, and each only once")
        for id in self.targets:
            if not catalogue[id].is_daily or catalogue[id].lowest < 0:
                raise ValueError(f"{id} is not a daily price; use it as a driver, not a target")
        for alert in self.alerts.prices:
            alert.check_against(catalogue)
        return self

    @classmethod
    def settings_customise_sources(
        cls,
        settings_cls: type[BaseSettings],
        init_settings: PydanticBaseSettingsSource,
        env_settings: PydanticBaseSettingsSource,
        dotenv_settings: PydanticBaseSettingsSource,
        file_secret_settings: PydanticBaseSettingsSource,
    ) -> tuple[PydanticBaseSettingsSource, ...]:
        if issubclass(settings_cls, _GivenSettings):
            return (init_settings,)
        return env_settings, init_settings


class _GivenSettings(Settings):
    """Takes its arguments alone, so that a flag wins over a variable."""


def explain_invalid(error: ValidationError) -> str:
    """Name each bad setting, but never its value, which may be a token."""
    return "; ".join(
        ": ".join(filter(None, (".".join(map(str, fault["loc"])), _plain(fault["msg"]))))
        for fault in error.errors()
    )


def _plain(message: str) -> str:
    message = message.removeprefix("Value error, ")
    return message.replace("Extra inputs are not permitted", "there is no such setting")


def load_settings(home: Home) -> Settings:
    warn_of_unknown_variables(Settings)
    path = home.settings_file
    try:
        written = tomllib.loads(path.read_text("utf-8-sig")) if path.exists() else {}
    except (tomllib.TOMLDecodeError, UnicodeDecodeError) as error:
        raise InputRefusedError(f"{path} is not valid TOML in UTF-8: {error}.") from None
    try:
        settings = Settings(**written)
    except (ValidationError, SettingsError) as error:
        cause = explain_invalid(error) if isinstance(error, ValidationError) else error
        raise InputRefusedError(
            f"Bad setting: {cause}. Correct it in {path} or in the EMAS_* variables."
        ) from None
    custom_models = {name: model.within(home) for name, model in settings.custom_models.items()}
    return settings.model_copy(update={"custom_models": custom_models})
