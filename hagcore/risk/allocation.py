"""Each cell's Euler share: its mean loss in the years that make a figure. The shares add up to that figure."""

import numpy as np

from hagcore.arrays import Floats
from hagcore.risk.kernels.shares import beyond_limit, cell_means
from hagcore.risk.kernels.years import Years
from hagcore.risk.points import BATCHES
from hagcore.risk.result import Allocation, Estimate, PooledFigures

# VaR's years are those within this share of it. The window is even, so its bias is of the second order.
_NEAR = 0.01


def _shares_of(figure: Estimate, parts: Floats) -> Estimate:
    """`figure` split in the proportions of `parts`, (batch, cell). Parts with no finite sum stand as they are."""
    total = parts.sum(axis=1, keepdims=True)
    if not 0 < total.mean() < np.inf or np.isinf(figure.value):
        return Estimate.from_batches(parts)
    shares = parts.mean(axis=0) / total.mean()
    departures = (parts - shares * total) / total.mean() * figure.value + shares * figure.departures[:, None]
    return Estimate(shares * figure.value, departures)


def allocate(years: Years, tails: Floats, figures: PooledFigures) -> list[Allocation]:
    """One for each cell."""
    by_level = []
    beyond = None
    for index, (tail, var, limit) in enumerate(zip(tails, figures.var.value, figures.limit.value, strict=True)):
        beyond = beyond if beyond and beyond.limit == limit else beyond_limit(years, limit)  # most levels share one
        means = cell_means(years, var * (1 - _NEAR), var, var * (1 + _NEAR), beyond, BATCHES)
        at_var = _shares_of(figures.var.take(index), means.near)
        # As for the whole: VaR, and the excess over it divided by the tail chance.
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
