"""Years in which a register has no row at all. Read as extreme calm, they would move capital many times over."""

import re
from collections.abc import Iterable, Iterator

import numpy as np

from hagcore.arrays import Floats, Ints
from hagcore.errors import InputError
from hagcore.losses.coverage import RecordedYears, chance_of_no_row, is_beyond_chance, nearest_years
from hagcore.losses.options import quoted

_LEAD = "No loss is dated"
# Empty years that would come more seldom than this are named, even where they are counted.
_WORTH_A_WARNING = 0.01
# Where the nearest years with rows have so many, another empty one says nothing of how their number varies.
_NEVER_EMPTY = 8
# So long a gap is named whatever its chance: one mistyped date makes the years before it look thin.
_LONG_GAP_YEARS = 5
_SEVERAL_ROWS = 3
_YEARS = re.compile(r"\s*(\d{4})(?:\s*[-–]\s*(\d{4}))?\s*")


def runs(marked: np.ndarray) -> list[np.ndarray]:
    """The positions of each stretch of marked years."""
    positions = np.flatnonzero(marked)
    return np.split(positions, np.flatnonzero(np.diff(positions) > 1) + 1) if positions.size else []


def span_words(years: Ints) -> str:
    return f"in {years[0]}" if years.size == 1 else f"from {years[0]} to {years[-1]}"


def span_flag(years: Ints) -> str:
    """As `--recorded` takes them."""
    return str(years[0]) if years.size == 1 else f"{years[0]}-{years[-1]}"


def recorded_years(recorded: Iterable[object], not_recorded: Iterable[object]) -> RecordedYears:
    """From years and spans of them, such as 2018 and `2016-2019`."""
    said_so = _years_in(recorded)
    said_not = _years_in(not_recorded)
    if both := said_so & said_not:
        raise InputError(f"{min(both)} is given both as recorded and as not recorded. Keep one.")
    return tuple((year, year in said_so) for year in sorted(said_so | said_not))


def _years_in(spans: Iterable[object]) -> set[int]:
    found: set[int] = set()
    for text in (part for span in spans for part in str(span).split(",")):
        if not (match := _YEARS.fullmatch(text)) or (match[2] or match[1]) < match[1]:
            raise InputError(f"{quoted([text])} is not a year or a span of years. Write it as 2018 or 2016-2019.")
        found.update(range(int(match[1]), int(match[2] or match[1]) + 1))
    return found


def _chances(rows: Ints, exposure: Floats, empty: np.ndarray) -> Iterator[tuple[np.ndarray, float]]:
    """Each stretch of the `empty` years, with the chance that it would get no row if it was recorded."""
    for run in runs(empty):
        inside = np.isin(np.arange(rows.size), run)
        usual = np.median(rows[nearest_years(np.flatnonzero(rows), inside)])
        counted = inside | (rows > 0) | (usual < _NEVER_EMPTY)
        yield run, chance_of_no_row(rows, exposure * counted, inside)


def beyond_chance(rows: Ints, exposure: Floats, unsettled: np.ndarray) -> np.ndarray:
    """Among the `unsettled` years, those whose lack of rows chance cannot explain."""
    found = np.zeros(rows.size, dtype=bool)
    for run, chance in _chances(rows, exposure, unsettled & (rows == 0) & (exposure > 0)):
        found[run] = is_beyond_chance(chance, run, rows.size)
    return found


def doubtful_runs(rows: Ints, exposure: Floats) -> list[np.ndarray]:
    """The stretches of empty years that count as calm, though they may not have been recorded."""
    return [
        run
        for run, chance in _chances(rows, exposure, (rows == 0) & (exposure > 0))
        if chance < _WORTH_A_WARNING or (run.size >= _LONG_GAP_YEARS and np.median(rows[rows > 0]) >= _SEVERAL_ROWS)
    ]


def gap_sentence(years: Ints) -> str:
    return (
        f"{_LEAD} {span_words(years)}, which chance cannot explain, so that time is taken as not recorded. If it was "
        f"recorded and had no loss, say so (Data page; --recorded {span_flag(years)})."
    )


def doubtful_sentence(years: Ints) -> str:
    return (
        f"{_LEAD} {span_words(years)}, where several would be expected. That counts as extreme calm, which can move "
        f"capital many times over. If a date is mistyped, narrow the years. If that time was not recorded, say so "
        f"(Data page; --not-recorded {span_flag(years)})."
    )


def is_about_a_gap(warning: str) -> bool:
    return warning.startswith(_LEAD)
