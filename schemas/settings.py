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
from schemas.source_settings import LimitSeconds, SourceSettings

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

    title: str = Field("", description="Its name in the report; the id if left out")
    unit: str = Field(description="Its unit. `parity` can forecast any series in `IDR/g`")
    calendar: Calendar = Field("mon_fri", description="A target cannot be monthly or irregular")
    lowest: float = Field(0, description="Lower values are quarantined")
    highest: float = Field(1e15, description="Higher values are quarantined")
    # Without better knowledge, a day's value is known only once the day is over.
    release_days_later: int = Field(
        1, ge=0, description="Days from a value's day, or its month's end, until it is known"
    )
    release_time: time = Field(
        time(0), description="The time at which it is known. Too early a time causes look-ahead"
    )
    max_jump_ratio: float = Field(
        2, gt=1, description="The largest believable jump. Ignored for `%`, or a negative `lowest`"
    )
    stale_after_days: PositiveInt | None = Field(
        None, description="When to alert. If left out, 7 days, or 80 if monthly or irregular"
    )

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

    function: Annotated[str, AfterValidator(_check_function_name)] = Field(
        description="As `module:function`"
    )
    folder: Path = Field(Path("models"), description="Where its module is, from the home")
    python: Path | None = Field(
        None, description="Another interpreter, for libraries that clash with those of emas"
    )

    def within(self, home: Home) -> Self:
        paths = {"folder": self.folder, "python": self.python}
        absolute = {name: home.root / path.expanduser() for name, path in paths.items() if path}
        return self.model_copy(update=absolute)


class AlertSettings(_Table):
    urls: Annotated[tuple[SecretStr, ...], NoDecode, BeforeValidator(_split_urls)] = Field(
        (), description="The channels, as Apprise URLs"
    )
    drift_models: Names = Field(("recommended",), description="Models whose drift alerts are sent")
    smape_ceiling_pct: PositiveFloat | None = Field(None, description="A ceiling on recent SMAPE")
    morning_message: bool = Field(False, description="Send the forecast once a day")
    heartbeat_url: SecretStr | None = Field(None, description="An outside monitor to ping")
    prices: tuple[PriceAlert, ...] = ()


class SiteSettings(_Table):
    also_publish: Names = Field((), description="Further targets to show, if you may publish them")


class TuningSettings(_Table):
    sampler: Literal["tpe", "random", "grid"] = Field(
        "tpe", description="How trials are chosen. `grid` tries every point, and ignores `trials`"
    )
    budget_seconds: LimitSeconds = Field(1800, description="Time limit for all searches together")
    trials: PositiveInt = Field(20, description="Trials for each target and model")
    drift_budget_seconds: float = Field(
        300, ge=0, description="Time limit for the search after a drift alert; 0 for none"
    )


class ScheduleSettings(_Table):
    """Cron lines, in Jakarta time."""

    daily: str = Field("0 6 * * *", description="The daily run's cron line, in Jakarta time")
    collect: tuple[str, ...] = Field(
        ("30 10 * * *", "30 19 * * *"), description="Cron lines for collecting and scoring"
    )
    tune: str = Field("0 12 * * 0", description="The cron line for tuning")
    refresh: tuple[str, ...] = Field(
        ("10 5-23 * * 1", "10 * * * 2-5", "10 0-5,11 * * 6"),
        description="Cron lines for refreshing the next price; empty for none",
    )
    missed_after_hours: float = Field(
        2, gt=0, lt=24, description="How late a daily run may be before it counts as missed"
    )
    name_prefix: str = Field(
        "", pattern=r"^[\w.-]{0,40}$", description="Lets several homes share one Prefect server"
    )


class BackupSettings(_Table):
    every_days: int = Field(1, ge=0, description="Days between scheduled backups; 0 for none")
    keep: PositiveInt | None = Field(
        None, description="How many of the newest to keep; if left out, four that span weeks"
    )
    folder: Path | None = Field(
        None, description="An existing folder; `backups` in the home if left out"
    )


# A century is as good as for ever, and can still be subtracted from a date.
_Days = Annotated[int, AfterValidator(lambda days: min(days, 36_500))]


class RetentionSettings(_Table):
    backtest_days: _Days = Field(90, gt=0, description="Days to keep backtests and their cache")
    raw_reply_days: _Days = Field(365, gt=0, description="Days to keep the sources' replies")
    prefect_days: _Days = Field(30, gt=0, description="Days to keep Prefect's runs and events")
    report_days: _Days = Field(30, gt=0, description="Days to keep dated reports")
    score_days: _Days = Field(
        0, ge=0, description="Days until scores past step 1 are thinned to one a month; 0 for never"
    )


class Settings(BaseSettings):
    model_config = SettingsConfigDict(
        env_prefix="EMAS_", env_nested_delimiter="__", extra="forbid", frozen=True
    )

    targets: Names = Field(
        ("antam_sell", "antam_buyback", "gold_lbma_pm"), description="What to forecast"
    )
    drivers: Names = Field(
        (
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
        ),
        description="What models may use",
    )
    models: Names = Field((), description="Empty means the default models; `naive` is always added")
    horizon: int = Field(730, ge=1, le=MAX_HORIZON_STEPS, description="Steps of a daily run")
    backtest_years: int = Field(5, ge=0, le=50, description="Years of errors to learn from")
    refit: Literal["yearly", "half-yearly", "quarterly"] = Field(
        "yearly", description="When a backtest refits the slower models"
    )
    window_postings: int | None = Field(
        None, ge=60, description="Train on only this many of the latest postings"
    )
    imputation: Literal["linear", "mice", "forest"] = Field(
        "linear", description="How gaps are filled"
    )
    workers: PositiveInt | None = Field(
        None, description="How many fits run at once; if left out, one for each core, up to 4"
    )
    dask_scheduler: str | None = Field(
        None, description="The address of a Dask cluster to train on"
    )
    model_timeout_seconds: LimitSeconds = Field(900, description="A longer fit is stopped")
    lock_wait_seconds: float = Field(3600, ge=0, description="How long to wait for another writer")
    language: Literal["en", "id"] = Field("en", description="For the page, messages and answers")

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
