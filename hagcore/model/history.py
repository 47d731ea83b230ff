"""The losses above a threshold, year by year: all that a model sees of the data."""

from dataclasses import dataclass

import numpy as np

from hagcore.arrays import Floats, Ints

MAX_YEARS = 200


@dataclass(frozen=True, eq=False)
class LossHistory:
    """`counts` has one entry for each year from `first_year`; `amounts` are whole losses, in year order."""

    threshold: float
    first_year: int
    counts: Ints
    amounts: Floats

    def __post_init__(self) -> None:
        if self.counts.sum() != self.amounts.size:
            raise ValueError("the yearly counts do not add up to the number of losses")

    @classmethod
    def from_losses(
        cls, years: Ints, amounts: Floats, threshold: float, first_year: int, last_year: int
    ) -> "LossHistory":
        """Keep the losses strictly above the threshold within the window. Their order does not matter."""
        keep = (amounts > threshold) & (years >= first_year) & (years <= last_year)
        years, amounts = years[keep], amounts[keep]
        counts = np.bincount(years - first_year, minlength=last_year - first_year + 1).astype(np.int64)
        return cls(float(threshold), int(first_year), counts, amounts[np.lexsort((amounts, years))])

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

    def first_years(self, count: int) -> "LossHistory":
        """The history as it stood after `count` years."""
        counts = self.counts[:count]
        return LossHistory(self.threshold, self.first_year, counts, self.amounts[: counts.sum()])
