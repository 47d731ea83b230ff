"""Scrambled Sobol points, tilted toward the years that make the tail."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.special import ndtri

from hagcore.arrays import Floats
from hagcore.risk.sobol import scrambled_nets

BATCHES = 32
EXACT_LOSSES = 12
# The columns of a year's normal scores. REST_COUNT and REST_SUM give the number and sum of the losses that are not
# drawn exactly. SMALLER, for the body losses, is present only if they are modelled.
FREQUENCY, PAST, SEVERITY, REST_COUNT, REST_SUM, SMALLER = range(6)


@dataclass(frozen=True, eq=False)
class Mixture:
    """An importance sampling proposal: a mixture of equally likely components, one to a row.

    Each component shifts the normal scores, and sets the means of the exponential gaps between Poisson arrivals. A
    bank's mixture has no gaps.
    """

    shifts: Floats
    gap_means: Floats


@dataclass(frozen=True, eq=False)
class Points:
    """The random inputs of many years, batch after batch, with their importance weights.

    For one cell, `arrivals` are the logs of its first Poisson arrival times. In a bank each cell's first arrival comes
    from one of the scores, and `arrivals` are the waits from a first arrival to the later ones.
    """

    scores: Floats
    gaps: Floats
    arrivals: Floats
    weights: Floats
    batch_size: int


def _untilted(seed: int, batches: int, size: int, count: int, with_gaps: bool) -> tuple[Floats, Floats, Floats]:
    """Draw each year's uniform choice of a component, its normal scores and its exponential gaps, before any tilt."""
    rng = np.random.default_rng([seed, batches, size])
    choice = np.empty(batches * size)
    of_batches = [slice(start, start + size) for start in range(0, choice.size, size)]
    if not with_gaps:
        scores = np.empty((choice.size, count))
        for rows in of_batches:  # a bank's net is large, so it is scrambled a batch at a time
            (net,) = scrambled_nets(rng, 1, size, 1 + count)
            choice[rows] = net[:, 0]
            scores[rows] = ndtri(net[:, 1:])
        return choice, scores, rng.standard_exponential((choice.size, EXACT_LOSSES - 1))
    # The memory layout sets the order of later sums. This one reproduces released figures to the last digit.
    scores = np.empty((choice.size, count), order="F")
    gaps = np.empty((choice.size, EXACT_LOSSES))
    for rows, net in zip(of_batches, scrambled_nets(rng, batches, size, 1 + count + EXACT_LOSSES), strict=True):
        # The best-spread coordinates go to what matters most: component, first score and first arrivals.
        choice[rows] = net[:, 0]
        scores[rows] = ndtri(net[:, [1, 4, 5, *range(7, 4 + count)]])
        gaps[rows] = -np.log(net[:, [2, 3, 6, *range(4 + count, net.shape[1])]])
    return choice, scores, gaps


_remembered = lru_cache(maxsize=4)(_untilted)
_MOST_REMEMBERED_SCORES = 6 * 2**18
_ROWS_AT_ONCE = 4096


def _reflections(shifts: Floats) -> Floats:
    """Return the Householder vector that turns the first Sobol coordinate along each component's tilt.

    A year enters the tail along that direction, so it gains most from an evenly spread coordinate.
    """
    directions = np.where(shifts.any(axis=1, keepdims=True), shifts, shifts[shifts.any(axis=1)][0])
    reflections = directions / np.linalg.norm(directions, axis=1, keepdims=True)
    reflections[:, 0] += np.where(reflections[:, 0] < 0, -1.0, 1.0)
    return reflections * np.sqrt(2 / (reflections**2).sum(axis=1, keepdims=True))


def tilted_points(mixture: Mixture, seed: int, batches: int, size: int) -> Points:
    """Draw from the mixture. Each weight is the untilted density over the whole mixture's."""
    count = mixture.shifts.shape[1]
    with_gaps = mixture.gap_means.size > 0
    source = _remembered if batches * size * count <= _MOST_REMEMBERED_SCORES else _untilted
    choice, scores, gaps = source(seed, batches, size, count, with_gaps)
    component = (choice * len(mixture.shifts)).astype(np.intp)
    tilted = np.empty_like(scores)
    weights = np.empty(choice.size)
    stretched = np.empty_like(gaps) if with_gaps else gaps
    arrivals = np.empty_like(gaps)
    all_reflections = _reflections(mixture.shifts)
    log_norms = (mixture.shifts**2).sum(axis=1) / 2 + np.log(mixture.gap_means).sum(axis=1)
    for start in range(0, choice.size, _ROWS_AT_ONCE):
        rows = slice(start, start + _ROWS_AT_ONCE)
        own = component[rows]
        reflections = all_reflections[own]
        along = np.einsum("ps,ps->p", scores[rows], reflections)[:, None]
        tilted[rows] = scores[rows] - reflections * along + mixture.shifts[own]
        # einsum, since a threaded matrix product could round differently from one machine to the next.
        log_ratios = np.einsum("ps,cs->cp", tilted[rows], mixture.shifts)
        if with_gaps:
            stretched[rows] = gaps[rows] * mixture.gap_means[own]
            log_ratios += np.einsum("pg,cg->cp", stretched[rows], 1 - 1 / mixture.gap_means)
        weights[rows] = 1 / np.exp(np.minimum(log_ratios - log_norms[:, None], 700)).mean(axis=0)
        waited = np.cumsum(stretched[rows], axis=1)
        arrivals[rows] = np.log(waited) if with_gaps else waited
    return Points(tilted, stretched, arrivals, weights, size)
