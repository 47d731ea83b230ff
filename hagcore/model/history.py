"""The losses on either side of a threshold, year by year: all that a model sees of the data."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from hagcore.arrays import Floats, Ints

MAX_YEARS, MAX_CELLS = 200, 100


@dataclass(frozen=True, eq=False)
class SmallerLosses:
    """For each year, the number, sum and sum of squares of the losses up to the threshold."""

    counts: Ints
    totals: Floats
    squares: Floats


@dataclass(frozen=True, eq=False)
class LossHistory:
    """`counts` has one entry for each year from `first_year`; `amounts` are whole losses, in year order.

    A year's `exposure` is the share of it that was observed, times the size of the business relative to the year
    ahead. Left out, it is 1 for every year. A bank has `cells`, and is itself their sum at the lowest threshold.
    """

    threshold: float
    first_year: int
    counts: Ints
    amounts: Floats
    exposure: Floats = field(default_factory=lambda: np.ones(0))
    smaller: SmallerLosses | None = None
    cells: dict[str, "LossHistory"] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if self.counts.sum() != self.amounts.size:
            raise ValueError("the yearly counts do not add up to the number of losses")
        if not self.exposure.size:
            object.__setattr__(self, "exposure", np.ones(self.counts.size))

    @classmethod
    def from_losses(
        cls, years: Ints, amounts: Floats, threshold: float, first_year: int, exposure: Floats
    ) -> "LossHistory":
        """The tail is the losses strictly above the threshold. Those outside the years of `exposure` are left out."""
        size = exposure.size
        inside = (years >= first_year) & (years < first_year + size)
        large, rest = inside & (amounts > threshold), inside & (amounts <= threshold)
        index, small = years[rest] - first_year, amounts[rest]
        totals, squares = (np.bincount(index, each, size).astype(float) for each in (small, small**2))
        smaller = SmallerLosses(np.bincount(index, minlength=size), totals, squares) if small.size else None
        years, amounts = years[large], amounts[large]
        counts = np.bincount(years - first_year, minlength=size).astype(np.int64)
        return cls(float(threshold), int(first_year), counts, amounts[np.lexsort((amounts, years))], exposure, smaller)

    @classmethod
    def of_cells(cls, cells: Mapping[str, "LossHistory"]) -> "LossHistory":
        first, parts = next(iter(cells.values())), [vars(cell.smaller) for cell in cells.values() if cell.smaller]
        years = np.concatenate([cell.years[cell.year_index] for cell in cells.values()])
        amounts = np.concatenate([cell.amounts for cell in cells.values()])
        lowest = min(cell.threshold for cell in cells.values())
        smaller = SmallerLosses(**{name: sum(part[name] for part in parts) for name in parts[0]}) if parts else None
        whole = cls.from_losses(years, amounts, lowest, first.first_year, first.exposure)
        return replace(whole, smaller=smaller, cells=dict(cells))

    @property
    def years(self) -> Ints:
        return np.arange(self.first_year, self.first_year + self.counts.size, dtype=np.int64)

    @property
    def last_year(self) -> int:
        return self.first_year + self.counts.size - 1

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
        """With the smaller losses."""
        return self.annual_totals + (self.smaller.totals if self.smaller else 0.0)

    @property
    def full_totals(self) -> Floats:
        """Each whole total as if its year had been whole, and the business the size of the year ahead."""
        return self.whole_totals / self.exposure

    @property
    def full_counts(self) -> Floats:
        """Each count as if its year had been whole, and the business the size of the year ahead."""
        return self.counts / self.exposure

    def first_years(self, count: int) -> "LossHistory":
        """The history as it stood after `count` years."""
        if self.cells:
            return self.of_cells({name: cell.first_years(count) for name, cell in self.cells.items()})
        counts, smaller = self.counts[:count], None
        if self.smaller and self.smaller.counts[:count].any():
            smaller = SmallerLosses(**{name: values[:count] for name, values in vars(self.smaller).items()})
        amounts = self.amounts[: counts.sum()]
        return LossHistory(self.threshold, self.first_year, counts, amounts, self.exposure[:count], smaller)

    def with_loss(self, year: int, amount: float, cell: str = "") -> "LossHistory":
        """With one more loss above the threshold; for a bank, in this cell."""
        if self.cells:
            return self.of_cells(self.cells | {cell: self.cells[cell].with_loss(year, amount)})
        years, amounts = np.append(self.years[self.year_index], year), np.append(self.amounts, amount)
        changed = LossHistory.from_losses(years, amounts, self.threshold, self.first_year, self.exposure)
        return replace(changed, smaller=self.smaller)
