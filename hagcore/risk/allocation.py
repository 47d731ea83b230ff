"""Euler allocation: a cell's contribution is its expected loss in the years that determine VaR or CVaR.

The contributions add up to the bank's figure.
"""

import numpy as np

from hagcore.arrays import Floats
from hagcore.risk.kernels.shares import beyond_limit, cell_means
from hagcore.risk.kernels.years import Years
from hagcore.risk.points import BATCHES
from hagcore.risk.result import Allocation, Estimate, PooledFigures

# The years that determine VaR are those with a total within this fraction of it. The window is symmetric, so its bias
# is of the second order.
_NEAR = 0.01


def _shares_of(figure: Estimate, parts: Floats) -> Estimate:
    """Split `figure` among the cells in the proportions of `parts`, which is (batch, cell).

    If the figure is infinite, or the parts have no finite positive sum, the parts are returned unscaled.
    """
    total = parts.sum(axis=1, keepdims=True)
    if not 0 < total.mean() < np.inf or np.isinf(figure.value):
        return Estimate.from_batches(parts)
    shares = parts.mean(axis=0) / total.mean()
    # The delta method: the error of each proportion, plus that of the figure itself.
    departures = (parts - shares * total) / total.mean() * figure.value + shares * figure.departures[:, None]
    return Estimate(shares * figure.value, departures)


def allocate(years: Years, tails: Floats, figures: PooledFigures) -> list[Allocation]:
    """Return each cell's contributions to VaR, CVaR and limited CVaR at each tail probability."""
    by_level = []
    beyond = None
    for index, (tail, var, limit) in enumerate(zip(tails, figures.var.value, figures.limit.value, strict=True)):
        beyond = beyond if beyond and beyond.limit == limit else beyond_limit(years, limit)  # most levels share one
        means = cell_means(years, var * (1 - _NEAR), var, var * (1 + _NEAR), beyond, BATCHES)
        at_var = _shares_of(figures.var.take(index), means.near)
        # As for the bank, a cell's CVaR is its part of VaR plus its expected excess over that, over the tail
        # probability.
        cvar, limited = (
            at_var.value + (each - means.exceedance[:, None] * at_var.value) / tail
            for each in (means.above, means.limited)
        )
        by_level.append(
            (at_var, _shares_of(figures.cvar.take(index), cvar), _shares_of(figures.limited_cvar.take(index), limited))
        )

    def of_cell(cell: int, measure: tuple[Estimate, ...]) -> Estimate:
        return Estimate(
            np.array([each.value[cell] for each in measure]),
            np.transpose([each.departures[:, cell] for each in measure]),
        )

    return [
        Allocation(*(of_cell(cell, measure) for measure in zip(*by_level, strict=True)))
        for cell in range(len(years.terms))
    ]
