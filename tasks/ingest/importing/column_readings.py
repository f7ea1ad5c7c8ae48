"""One chosen column, turned into a series' readings."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, datetime, time, timedelta
from typing import Any

from schemas.clock import first_of_next_month, now, to_jakarta
from schemas.readings import BadRow, Reading
from schemas.series import SEVEN_DAY_RATE_BECAME_POLICY, SeriesSpec
from tasks.ingest.importing.layouts import Choice
from tasks.ingest.parsing.date_column import When, is_monthly, read_date_column
from tasks.ingest.parsing.number_column import find_scale, is_blank, read_number_column
from tasks.ingest.parsing.options import ImportOptions, UnreadableError
from tasks.ingest.publishers.bi_indicators import FIRST_INFLATION
from tasks.ingest.publishers.kontan import ONE_GRAM_PRICE_FROM

_MAX_RAW_CHARACTERS = 300
# More dates than this with several values means that the table is not one value a date.
_MAX_SHARE_IN_CONFLICT = 0.2


@dataclass
class Understood:
    readings: list[Reading] = field(default_factory=list)
    bad_rows: list[BadRow] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def read_series(
    choice: Choice, spec: SeriesSpec, options: ImportOptions, found: Understood
) -> None:
    """Adds to `found`."""
    table, cells = choice.table, choice.table.column(choice.column)
    whens = read_date_column(table.dates, options.dates, is_daily=spec.is_daily)
    values = read_number_column(cells, options.decimal, spec)
    is_by_month = _is_by_month(whens, spec)
    # Antam's old chart wrote Jakarta's clock as if it were UTC.
    is_clock_as_utc = choice.source == "logam_mulia"
    readings, bad_rows = [], []
    if blanks := sum(
        bool(when) and is_blank(cell) for when, cell in zip(whens, cells, strict=True)
    ):
        found.notes.append(f"{blanks:,} date(s) have no value of {spec.id}, and are skipped")
    for row, when, cell, value in zip(table.rows, whens, cells, values, strict=True):
        # A day without a price, a footnote or a subheading.
        if is_blank(cell) or (when is None and value is None):
            continue
        raw = " | ".join(str(cell).strip() for cell in row if not is_blank(cell))[
            :_MAX_RAW_CHARACTERS
        ]
        if when is None or value is None or _is_split_number(row[table.width :]):
            part = "date" if when is None else "number"
            bad_rows.append(BadRow(spec.id, choice.source, raw, f"the {part} cannot be read"))
        else:
            day, stamp = _place(when, spec, is_by_month, is_clock_as_utc)
            readings.append(Reading(spec.id, day, value, choice.source, stamp, raw))
    if len(readings) < max(len(bad_rows), 1):
        example = f", such as {bad_rows[0].raw!r}, where {bad_rows[0].reason}" if bad_rows else ""
        raise UnreadableError(
            f"most rows give no {spec.id}{example}. Check --column, --dates and --decimal, and "
            "that numbers with commas are in quotes."
        )
    header = table.headers[choice.column]
    scale = find_scale(spec, options.unit, header, cells, [(r.date, r.value) for r in readings])
    readings = [replace(r, value=_tidy(r.value * scale, choice.source)) for r in readings]
    found.notes.append(f"{spec.id} is read from column {choice.column + 1} {header}".strip())
    found.bad_rows += bad_rows
    is_seven_day = header.startswith("bi 7")
    found.readings += _apply_series_rules(
        _drop_conflicts(readings, found), spec, is_seven_day, found.notes
    )


def _tidy(value: float, source: str) -> float:
    # Yahoo's exports hold single-precision noise in their last digits.
    return round(value, 2) if source == "yahoo" else float(f"{value:.12g}")


def _is_split_number(cells_past_header: Sequence[Any]) -> bool:
    """An unquoted 1,567,000 spills its thousands into cells that have no column."""
    return bool(cells_past_header) and str(cells_past_header[0]).strip()[:1].isdigit()


def _is_by_month(whens: Sequence[When | None], spec: SeriesSpec) -> bool:
    known = [when for when in whens if when]
    names_months = any(when.is_month for when in known)
    if spec.is_daily and (names_months or is_monthly(whens)):
        raise UnreadableError(
            f"its rows are a month apart, and {spec.id} is a daily series. Download daily prices, "
            "or declare a monthly series in emas.toml."
        )
    return names_months or (is_monthly(whens) and all(when.moment.day == 1 for when in known))


def _place(
    when: When, spec: SeriesSpec, is_by_month: bool, is_clock_as_utc: bool
) -> tuple[date, datetime | None]:
    """The date that a value describes, and when it was posted if that is known."""
    moment = when.moment
    if moment.tzinfo and 1 < moment.year < 9999:
        local = to_jakarta(moment)
        # A world price keeps its market's date, unless it is plainly a date at Jakarta's midnight.
        is_local = local.time() == time() or spec.unit != "USD/oz"
        moment = local if is_local and not is_clock_as_utc else moment
    moment = moment.replace(tzinfo=None)
    if spec.calendar == "monthly":
        return moment.date().replace(day=1), None
    if is_by_month and moment.year < 9999:
        month_end = first_of_next_month(moment.date()) - timedelta(1)
        return month_end, datetime.combine(month_end, time(23, 59, 59))
    # Only Antam's kind of price is revised within a day.
    is_stamped = is_clock_as_utc or (spec.unit == "IDR/g" and moment.time() != time())
    return moment.date(), moment if is_stamped else None


def _drop_conflicts(readings: Sequence[Reading], found: Understood) -> list[Reading]:
    """Rows that disagree, with no time to tell them apart, are all held back."""
    groups = defaultdict(list)
    for reading in readings:
        groups[reading.date, reading.stamp].append(reading)
    conflicts = [rows for rows in groups.values() if len({row.value for row in rows}) > 1]
    if len(conflicts) > max(_MAX_SHARE_IN_CONFLICT * len(groups), 1) or len(readings) > 5 * len(
        groups
    ):
        first = (conflicts or list(groups.values()))[0][0]
        raise UnreadableError(
            f"it has several rows of {first.series} for one date, as for {first.date}. Keep one "
            "row a date (one a month for inflation), or leave that series out with --series."
        )
    reason = "another row gives a different value for the same date"
    found.bad_rows += [
        BadRow(r.series, r.source, r.raw, reason, r) for rows in conflicts for r in rows
    ]
    return [rows[0] for rows in groups.values() if len({row.value for row in rows}) == 1]


def _apply_series_rules(
    readings: Sequence[Reading], spec: SeriesSpec, is_seven_day: bool, notes: list[str]
) -> Iterator[Reading]:
    left_out: dict[str, int] = defaultdict(int)
    moment = now()
    for reading in readings:
        day = reading.date
        if spec.id == "inflation_yoy" and day < FIRST_INFLATION and reading.value == 0:
            left_out["filler before the series starts"] += 1
        elif (spec.id, reading.source) == ("antam_sell", "kontan") and day < ONE_GRAM_PRICE_FROM:
            left_out[f"before {ONE_GRAM_PRICE_FROM}, when Kontan may quote a 1 kg bar"] += 1
        elif spec.id.endswith("_close") and day <= moment.date() and spec.released_at(day) > moment:
            left_out["the market has not closed yet"] += 1
        elif spec.id == "bi_rate" and is_seven_day and day < SEVEN_DAY_RATE_BECAME_POLICY:
            yield replace(reading, series="bi_7day_repo")
        else:
            yield reading
    notes += [f"{count} row(s) left out: {reason}" for reason, count in left_out.items()]
