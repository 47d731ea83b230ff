"""A sample of the IDs that stand on several rows, to see what such rows have in common."""

import numpy as np

from hagcore.arrays import Floats, Ints
from hagcore.losses.reading.sheet import Column, distinct

_MOST_GROUPS = 2000


class Groups:
    """`rows` are sorted by ID, and then as in the file. `starts` is where each ID's rows begin among them."""

    def __init__(self, numbers: Ints, shared: np.ndarray) -> None:
        rows = np.flatnonzero(shared)
        present = np.flatnonzero(np.bincount(numbers[rows]))
        self.in_all = present.size
        sampled = np.zeros(numbers.max() + 1, bool)
        sampled[present[:: present.size // _MOST_GROUPS + 1]] = True
        rows = rows[sampled[numbers[rows]]]
        self.rows = rows[np.argsort(numbers[rows], kind="stable")]
        self.starts = np.flatnonzero(np.diff(numbers[self.rows], prepend=-1))
        self.sizes = np.diff(self.starts, append=self.rows.size)
        self.which = np.repeat(np.arange(self.starts.size), self.sizes)

    @property
    def count(self) -> int:
        return self.starts.size

    def codes(self, column: Column) -> Ints:
        """A number for each of `rows`, equal where the column's cells are."""
        return distinct(column.cells.take(self.rows))[1]

    def lowest(self, values: np.ndarray) -> Floats:
        """Of each ID. Here and below, `values` go with `rows`."""
        return np.minimum.reduceat(values, self.starts)

    def highest(self, values: np.ndarray) -> Floats:
        return np.maximum.reduceat(values, self.starts)

    def sums(self, values: Floats) -> Floats:
        return np.add.reduceat(values, self.starts)

    def share_varying(self, values: np.ndarray) -> float:
        """The share of IDs whose rows do not all have one value."""
        return float(np.mean(self.highest(values) > self.lowest(values)))

    def share_distinct(self, values: np.ndarray) -> float:
        """The share of IDs no two of whose rows have the same value."""
        different = np.unique(np.column_stack([self.which, values]), axis=0)[:, 0].astype(int)
        return float(np.mean(np.bincount(different) == self.sizes))

    def share_rising(self, values: Floats, order: np.ndarray) -> float:
        """The share of IDs whose values never fall, when their rows are taken in this order."""
        ordered = values[np.lexsort([order, self.which])]
        falls = (np.diff(ordered) < 0) & (np.diff(self.which) == 0)
        return 1 - np.unique(self.which[1:][falls]).size / self.count
