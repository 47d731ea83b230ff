"""Simulated years, as the records that the kernels read and write."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from hagcore.inner_code import inner
from hagcore.risk.kernels.insurance import Cover, remaining
from hagcore.risk.kernels.loss_laws import LossLaw, SeverityFamily

# One cell in one year. `arrival` is its Poisson rate of losses above the year's largest, and `own` its total loss.
_CELL_YEAR = np.dtype([(name, np.float64) for name in ("rate", "scale", "shape", "arrival", "own")])
# All cells in one year. `largest` is 0 if there is no tail loss, and `weight` is the importance weight. `waiting` and
# `left` are the unused aggregate deductible and limit.
_WHOLE_YEAR = np.dtype([(name, np.float64) for name in ("total", "largest", "weight", "waiting", "left")])
_TERMS = np.dtype([("family", np.int64), *((name, np.float64) for name in ("threshold", *Cover._fields))])


class Terms(NamedTuple):
    """The properties of a cell that are the same in every simulated year."""

    family: SeverityFamily
    threshold: float
    cover: Cover


class Years(NamedTuple):
    """Arrays of records: `cells` is (year, cell), `whole` has one a year, and `terms` one a cell."""

    cells: np.ndarray
    whole: np.ndarray
    terms: np.ndarray


class CellInYear(NamedTuple):
    """A cell in a year, with all that the tail figures need of the rest of that year."""

    law: LossLaw
    cover: Cover
    rate: float
    arrival: float
    total: float
    largest: float


def empty_years(size: int, terms: Sequence[Terms]) -> Years:
    records = np.array([(each.family, each.threshold, *each.cover) for each in terms], _TERMS)
    whole = np.zeros(size, _WHOLE_YEAR)
    whole["left"] = np.inf
    return Years(np.zeros((size, len(terms)), _CELL_YEAR), whole, records)


@inner
def cell_in_year(cell: Any, terms: Any, whole: Any) -> CellInYear:
    """Gather a cell's year from one record of each kind. Passing arrays would cost slow reference counting."""
    return CellInYear(
        LossLaw(terms.family, terms.threshold, cell.scale, cell["shape"]),
        remaining(Cover(terms.start, terms.end, terms.largest), whole.waiting, whole.left),
        cell.rate,
        cell.arrival,
        whole.total,
        whole.largest,
    )
