"""A whole column as dates. What one cell leaves open, the others settle, or the user is asked."""

import datetime
import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hagcore.arrays import Ints
from hagcore.losses.fiscal import YearLabels
from hagcore.losses.options import DATE_ORDERS, ChoiceNeededError, DayZero, ReadOptions
from hagcore.losses.reading import buddhist
from hagcore.losses.reading.dates import (
    EXCEL_ZERO,
    TIMES,
    day_and_month,
    day_number,
    fiscal_year,
    is_split_year,
    part_of_year,
    plain_date,
    readings,
)
from hagcore.losses.reading.months import column_months
from hagcore.losses.reading.periods import SPECIAL_NOTE, posting_periods
from hagcore.losses.reading.sheet import cast_whole, distinct, matches
from hagcore.losses.stamps import EARLIEST_YEAR, LATEST_YEAR

_DAY_ZEROS: dict[DayZero, tuple[datetime.date, str]] = {
    "excel": (EXCEL_ZERO, "Excel serials"),
    "excel-1904": (datetime.date(1904, 1, 1), "Excel serials of the 1904 system"),
    "sas": (datetime.date(1960, 1, 1), "SAS or Stata days"),
    "unix": (datetime.date(1970, 1, 1), "days since 1970"),
}
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_SHORT_NUMBER = re.compile(r"\d\d?(?:[.,]0)?", re.ASCII)
_DAY_NUMBER = re.compile(r"(\d{3,5})(?:[.,]\d+)?", re.ASCII)


@dataclass(frozen=True, eq=False)
class Dates:
    """`within_year` is MMDD where the cells can be dates with no year, and None if they cannot.

    `by_quarter` says that the cells name quarters or half years.
    """

    stamps: Ints
    notes: tuple[str, ...] = ()
    within_year: Ints | None = None
    warnings: tuple[str, ...] = ()
    labels: YearLabels = "calendar"
    by_quarter: bool = False


@dataclass(frozen=True, eq=False)
class Evidence:
    """For each different cell: its stamp under each date order, its MMDD with no year, and its count of days.

    `month_or_day` says that the cells are like `Feb-14`, whose number may be a year or a day.
    `periods` is each cell's YYYYPP in a column of posting periods. `buddhist` says that years are like 2558.
    """

    found: Ints
    within_year: Ints
    days: Ints
    month_or_day: bool
    doubt: str = ""
    periods: Ints | None = None
    buddhist: bool = False


def _in_english(texts: list[str]) -> tuple[list[str], str]:
    """With the names of months translated, and any doubt about their language."""
    if not any(re.search(r"[^\W\d]", text) for text in texts[:200]):
        return texts, ""
    plain = list(map(plain_date, texts))
    numbers = [re.findall(r"\d+", text) for text in plain]
    dated = sum(sorted(map(len, each)) in ([4], [1, 4], [2, 4]) and int(min(each, key=len)) < 2100 for each in numbers)
    if not (found := column_months(plain, surely_dates=dated > 0.9 * len(texts))):
        return texts, ""
    translated = [
        " ".join([*own[:1], _MONTHS[month - 1], *own[1:]] if text[0].isdecimal() else [_MONTHS[month - 1], *own])
        if month
        else text
        for text, own, month in zip(texts, numbers, found.months, strict=True)
    ]
    return translated, found.doubt


class _Cells:
    """A column's different texts, how many rows have each, and their readings so far."""

    def __init__(self, texts: list[str], weights: Ints) -> None:
        self.texts = texts
        self.weights = weights
        self.found = np.array(list(map(readings, texts)), dtype=np.int64).reshape(-1, 3)

    @property
    def stamps(self) -> Ints:
        return self.found.max(axis=1, initial=0)

    def each(self, value_of: Callable[[str], object]) -> Ints:
        return np.array([value_of(text) for text in self.texts], dtype=np.int64)

    def mostly(self, flags: np.ndarray) -> bool:
        return bool(2 * self.weights[flags].sum() > self.weights[(self.stamps > 0) | flags].sum())


def _settle_short_numbers(cells: _Cells) -> None:
    """A day, a month or a zero is no year, unless the whole column is written in two-digit years."""
    short = cells.each(lambda text: bool(_SHORT_NUMBER.fullmatch(text))) > 0
    zero = cells.each(("0", "0.0").__contains__) > 0
    if not cells.mostly(short & ~zero):
        cells.found[short] = 0
    elif not np.isin(cells.stamps[short], (19_990_000, 20_010_000)).any():
        cells.found[zero] = 0


def _settle_day_numbers(cells: _Cells) -> Ints:
    """Each cell's count of days, or 0. Among written dates a number counts only if it falls near them."""
    days = cells.each(lambda text: int(found[1]) if (found := _DAY_NUMBER.fullmatch(text)) else 0)
    years = cells.stamps // 10_000
    if cells.mostly(days >= 10_000):
        return np.where((days < 10_000) & (years > 0), 0, days)
    written = years[(years > 0) & (days < 10_000)]
    far = (days >= 10_000) & ((years < written.min(initial=9999) - 10) | (years > written.max(initial=0) + 10))
    cells.found[far] = 0
    return np.where((days < 10_000) | far, 0, days)


def _settle_missing_years(cells: _Cells) -> tuple[Ints, bool]:
    """MMDD for each cell of a column that has no years, and whether its cells may be months and years after all."""
    within_year = cells.each(lambda text: 0 if re.search(r"\d{4}", text) else day_and_month(text))
    yearless = within_year > 0
    stamps = cells.stamps
    none = np.zeros_like(within_year)
    months = (stamps > 0) & (stamps % 100 == 0)
    if not cells.mostly(yearless):
        if not cells.mostly(months):  # beside full dates, 14-Feb has lost its year
            cells.found[yearless] = 0
        return none, False
    if np.any(months & ~yearless):  # beside Mar-99, Feb-01 is a month too
        return none, False
    month_first = all(text[0].isalpha() for text, flag in zip(cells.texts, yearless, strict=True) if flag)
    if month_first and stamps[yearless].min() >= 20_000_000:
        return within_year, True
    cells.found[yearless] = 0
    return within_year, False


def weigh(texts: list[str], weights: Ints) -> Evidence:
    if (periods := posting_periods(texts, weights)) is not None:
        stamps = 100 * (periods - np.maximum(periods % 100 - 12, 0))
        none = np.zeros_like(stamps)
        return Evidence(np.column_stack([stamps] * 3), none, none, False, periods=periods)
    gregorian = buddhist.with_gregorian_years(texts)
    translated, doubt = _in_english(gregorian or texts)
    cells = _Cells(translated, weights)
    _settle_short_numbers(cells)
    days = _settle_day_numbers(cells)
    (within_year, month_or_day) = _settle_missing_years(cells)
    dated = np.flatnonzero(cells.stamps)
    if dated.size > 1 and all(fiscal_year(texts[index]) for index in dated):  # 2009-10 is then no October
        cells.found -= cells.found % 10_000
    return Evidence(cells.found, within_year, days, month_or_day, doubt, buddhist=bool(gregorian))


def parse_dates(
    cells: Any, column: str, options: ReadOptions, counts_from_1904: bool = False, thai: bool = False
) -> Dates:
    """Each different cell is read once. `thai` says that the table shows signs of being from Thailand."""
    for pattern, kept in (*TIMES, (r"^(\d{5})[.,]\d+$", r"\1")):
        if matches(cells[:200], pattern).any():
            cells = pc.replace_substring_regex(cells, pattern, kept)
    if (stamps := _iso_stamps(cells)) is not None:
        return Dates(stamps)
    texts, rows = distinct(cells)
    weights = np.bincount(rows)
    evidence = weigh(texts, weights)
    found = evidence.found
    if evidence.periods is not None:
        special = (SPECIAL_NOTE,) * bool(np.any(evidence.periods % 100 > 12))
        return Dates(found[:, 0].take(rows), (f"'{column}' was read as posting periods.", *special), labels="fiscal")
    notes = []
    if (counted := np.flatnonzero(evidence.days)).size:
        default: DayZero = "excel-1904" if counts_from_1904 else "excel"
        found[counted], note = _from_day_numbers(evidence.days[counted], column, options.day_zero, default)
        notes.append(note)
    stamps = found[
        :, DATE_ORDERS.index(options.date_order) if options.date_order else _infer_order(found, weights, texts, column)
    ]
    # A date in another order still counts where its year is beyond doubt.
    years = found // 10_000
    certain = np.all((years == 0) | (years == years.max(axis=1, keepdims=True)), axis=1)
    full_year = matches(pa.array(texts, pa.string()), r"\d{4}")
    stamps = np.where((stamps == 0) & certain & full_year, years.max(axis=1) * 10_000, stamps)
    # 040158 has no year of four digits either.
    short = (~full_year | matches(pa.array(texts, pa.string()), r"^\d{6}$") & (stamps % 100 > 0)) & (evidence.days == 0)
    dated = short & (stamps > 0)
    thai = thai or buddhist.looks_thai(texts[:20])
    in_era = dated.any() and buddhist.are_buddhist(
        stamps[dated] // 10_000, weights[dated], column, options.day_zero, thai
    )
    if in_era:
        stamps[short] = [buddhist.shifted(stamps[index], texts[index]) for index in np.flatnonzero(short)]
    if (years := stamps[(stamps > 0) & ~full_year] // 10_000).size:
        notes.append(f"Two-digit years were read as {years.min()} to {years.max()}.")
    if in_era or (evidence.buddhist and stamps.any()):
        undo = " If they are not, say that they are gregorian." * bool(in_era and not options.day_zero)
        notes.append(f"The years in '{column}' were taken as those of the Buddhist era.{undo}")
    labels, stamps = _fiscal_labels(texts, weights, stamps)
    within_year = evidence.within_year.take(rows) if evidence.within_year.any() else None
    warnings = (f"{evidence.doubt} If that is wrong, write the dates in numbers.",) if evidence.doubt else ()
    by_quarter = any(part_of_year(texts[index]) for index in np.flatnonzero(stamps)[:20])
    return Dates(stamps.take(rows), tuple(notes), within_year, warnings, labels, by_quarter)


def _fiscal_labels(texts: list[str], weights: Ints, stamps: Ints) -> tuple[YearLabels, Ints]:
    """How the column names its years, and its stamps with the quarter of any such as Q1 FY2020."""
    bare = np.flatnonzero((stamps > 0) & (stamps % 10_000 == 0))
    fiscal = [index for index in bare if fiscal_year(texts[index])]
    if 2 * weights[fiscal].sum() <= weights[stamps > 0].sum():
        return "calendar", stamps
    parts = [part for index in fiscal if (part := part_of_year(texts[index])) and part[0] <= part[1]]
    if len(parts) == len(fiscal):
        stamps = stamps.copy()
        stamps[fiscal] += [100 * (12 * part // count - 1) for part, count in parts]
    return ("split" if any(is_split_year(texts[index]) for index in fiscal) else "fiscal"), stamps


def _iso_stamps(cells: Any) -> Ints | None:
    """The quick way, for a column of nothing but YYYY-MM-DD."""
    if (dates := cast_whole(cells, pa.date32())) is None or dates.null_count == len(dates):
        return None
    numbers = dates.view(pa.int32())
    days = (numbers.fill_null(pc.min(numbers)) if dates.null_count else numbers).to_numpy()
    calendar = np.arange(days.min(), days.max() + 1).astype("datetime64[D]")
    months = calendar.astype("datetime64[M]")
    years, month = np.divmod(months.astype(np.int64), 12)
    if years[0] + 1970 < EARLIEST_YEAR or years[-1] + 1970 > LATEST_YEAR:
        return None
    stamps = (years + 1970) * 10_000 + (month + 1) * 100 + (calendar - months).astype(np.int64) + 1
    found = stamps.take(days - days.min())
    return found * dates.is_valid().to_numpy(zero_copy_only=False) if dates.null_count else found


def _from_day_numbers(days: Ints, column: str, chosen: DayZero | None, default: DayZero) -> tuple[Ints, str]:
    def span(zero: DayZero) -> str:
        first, last = (_DAY_ZEROS[zero][0] + datetime.timedelta(int(end)) for end in (days.min(), days.max()))
        return f"{_DAY_ZEROS[zero][1]}, giving {first.year} to {last.year}"

    chosen = chosen if chosen in _DAY_ZEROS else None
    # A serial of these years would put SAS's days far in the future, so only small numbers are open to doubt.
    if not chosen and np.median(days) < (datetime.date.today() - _DAY_ZEROS["sas"][0]).days:
        raise ChoiceNeededError(
            f"Column '{column}' holds bare numbers. They can be read as {span(default)}; as {span('sas')}; or as "
            f"{span('unix')}. Say which day is zero.",
            "day_zero",
        )
    zero = chosen or default
    stamps = np.array([day_number(day, _DAY_ZEROS[zero][0]) for day in days.tolist()], dtype=np.int64)
    return stamps[:, None], f"Bare numbers in '{column}' were read as {span(zero)}."


def _infer_order(found: Ints, weights: Ints, texts: list[str], column: str) -> int:
    readable = weights @ (found > 0)
    best = int(readable.argmax())
    # A few mistyped dates must not decide between two orders.
    for rival in np.flatnonzero(readable >= 0.98 * readable[best]):
        years = found[:, [best, int(rival)]] // 10_000
        clash = (years[:, 0] != years[:, 1]) & (years > 0).all(axis=1)
        if clash.any():
            row = int(clash.argmax())
            raise ChoiceNeededError(
                f"In column '{column}', '{texts[row]}' could be in {years[row, 0]} or in {years[row, 1]}. "
                "Say whether dates are day-first, month-first or year-first.",
                "date_order",
            )
    return best
