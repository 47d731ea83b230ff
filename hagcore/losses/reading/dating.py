"""Each row's date: from its column, completed by the columns that hold the rest of it."""

import re
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from hagcore.arrays import Ints
from hagcore.losses.fiscal import YearLabels, placed
from hagcore.losses.options import ChoiceNeededError, ReadOptions, quoted
from hagcore.losses.period import given_month
from hagcore.losses.reading import names
from hagcore.losses.reading.buddhist import looks_thai
from hagcore.losses.reading.columns import no_year
from hagcore.losses.reading.date_column import Dates, parse_dates
from hagcore.losses.reading.months import calendar_word, column_months, folded
from hagcore.losses.reading.names import says
from hagcore.losses.reading.periods import LAST_SPECIAL, SPECIAL_NOTE
from hagcore.losses.reading.profile import Profile
from hagcore.losses.reading.sap import spelled_out
from hagcore.losses.reading.sheet import distinct
from hagcore.losses.reading.table import RawTable


def row_dates(table: RawTable, columns: dict[str, Profile], name: str, options: ReadOptions) -> Dates:
    thai = looks_thai([text for each in columns.values() for text in (each.name, *each.sample[:3])])

    def parsed(column: str) -> Dates:
        return parse_dates(table.columns[column].cells, column, options, table.sheet.counts_from_1904, thai)

    own = parsed(name)
    others = [each for each in columns.values() if each.name != name]
    year_columns = [each.name for each in others if each.is_date and each.years_only]
    stamps = own.stamps
    notes = list(own.notes)
    if own.within_year is not None:
        calendar = [column for column in year_columns if not says(column, names.FISCAL)] or year_columns
        if calendar:
            return row_dates(table, columns, calendar[0], options)
        _check_years(own, columns[name], options)
    if stamps.min(initial=1) == 0:
        for column in year_columns:
            years = parsed(column).stamps
            if _agree(stamps, years) and (filled := np.count_nonzero((stamps == 0) & (years > 0))):
                stamps = np.where(stamps == 0, years, stamps)
                notes.append(f"Rows with no date in '{name}' that go by '{column}': {filled:,}.")
    labels = own.labels
    if columns[name].years_only and not np.any(stamps % 10_000):
        period = _period_beside(columns[name], others)
        fiscal = says(columns[name].meaning, names.FISCAL)
        # SAP's year is mostly the calendar's. Dates that agree with it show that, unless the user says otherwise.
        by_dates = not fiscal or (not says(name, names.FISCAL) and (given_month(options.year_end) or 12) == 12)
        used: list[str] = []
        if by_dates:
            rest = [each for each in others if not (period and says(each.name, names.MONTH))]
            stamps, used = _with_month_and_day(stamps, name, rest, parsed)
        if period and not used:
            texts, rows = distinct(period.column.cells)
            numbers = np.array([int(text) if re.fullmatch(r"[0-9]{1,3}", text) else 0 for text in texts])[rows]
            numbers[(numbers > LAST_SPECIAL) | (stamps == 0)] = 0
            stamps, used = stamps + 100 * np.minimum(numbers, 12), [period.name]
            labels = "fiscal" if labels == "calendar" else labels
            notes += [SPECIAL_NOTE] * bool(numbers.max() > 12)
        notes += [f"Dates were joined from {quoted([name, *used])}."] if used else []
    dates = replace(own, stamps=stamps, notes=tuple(notes), within_year=None, labels=labels)
    return _in_one_calendar(dates, name, options)


def _period_beside(year: Profile, others: list[Profile]) -> Profile | None:
    """The column of a ledger's posting periods. Beside SAP's own year, MONAT is one."""
    pattern = r"posting period|buchungsperiode" + r"|\bmonat$" * (year.meaning != year.name)
    return next((each for each in others if says(each.meaning, pattern) and each.is_whole and not each.is_date), None)


def _in_one_calendar(dates: Dates, name: str, options: ReadOptions) -> Dates:
    """Years and quarters are fiscal if their cells or their header say so."""
    by_name = says(spelled_out(name), names.FISCAL) and (dates.by_quarter or not np.any(dates.stamps % 10_000))
    labels: YearLabels = "fiscal" if by_name and dates.labels == "calendar" else dates.labels
    year_end = given_month(options.year_end) or 12
    if labels == "calendar":
        doubt = f"The quarters in '{name}' were taken as the calendar's. If they are fiscal, name it 'Fiscal quarter'."
        return replace(dates, warnings=(*dates.warnings, doubt)) if dates.by_quarter and year_end != 12 else dates
    if year_end == 12:
        note = ["A fiscal year goes by the first year in its name."] * (labels == "split")
        return replace(dates, labels=labels, notes=(*dates.notes, *note))
    note = ["A fiscal year with one year in its name was taken to end in that year."] * (labels == "fiscal")
    return replace(dates, stamps=placed(dates.stamps, labels, year_end), labels=labels, notes=(*dates.notes, *note))


def later_dates(
    table: RawTable, columns: dict[str, Profile], name: str, options: ReadOptions
) -> tuple[str, Ints] | None:
    """Beside a date of occurrence, the column of discovery or else of accounting, with its stamps."""
    kinds = names.DISCOVERY_DATE, names.ACCOUNTING_DATE
    found = [each.name for kind in kinds for each in columns.values() if says(each.name, kind) and each.is_date]
    found = [each for each in found if not says(each, names.RECOVERY)]
    if not found or name in found:
        return None
    try:
        return found[0], row_dates(table, columns, found[0], options).stamps
    except ChoiceNeededError:
        return None


def _check_years(dates: Dates, column: Profile, options: ReadOptions) -> None:
    """`Feb-14` is a month if the numbers fill a run of years. Days would be scattered."""
    if not (years := np.unique(dates.stamps[dates.stamps > 0] // 10_000)).size:
        raise no_year(column.name, column.sample[0])
    if not options.date_order and years.size < 0.6 * (np.ptp(years) + 1):
        raise ChoiceNeededError(
            f"In column '{column.name}', {quoted(column.sample[:1])} may be a month and year, or one of many dates "
            "without a year. Add a column with the year, or say that dates are month-first to read months and years.",
            "date_order",
        )


def _agree(first: Ints, second: Ints) -> bool:
    both = (first > 0) & (second > 0)
    return bool(both.any() and np.mean(first[both] // 10_000 == second[both] // 10_000) >= 0.95)


def _with_month_and_day(
    years: Ints, name: str, others: list[Profile], parsed: Callable[[str], Dates]
) -> tuple[Ints, list[str]]:
    for other in others:
        if (other.is_date and not other.years_only) or other.evidence.within_year.any():
            try:
                dates = parsed(other.name)
            except ChoiceNeededError:
                continue
            if _agree(years, dates.stamps):
                return np.where(dates.stamps // 10_000 == years // 10_000, dates.stamps, years), [other.name]
            if dates.within_year is not None:
                return np.where(years > 0, years + dates.within_year, 0), [other.name]
    stamps = years
    used: list[str] = []
    for pattern, highest, weight in ((names.MONTH, 12, 100), (names.DAY, 31, 1)):
        # "Start year" goes with "Start month", not with "End month".
        kin = sorted(
            (each for each in others if says(each.name, pattern)),
            key=lambda each: -len({*names.words(each.name).split()} & {*names.words(name).split()}),
        )
        if not kin:
            break
        texts, rows = distinct(kin[0].column.cells)
        parts = numbers_or_months(texts)[rows]
        known = (parts > 0) & (parts <= highest) & ((stamps > 0) if weight > 1 else (stamps % 10_000 > 0))
        if 2 * known.sum() < np.count_nonzero(parts) or not known.any():
            break
        stamps = stamps + np.where(known, weight * parts, 0)
        used = [*used, kin[0].name]
    return stamps, used


def numbers_or_months(texts: list[str]) -> Ints:
    """Each cell's number, or that of the month that it names; else 0."""
    plain = [folded(text[:30]).rstrip(".") for text in texts]
    named = column_months(plain, surely_dates=True)
    months = named.months if named else [calendar_word(text) or 0 for text in plain]
    numbers = (re.fullmatch(r"(\d\d?)(?:\.0)?", text, re.ASCII) for text in texts)
    return np.array([int(each[1]) if each else month for each, month in zip(numbers, months, strict=True)], np.int64)


def filled_down(stamps: Ints, blank: np.ndarray, has_amount: np.ndarray, column: str, options: ReadOptions) -> Ints:
    """A grouped listing writes each year once, as merged cells do when saved as text."""
    lacking = blank & has_amount & (stamps == 0)
    dated = np.flatnonzero(stamps > 0) if blank.any() else np.zeros(0, int)
    if options.blank_dates == "skip" or not (dated.size and lacking.any()):
        return stamps
    if options.blank_dates is None:
        grouped = np.unique(stamps[dated]).size == dated.size > 1 and not lacking[: dated[0]].any()
        if grouped and np.count_nonzero(lacking[: dated[-1]]) and not np.any(stamps % 10_000):
            raise ChoiceNeededError(
                f"Column '{column}' names each year once, and is blank in {np.count_nonzero(lacking):,} "
                f"rows with an amount. "
                "Say whether those take the date above, or are skipped.",
                "blank_dates",
            )
        return stamps
    above = np.maximum.accumulate(np.where(stamps > 0, np.arange(stamps.size), -1))
    return np.where(lacking & (above >= 0), stamps[above], stamps)
