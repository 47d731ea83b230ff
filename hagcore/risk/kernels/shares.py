"""The kernels of the Euler allocation: each cell's expected loss in the years that determine VaR or CVaR."""

import math
from typing import NamedTuple

import numpy as np

from hagcore.arrays import Floats
from hagcore.inner_code import inner
from hagcore.risk.kernels.compiling import compiled
from hagcore.risk.kernels.insurance import needed_loss, retained
from hagcore.risk.kernels.loss_laws import cumulative_hazard, loss_at
from hagcore.risk.kernels.tail import cell_chance, cell_layer, quiet_total
from hagcore.risk.kernels.years import CellInYear, Years, cell_in_year

# The cumulative hazards at the midpoints of four equally likely intervals, for a coarse quadrature.
_QUARTER_HAZARDS = tuple(-math.log(eighths / 8) for eighths in (1, 3, 5, 7))


class CellMeans(NamedTuple):
    """Each cell's partial expectation E[its loss; event] as (batch, cell), for three events.

    `near` is over totals close to VaR, and `above` over totals that exceed VaR. `limited` is like `above`, but scales a
    year down to the limit of limited CVaR where it exceeds that. `exceedance` is each batch's P(total > VaR).
    """

    near: Floats
    above: Floats
    limited: Floats
    exceedance: Floats


class BeyondLimit(NamedTuple):
    """The terms of the years whose total exceeds `limit`, as (year, cell).

    `chances` is the `cell_chance` at the limit, and `scaled` is that times the mean of limit / total in those years.
    """

    limit: float
    chances: Floats
    scaled: Floats


@inner
def _largest_within(year: CellInYear, low: float, high: float, above_low: float, above_high: float) -> float:
    """Return the cell's term of E[largest loss; low < total <= high], given its `cell_chance` at each end."""
    beyond = (high - year.total) * above_high if above_high else 0.0
    return cell_layer(year, low, high, above_low) + (low - year.total) * above_low - beyond


@inner
def _mean_scaling(year: CellInYear, limit: float) -> float:
    """Return the mean of limit / total, given that this cell's further loss takes the total above the limit."""
    start = cumulative_hazard(year.law, max(needed_loss(year.cover, limit - year.total), year.largest))
    mean = 0.0
    for further in _QUARTER_HAZARDS:
        mean += limit / (year.total + retained(year.cover, loss_at(year.law, start + further))) / 4
    return mean


@compiled
def beyond_limit(years: Years, limit: float) -> BeyondLimit:
    cells, wholes, terms = years
    chances = np.empty(cells.shape)
    scaled = np.zeros(cells.shape)
    for row in range(wholes.size):
        for index in range(terms.size):
            year = cell_in_year(cells[row, index], terms[index], wholes[row])
            chances[row, index] = cell_chance(year, limit)
            if chances[row, index]:
                scaled[row, index] = chances[row, index] * _mean_scaling(year, limit)
    return BeyondLimit(limit, chances, scaled)


@compiled
def cell_means(years: Years, low: float, var: float, high: float, beyond: BeyondLimit, batches: int) -> CellMeans:
    """Estimate each cell's expected loss in the years near VaR, from `low` to `high`, and in those above it.

    A cell's loss has two parts: its simulated losses, and the largest loss, which is integrated out, if that is its
    own.
    """
    cells, wholes, terms = years
    limit, at_limits, scaled_chances = beyond
    shape = (batches, terms.size)
    found = CellMeans(np.zeros(shape), np.zeros(shape), np.zeros(shape), np.zeros(batches))
    batch_size = wholes.size // batches
    for row in range(wholes.size):
        whole = wholes[row]
        batch = row // batch_size
        weight = whole.weight / batch_size
        quiet = quiet_total(whole)
        near = 1.0 * (low < quiet <= high)
        above = 1.0 * (quiet > var)
        limited = min(1.0, limit / quiet) if quiet > var else 0.0
        for index in range(terms.size):
            year = cell_in_year(cells[row, index], terms[index], whole)
            at_low = cell_chance(year, low)
            at_var = cell_chance(year, var)
            at_high = cell_chance(year, high)
            at_limit = at_limits[row, index]
            scaled = scaled_chances[row, index]
            near += at_low - at_high
            above += at_var
            limited += at_var - at_limit + scaled
            within_limit = _largest_within(year, var, limit, at_var, at_limit)
            found.near[batch, index] += weight * _largest_within(year, low, high, at_low, at_high)
            found.above[batch, index] += weight * _largest_within(year, var, math.inf, at_var, 0.0)
            found.limited[batch, index] += weight * (within_limit + at_limit * limit - scaled * whole.total)
        found.exceedance[batch] += weight * above
        for index in range(terms.size):
            own = weight * cells[row, index].own
            found.near[batch, index] += own * near
            found.above[batch, index] += own * above
            found.limited[batch, index] += own * limited
    return found
