"""One chosen column, turned into a series' readings."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, datetime, time, timedelta, tzinfo
from typing import Any

from schemas.common.clock import first_of_next_month, now
from schemas.readings import BadRow, Reading
from schemas.series import GOLD_QUOTE, NIGHT_CLOSES, SEVEN_DAY_RATE_BECAME_POLICY, SeriesSpec
from tasks.ingest.importing.bars import are_bars, find_closes
from tasks.ingest.importing.layouts import Choice
from tasks.ingest.importing.market_hours import find_late_closes
from tasks.ingest.importing.options import ImportOptions
from tasks.ingest.importing.repeated_dates import refuse_many_rows_a_date, settle_repeats
from tasks.ingest.importing.row_filters import refuse_mixed_brands
from tasks.ingest.importing.series_names import is_driver, refuse_other_inflation
from tasks.ingest.importing.shifted_dates import check_calendar
from tasks.ingest.importing.spacing import check_spacing, delay_to_period_ends, is_dated_by_month
from tasks.ingest.importing.units import allow_hundredths, find_scale, find_stated_unit
from tasks.ingest.parsing.dates import When
from tasks.ingest.parsing.numbers import is_blank, read_number_column
from tasks.ingest.parsing.table import show_row
from tasks.ingest.parsing.unreadable import UnreadableError
from tasks.ingest.publishers.bi_indicators import FIRST_INFLATION
from tasks.ingest.publishers.kontan import ONE_GRAM_PRICE_FROM

_NO_DATE = "the date cannot be read"
_WORLD_CLOSED_AFTER = timedelta(days=1, hours=5, minutes=30)
# These trade from Sunday evening.
_CLOSED_IN_NEW_YORK = (*NIGHT_CLOSES, "dollar_index")


@dataclass
class Parsed:
    """What was read from a file, with notes for the user on how."""

    readings: list[Reading] = field(default_factory=list)
    bad_rows: list[BadRow] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def add(self, other: "Parsed") -> None:
        self.readings += other.readings
        self.bad_rows += other.bad_rows
        self.notes += other.notes


# A row's date and, if known, when it was posted; or the reason why it has no place in time; or
# None for a row that is left out.
_Place = tuple[date, datetime | None] | str | None


def read_series(choice: Choice, spec: SeriesSpec, options: ImportOptions) -> Parsed:
    found = Parsed()
    if spec.is_shop_price and not options.is_forced:
        refuse_mixed_brands(choice.table, spec.id)
    if spec.id == "inflation_yoy" and not options.is_forced:
        refuse_other_inflation(choice.table, choice.column)
    readings = _read_rows(choice, spec, options, found)
    # Rows of several weights would pass for a wrong unit, so they are refused first.
    refuse_many_rows_a_date(readings, spec, choice.table)
    readings = _to_series_unit(readings, choice, spec, options, found)
    check_calendar(spec, {reading.date for reading in readings}, options)
    readings, contradicting = settle_repeats(readings, spec, found.notes)
    found.bad_rows += contradicting
    is_seven_day = choice.table.headers[choice.column].startswith("bi 7")
    readings = _date_late_closes(readings, spec, options, found.notes)
    if not spec.is_daily:
        readings = delay_to_period_ends(readings, spec, options, found.notes)
    found.readings += _apply_series_rules(readings, spec, is_seven_day, found.notes)
    return found


def _read_rows(
    choice: Choice, spec: SeriesSpec, options: ImportOptions, found: Parsed
) -> list[Reading]:
    table, cells = choice.table, choice.table.column(choice.column)
    whens = table.read_dates(options.dates, is_daily=spec.is_daily)
    values = read_number_column(cells, options.decimal, allow_hundredths(spec))
    places = _place_rows(whens, values, choice, spec, options, found.notes)
    readings, bad_rows = [], []
    if blanks := sum(
        bool(when) and is_blank(cell) for when, cell in zip(whens, cells, strict=True)
    ):
        found.notes.append(f"{blanks:,} date(s) have no value of {spec.id}, and are skipped")
    for row, when, place, cell, value in zip(table.rows, whens, places, cells, values, strict=True):
        # A day without a price, a footnote or a subheading.
        if is_blank(cell) or place is None or (when is None and value is None):
            continue
        raw = show_row(row)
        if isinstance(place, str):
            bad_rows.append(BadRow(spec.id, choice.source, raw, place))
        elif value is None or _is_split_number(row[table.width :]):
            bad_rows.append(BadRow(spec.id, choice.source, raw, "the number cannot be read"))
        else:
            readings.append(Reading(spec.id, place[0], value, choice.source, place[1], raw))
    if len(readings) < max(len(bad_rows), 1):
        example = f", such as {bad_rows[0].raw!r}, where {bad_rows[0].reason}" if bad_rows else ""
        raise UnreadableError(
            f"most rows give no {spec.id}{example}. Check --column, --dates and --decimal, and "
            "that numbers with commas are in quotes."
        )
    found.bad_rows += bad_rows
    return readings


def _to_series_unit(
    readings: Sequence[Reading],
    choice: Choice,
    spec: SeriesSpec,
    options: ImportOptions,
    found: Parsed,
) -> list[Reading]:
    table, values = choice.table, [(reading.date, reading.value) for reading in readings]
    header = table.headers[choice.column]
    unit = options.unit or find_stated_unit(spec, choice.hints, choice.grams, values)
    scale = find_scale(
        spec, unit, " ".join(table.headings[choice.column]), table.column(choice.column), values
    )
    note = f"{spec.id} is read from column {choice.column + 1} {header}".strip()
    found.notes.append(note if scale == 1 else f"{note}, in {unit}")
    return [replace(r, value=_tidy(r.value * scale, spec, choice.source)) for r in readings]


def _tidy(value: float, spec: SeriesSpec, source: str) -> float:
    # Yahoo's exports hold single-precision noise in their last digits, under any file name.
    if is_driver(spec):
        return round(value, 4)
    return round(value, 2) if source == "yahoo" else float(f"{value:.12g}")


def _place_rows(
    whens: Sequence[When | None],
    values: Sequence[float | None],
    choice: Choice,
    spec: SeriesSpec,
    options: ImportOptions,
    notes: list[str],
) -> list[_Place]:
    if options.shift_days and spec.calendar != "monthly":
        whens = [when and _shift(when, options.shift_days) for when in whens]
        notes.append(f"the dates of {spec.id} are moved by {options.shift_days:+} day(s)")
    if spec.is_intraday:
        closes = find_closes(whens, values, choice.table.date_header, choice.hints, options, notes)
        return [(close.date(), close) if isinstance(close, datetime) else close for close in closes]
    if spec.is_daily and not spec.is_shop_price and are_bars(whens, "", ImportOptions()):
        raise UnreadableError(_explain_hourly_rows(spec))
    check_spacing(whens, choice.table, spec, options)
    if choice.source == "logam_mulia":
        # Antam's old chart wrote Jakarta's clock as if it were UTC.
        whens = [when and When(when.moment.replace(tzinfo=None)) for when in whens]
        return [(when.moment.date(), when.moment) if when else _NO_DATE for when in whens]
    is_by_month = is_dated_by_month(whens)
    return [_place(when, spec, is_by_month, options.zone) if when else _NO_DATE for when in whens]


def _explain_hourly_rows(spec: SeriesSpec) -> str:
    if spec.id == "gold_futures_close":
        return (
            "it holds hourly futures bars, several rows a day. emas keeps futures by the day and "
            "only spot gold by the hour, since a future's premium jumps when its contract rolls. "
            "Download daily bars of the futures (interval 1d), or hourly bars of XAUUSD."
        )
    if spec.id == "gold_spot_close":
        remedy = f"Give --series {GOLD_QUOTE}, with the --zone of its times."
    else:
        remedy = "Download daily prices."
    return f"it has several rows a day, as hourly bars do, and {spec.id} is daily. {remedy}"


def _date_late_closes(
    readings: list[Reading], spec: SeriesSpec, options: ImportOptions, notes: list[str]
) -> list[Reading]:
    """A close counts from 05:30, which is too early for a day that ended at midnight UTC."""
    if spec.id not in _CLOSED_IN_NEW_YORK:
        return readings
    ends = find_late_closes({reading.date: reading.value for reading in readings}, options.zone)
    if ends:
        notes.append(
            f"warning: Sunday bars show that its days do not end at 17:00 in New York, so "
            f"{len(ends):,} close(s) of {spec.id} count only from {ends[max(ends)]:%H:%M} on the "
            "next day, too late for a forecast at 06:00; if its days end later still, give --zone"
        )
    return [
        replace(r, stamp=max(ends[r.date], r.stamp or datetime.min)) if r.date in ends else r
        for r in readings
    ]


def _shift(when: When, days: int) -> When | None:
    try:
        return replace(when, moment=when.moment + timedelta(days))
    except OverflowError:
        return None


def _is_split_number(cells_past_header: Sequence[Any]) -> bool:
    """An unquoted 1,567,000 spills its thousands into cells that have no column."""
    return bool(cells_past_header) and str(cells_past_header[0]).strip()[:1].isdigit()


def _place(
    when: When, spec: SeriesSpec, is_by_month: bool, zone: tzinfo | None
) -> tuple[date, datetime | None]:
    """The date that a value describes, and when it was posted if that is known.

    `zone` is for a time of day that names no zone of its own.
    """
    if not 1 < (written := when.moment).year < 9999:
        return written.date(), None
    if not written.tzinfo and written.time() != time():
        when = When(written.replace(tzinfo=zone))
    posted_at, day = when.in_jakarta(), written.date()
    if spec.is_shop_price:
        day = posted_at.date()
    elif written.tzinfo:
        # A world price keeps its market's date, unless it is plainly a date at Jakarta's midnight.
        is_world = spec.unit == "USD/oz" or is_driver(spec)
        day = day if is_world and posted_at.time() != time() else posted_at.date()
    if spec.calendar == "monthly":
        return day.replace(day=1), None
    if is_by_month:
        month_end = first_of_next_month(day) - timedelta(1)
        return month_end, datetime.combine(month_end, time(23, 59, 59))
    if spec.is_shop_price:
        return day, posted_at if posted_at.time() != time() else None
    # A value that is stamped after its usual release was not known before its stamp.
    return day, posted_at if posted_at > spec.released_at(day) else None


def _apply_series_rules(
    readings: Sequence[Reading], spec: SeriesSpec, is_seven_day: bool, notes: list[str]
) -> Iterator[Reading]:
    left_out: dict[str, int] = defaultdict(int)
    moment = now()
    # Intake quarantines what is dated later than this.
    tomorrow = moment.date() + timedelta(days=1)
    is_close = spec.id.endswith("_close") or is_driver(spec)
    for reading in readings:
        day = reading.date
        if spec.id == "inflation_yoy" and day < FIRST_INFLATION and reading.value == 0:
            left_out["filler before the series starts"] += 1
        elif (spec.id, reading.source) == ("antam_sell", "kontan") and day < ONE_GRAM_PRICE_FROM:
            left_out[f"before {ONE_GRAM_PRICE_FROM}, when Kontan may quote a 1 kg bar"] += 1
        elif is_close and day <= tomorrow and _is_open(reading, spec, moment):
            left_out["the market has not closed yet"] += 1
        elif spec.id == "bi_rate" and is_seven_day and day < SEVEN_DAY_RATE_BECAME_POLICY:
            yield replace(reading, series="bi_7day_repo")
        else:
            yield reading
    notes += [f"{count} row(s) left out: {reason}" for reason, count in left_out.items()]


def _is_open(reading: Reading, spec: SeriesSpec, moment: datetime) -> bool:
    """Whether its market has yet to close. Oil's release time is no guide: it is days later."""
    day = reading.date
    if reading.stamp and moment < reading.stamp:
        return True
    if is_driver(spec):
        return moment < datetime.combine(day, time()) + _WORLD_CLOSED_AFTER
    return moment < spec.released_at(day)
