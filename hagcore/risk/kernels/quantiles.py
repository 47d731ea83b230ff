"""VaR from simulated years: the amount at which the estimated exceedance probability equals the tail probability."""

import math

import numpy as np

from hagcore.arrays import Floats
from hagcore.risk.kernels.compiling import compiled
from hagcore.risk.kernels.tail import mean_of, tail_chance, tail_terms
from hagcore.risk.kernels.years import Years

_MOST_STEPS = 200
_LONGEST_STEP = 3.0
_NARROWEST_BRACKET = 1e-9


@compiled
def solve(years: Years, tail: float, guess: float, slope: float, tolerance: float) -> tuple[float, float]:
    """Find the amount that is exceeded with probability `tail`. Return it and the last `slope`.

    The slope is -d log(amount) / d log(probability). The search is a secant method in logs from `guess`, with bisection
    where a step leaves the bracket or shrinks it too slowly.
    """
    low = -math.inf
    high = width = math.inf
    here = math.log(guess)
    previous = previous_gap = math.nan
    for iteration in range(_MOST_STEPS):
        chance = tail_chance(years, math.exp(here))
        gap = math.log(max(chance, 1e-300) / tail)
        if gap > 0:
            low = here
        else:
            high = here
        if chance > 0 and (here - previous) * (previous_gap - gap) > 0:
            slope = (here - previous) / (previous_gap - gap)
        elif iteration > 0:
            slope *= 4
        step = min(max(slope * gap, -_LONGEST_STEP), _LONGEST_STEP)
        inside = low <= here + step <= high
        if high - low < _NARROWEST_BRACKET:
            break
        if abs(gap) < tolerance:
            return math.exp(here + step if inside else here), slope
        previous = here
        previous_gap = gap
        slow = iteration % 3 == 2 and high - low > width / 2
        if iteration % 3 == 2:
            width = high - low
        here = (low + high) / 2 if high - low < math.inf and (slow or not inside) else here + step
    return math.exp(here), slope


@compiled
def quantiles(years: Years, tails: Floats, tolerance: float) -> tuple[Floats, Floats]:
    """Return VaR and the slope of `solve` at decreasing tail probabilities. Each search starts from the last."""
    amounts = np.zeros(tails.size)
    slopes = np.full(tails.size, 0.5)
    any_loss = tail_chance(years, 0.0)
    amount = max(years.whole[0].total, years.terms[0].threshold + years.cells[0, 0].scale)
    slope = 0.5
    last_tail = 0.0
    for index in range(tails.size):
        if tails[index] < any_loss:
            guess = amount * (last_tail / tails[index]) ** min(slope, 3.0) if last_tail else amount
            amount, slope = solve(years, tails[index], guess, min(max(slope, 1e-3), 5.0), tolerance)
            amounts[index] = amount
            slopes[index] = slope
            last_tail = tails[index]
    return amounts, slopes


@compiled
def figures_by_draw(years: Years, size: int, tails: Floats, tolerance: float) -> tuple[Floats, Floats]:
    """Return VaR and the stop-loss at VaR, as (draw, level). Each draw has a consecutive block of `size` years."""
    shape = (years.whole.size // size, tails.size)
    amounts = np.empty(shape)
    stop_losses = np.empty(shape)
    for draw in range(shape[0]):
        rows = slice(draw * size, (draw + 1) * size)
        block = Years(years.cells[rows], years.whole[rows], years.terms)
        found = quantiles(block, tails, tolerance)[0]
        for level in range(tails.size):
            amounts[draw, level] = found[level]
            stop_losses[draw, level] = mean_of(tail_terms(block, found[level], 0.0)[1])
    return amounts, stop_losses
