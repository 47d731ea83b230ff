"""Each cell's mean loss in the years that make a tail figure."""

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

# The midpoints of four equal chances.
_QUARTER_HAZARDS = tuple(-math.log(eighths / 8) for eighths in (1, 3, 5, 7))


class CellMeans(NamedTuple):
    """E[a cell's loss; a kind of year] as (batch, cell), and each batch's chance of `passing` VaR.

    The kinds have a total `near` VaR; `above` it; and above it, `limited` by scaling it down where it passes a limit.
    """

    near: Floats
    above: Floats
    limited: Floats
    exceedance: Floats


class BeyondLimit(NamedTuple):
    """As (year, cell): the `cell_chance` of passing a limit, and that times the mean of limit / total there."""

    limit: float
    chances: Floats
    scaled: Floats


@inner
def _largest_within(year: CellInYear, low: float, high: float, above_low: float, above_high: float) -> float:
    """The cell's term of E[largest loss; low < total <= high], given its `cell_chance` of passing each."""
    beyond = (high - year.total) * above_high if above_high else 0.0
    return cell_layer(year, low, high, above_low) + (low - year.total) * above_low - beyond


@inner
def _mean_scaling(year: CellInYear, limit: float) -> float:
    """The mean of limit / total among the years that pass the limit."""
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
    """A total is near VaR from `low` to `high`. A cell has its own simulated losses, and perhaps the largest one."""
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
