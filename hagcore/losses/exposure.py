"""The size of the business, year by year."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from hagcore.arrays import Floats, Ints
from hagcore.errors import InputError
from hagcore.formatting import listed

Exposure = tuple[tuple[int, float], ...]

_WIDEST_RATIO = 1e4
_MOST_NAMED = 6


@dataclass(frozen=True)
class Income:
    """Says that an exposure is gross income or the business indicator, in whole units of its `currency`."""

    name: str
    currency: str

    def __str__(self) -> str:
        """As a column's header."""
        return f"{self.name} ({self.currency})" if self.currency else self.name


def _named(years: Iterable[int]) -> str:
    names = list(map(str, years))
    return listed(names if len(names) <= _MOST_NAMED else [*names[:_MOST_NAMED], f"{len(names) - _MOST_NAMED} more"])


def sizes_for(exposure: Exposure, first_year: int, last_year: int) -> Floats:
    """One for each year observed, and last the year ahead. A zero is a year that was not recorded."""
    years = range(first_year, last_year + 2)
    given = [(year, value) for year, value in exposure if year in years and not math.isnan(value)]
    if twice := [year for year, rows in Counter(year for year, _ in given).items() if rows > 1]:
        raise InputError(
            f"The exposure gives {_named(twice)} more than once. Keep one row a year, or add a column 'cell'."
        )
    if wrong := [year for year, value in given if not 0 <= value < math.inf]:
        raise InputError(
            f"The exposure is negative or infinite in {_named(wrong)}. Give its size, or 0 for a year that was not "
            "recorded."
        )
    if dict(given).get(years[-1]) == 0:
        raise InputError(f"The exposure of the year ahead, {years[-1]}, is zero. Give the size that is expected.")
    if gaps := [year for year in years if year not in dict(given)]:
        raise InputError(
            f"The exposure has no value for {_named(gaps)}. Give one for every year from {first_year} to {last_year}, "
            f"and for the year ahead, {last_year + 1}."
        )
    sizes = np.array([value for _, value in sorted(given)], dtype=float)
    _check_one_unit("The exposure", {year: size for year, size in given if size})
    return sizes


def _check_one_unit(subject: str, sizes: Mapping[int, float]) -> None:
    smallest, *_, largest = sorted([*sizes, *sizes], key=sizes.__getitem__)
    if sizes[largest] / _WIDEST_RATIO > sizes[smallest]:
        raise InputError(
            f"{subject} of {largest} is over {_WIDEST_RATIO:,.0f} times that of {smallest}. "
            "Give every year in one unit."
        )


def cell_sizes_for(
    name: str, exposure: Exposure, years: Ints, inside: np.ndarray, has_rows: np.ndarray, closed: bool
) -> Floats:
    """One for each year, and last the year ahead. A zero is a year that was not recorded, or ahead a closed cell.

    Only the years `inside` the cell's own count. Those before its first value, if they have no row, need none.
    """
    ahead = int(years[-1]) + 1
    wanted = {*years[inside].tolist(), *([] if closed else [ahead])}
    given = [(year, value) for year, value in exposure if year in wanted and not math.isnan(value)]
    sizes = dict(given)
    if twice := [year for year, rows in Counter(year for year, _ in given).items() if rows > 1]:
        raise InputError(f"The exposure of {name} gives {_named(twice)} more than once. Keep one row a year.")
    if wrong := [year for year, value in given if not 0 <= value < math.inf]:
        raise InputError(f"The exposure of {name} is negative or infinite in {_named(wrong)}. Give zero or more.")
    start = min([*sizes, *years[inside & has_rows].tolist()], default=ahead)
    if gaps := sorted(year for year in wanted if year >= start and year not in sizes):
        raise InputError(
            f"The exposure of {name} has no value for {_named(gaps)}. Give one for each of its years and for the year "
            f"ahead, {ahead}, with 0 where it was not recorded or has closed."
        )
    if positive := {year: size for year, size in sizes.items() if size}:
        _check_one_unit(f"In {name}, the exposure", positive)
    return np.array([sizes.get(year, 0.0) for year in (*years.tolist(), ahead)])


def held_over(exposure: Exposure, years: range) -> Exposure:
    """For these years. Those after its last have that one's size."""
    sizes = {year: size for year, size in exposure if not math.isnan(size)}
    if not sizes:
        return ()
    held = {year: sizes[max(sizes)] for year in years if year > max(sizes)}
    return tuple(sorted(({year: sizes[year] for year in years if year in sizes} | held).items()))
