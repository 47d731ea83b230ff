"""The losses on either side of a threshold, year by year: all that a model sees of the data."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from hagcore.arrays import Floats, Ints
from hagcore.model.cells import ALL_LOSSES, HasCells
from hagcore.model.law import per_exposure

MAX_YEARS = 200
MAX_CELLS = 100


@dataclass(frozen=True, eq=False)
class SmallerLosses:
    """The body losses, those up to the threshold: each year's number, sum and sum of squares.

    The first `incomplete_years` were collected from a higher floor, so the fit of the body losses ignores them.
    """

    counts: Ints
    totals: Floats
    squares: Floats
    incomplete_years: int = 0

    @classmethod
    def sum_of(cls, parts: Sequence["SmallerLosses"]) -> "SmallerLosses":
        return cls(
            np.sum([part.counts for part in parts], axis=0),
            np.sum([part.totals for part in parts], axis=0),
            np.sum([part.squares for part in parts], axis=0),
            max(part.incomplete_years for part in parts),
        )

    def first_years(self, count: int) -> "SmallerLosses | None":
        if not self.counts[:count].any():
            return None
        return replace(self, counts=self.counts[:count], totals=self.totals[:count], squares=self.squares[:count])


@dataclass(frozen=True, eq=False)
class LossHistory(HasCells):
    """The tail losses above a threshold by year, with yearly totals of the body losses in `smaller`.

    `counts` has one entry for each year from `first_year`. `amounts` are whole losses, not excesses, in year order.

    A year's `exposure` is the share of it that was observed, times the size of the business relative to the year ahead.
    It is zero where a cell was not recorded, and 1 if left out. A `closed` cell has no year ahead. A bank has `cells`,
    and its own fields hold all their losses together, with the lowest of their thresholds.
    """

    threshold: float
    first_year: int
    counts: Ints
    amounts: Floats
    exposure: Floats = field(default_factory=lambda: np.ones(0))
    smaller: SmallerLosses | None = None
    cells: dict[str, "LossHistory"] = field(default_factory=dict)
    closed: bool = False

    def __post_init__(self) -> None:
        if self.counts.sum() != self.amounts.size:
            raise ValueError("the yearly counts do not add up to the number of losses")
        if not self.exposure.size:
            object.__setattr__(self, "exposure", np.ones(self.counts.size))

    @classmethod
    def from_losses(
        cls, years: Ints, amounts: Floats, threshold: float, first_year: int, exposure: Floats
    ) -> "LossHistory":
        """Split losses into the tail, strictly above the threshold, and the body. Unrecorded years are left out."""
        size = exposure.size
        index = years - first_year
        inside = (index >= 0) & (index < size)
        inside[inside] = exposure[index[inside]] > 0
        large = inside & (amounts > threshold)
        small = inside & (amounts <= threshold)
        smaller = SmallerLosses(
            counts=np.bincount(index[small], minlength=size),
            totals=np.bincount(index[small], amounts[small], size).astype(float),
            squares=np.bincount(index[small], amounts[small] ** 2, size).astype(float),
        )
        counts = np.bincount(index[large], minlength=size).astype(np.int64)
        in_order = amounts[large][np.lexsort((amounts[large], index[large]))]
        return cls(float(threshold), int(first_year), counts, in_order, exposure, smaller if small.any() else None)

    @classmethod
    def of_cells(cls, cells: Mapping[str, "LossHistory"]) -> "LossHistory":
        parts = list(cells.values())
        years = np.concatenate([cell.years[cell.year_index] for cell in parts])
        amounts = np.concatenate([cell.amounts for cell in parts])
        lowest = min(cell.threshold for cell in parts)
        smaller = [cell.smaller for cell in parts if cell.smaller]
        whole = cls.from_losses(years, amounts, lowest, parts[0].first_year, _joint_exposure(parts))
        return replace(whole, smaller=SmallerLosses.sum_of(smaller) if smaller else None, cells=dict(cells))

    def with_parts(self, parts: Mapping[str, "LossHistory"]) -> "LossHistory":
        return self.of_cells(parts) if self.cells else parts[ALL_LOSSES]

    @property
    def years(self) -> Ints:
        return np.arange(self.first_year, self.first_year + self.counts.size, dtype=np.int64)

    @property
    def last_year(self) -> int:
        return self.first_year + self.counts.size - 1

    @property
    def recorded(self) -> np.ndarray:
        """For each year, whether its losses were recorded."""
        return self.exposure > 0

    @property
    def exposures(self) -> Floats:
        """Each cell's exposure, as (year, cell)."""
        return np.transpose([cell.exposure for cell in self.parts.values()])

    @property
    def year_index(self) -> Ints:
        """For each loss, the position of its year."""
        return np.repeat(np.arange(self.counts.size, dtype=np.int64), self.counts)

    @property
    def excesses(self) -> Floats:
        return self.amounts - self.threshold

    @property
    def annual_totals(self) -> Floats:
        return np.bincount(self.year_index, self.amounts, self.counts.size).astype(np.float64)

    @property
    def whole_totals(self) -> Floats:
        """Each year's total of tail and body losses together."""
        return self.annual_totals + (self.smaller.totals if self.smaller else 0.0)

    @property
    def full_totals(self) -> Floats:
        """Each year's total of all losses per unit of exposure: as for a full year at next year's size of business."""
        return per_exposure(self.whole_totals, self.exposure)

    @property
    def full_counts(self) -> Floats:
        """Each year's count of tail losses per unit of exposure, or zero for a year that was not recorded."""
        return per_exposure(self.counts, self.exposure)

    def with_smaller_from(self, year: int) -> "LossHistory":
        """Return the same history, with its body losses taken as complete from this year on."""
        incomplete = max(year - self.first_year, 0)
        return replace(self, smaller=self.smaller and replace(self.smaller, incomplete_years=incomplete))

    def first_years(self, count: int) -> "LossHistory":
        """The history as it stood after `count` years. No cell has closed yet."""

        def cut(cell: LossHistory) -> LossHistory:
            counts = cell.counts[:count]
            smaller = cell.smaller and cell.smaller.first_years(count)
            amounts = cell.amounts[: counts.sum()]
            return LossHistory(cell.threshold, cell.first_year, counts, amounts, cell.exposure[:count], smaller)

        return self.with_each(cut)

    def sized_as_in(self, position: int) -> "LossHistory":
        """Rescale each cell's exposure to be 1 in the year at `position`, or in the last recorded year before it."""

        def resized(cell: LossHistory) -> LossHistory:
            known = cell.exposure[: position + 1][cell.recorded[: position + 1]]
            return replace(cell, exposure=cell.exposure / known[-1]) if known.size else cell

        return self.with_each(resized)

    def with_loss(self, year: int, amount: float, cell: str = "") -> "LossHistory":
        """Return the history with one more tail loss. For a bank, `cell` says where it falls."""
        name = cell or ALL_LOSSES
        own = self.parts[name]
        years = np.append(own.years[own.year_index], year)
        added = self.from_losses(years, np.append(own.amounts, amount), own.threshold, own.first_year, own.exposure)
        return self.with_parts(self.parts | {name: replace(own, counts=added.counts, amounts=added.amounts)})


def _joint_exposure(cells: Sequence[LossHistory]) -> Floats:
    """Return the exposure of all cells together, each weighted by its rate of tail losses.

    It is relative to the year ahead, in which only the open cells have exposure.
    """
    exposures = np.array([cell.exposure for cell in cells])
    is_open = np.array([not cell.closed for cell in cells])
    if is_open.all() and np.all(exposures == exposures[0]):
        return exposures[0]
    rates = per_exposure(np.array([cell.amounts.size + 0.5 for cell in cells]), exposures.sum(axis=1))
    return per_exposure(rates @ exposures, rates @ is_open)
