"""Scrambled Sobol points, tilted toward the years that make the tail."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.special import ndtri

from hagcore.arrays import Floats

BATCHES = 32
EXACT_LOSSES = 12
# The normal scores of a year. The rest are the losses after the exact ones. SMALLER is there only if it is needed.
FREQUENCY, PAST, SEVERITY, REST_COUNT, REST_SUM, SMALLER = range(6)
_BITS = 30


@dataclass(frozen=True, eq=False)
class Mixture:
    """Equally likely components. Each shifts the normal scores and stretches the gaps between arrivals.

    A bank's has no gaps.
    """

    shifts: Floats
    gap_means: Floats


@dataclass(frozen=True, eq=False)
class Points:
    """The random inputs of many years, batch after batch, with their importance weights.

    For one cell, `arrivals` are the logs of its first Poisson arrivals. In a bank each cell's first is among the
    scores, and `arrivals` are the waits from a first arrival to the later ones.
    """

    scores: Floats
    gaps: Floats
    arrivals: Floats
    weights: Floats
    batch_size: int


def scrambled_net(rng: np.random.Generator, batches: int, size: int, dimensions: int) -> Floats:
    """Owen's nested scrambling. Unlike a linear one, it leaves the batches' errors close to normal."""
    from scipy.stats import qmc

    depth = size.bit_length() - 1
    cells = (qmc.Sobol(dimensions, scramble=False, bits=_BITS).random_base2(depth).T * size).astype(np.intp)
    targets = np.zeros((batches, dimensions, 1), dtype=np.int32)
    for _ in range(depth):
        flips = rng.integers(2, size=targets.shape, dtype=np.int32)
        targets = np.stack([2 * targets + flips, 2 * targets + 1 - flips], axis=-1).reshape(batches, dimensions, -1)
    moved = np.take_along_axis(targets, cells[None], axis=2).transpose(0, 2, 1).reshape(-1, dimensions)
    return np.clip((moved + rng.random(moved.shape)) / size, 1e-16, 1 - 1e-16)


def _untilted(seed: int, batches: int, size: int, count: int, with_gaps: bool) -> tuple[Floats, Floats, Floats]:
    rng = np.random.default_rng([seed, batches, size])
    if not with_gaps:
        choice = np.empty(batches * size)
        scores = np.empty((batches * size, count))
        for start in range(0, choice.size, size):  # a bank's net is large, so a batch at a time
            net = scrambled_net(rng, 1, size, 1 + count)
            choice[start : start + size] = net[:, 0]
            scores[start : start + size] = ndtri(net[:, 1:])
        return choice, scores, rng.standard_exponential((choice.size, EXACT_LOSSES - 1))
    net = scrambled_net(rng, batches, size, 1 + count + EXACT_LOSSES)
    # The best-spread coordinates go to what matters most: component, first score and first arrivals.
    scores = net[:, [1, 4, 5, *range(7, 4 + count)]]
    gaps = net[:, [2, 3, 6, *range(4 + count, net.shape[1])]]
    return net[:, 0].copy(), ndtri(scores), -np.log(gaps)


_remembered = lru_cache(maxsize=4)(_untilted)
_MOST_REMEMBERED_SCORES = 6 * 2**18
_ROWS_AT_ONCE = 4096


def _mirrors(shifts: Floats) -> Floats:
    """Householder vectors that lay the first coordinate along each tilt, where the tail's edge is crossed."""
    directions = np.where(shifts.any(axis=1, keepdims=True), shifts, shifts[shifts.any(axis=1)][0])
    mirrors = directions / np.linalg.norm(directions, axis=1, keepdims=True)
    mirrors[:, 0] += np.where(mirrors[:, 0] < 0, -1.0, 1.0)
    return mirrors * np.sqrt(2 / (mirrors**2).sum(axis=1, keepdims=True))


def tilted_points(mixture: Mixture, seed: int, batches: int, size: int) -> Points:
    count = mixture.shifts.shape[1]
    with_gaps = mixture.gap_means.size > 0
    source = _remembered if batches * size * count <= _MOST_REMEMBERED_SCORES else _untilted
    choice, scores, gaps = source(seed, batches, size, count, with_gaps)
    component = (choice * len(mixture.shifts)).astype(np.intp)
    tilted = np.empty_like(scores)
    all_mirrors = _mirrors(mixture.shifts)
    for start in range(0, choice.size, _ROWS_AT_ONCE):
        rows = slice(start, start + _ROWS_AT_ONCE)
        mirrors = all_mirrors[component[rows]]
        shifts = mixture.shifts[component[rows]]
        tilted[rows] = scores[rows] - mirrors * np.einsum("ps,ps->p", scores[rows], mirrors)[:, None] + shifts
    # einsum, since a threaded matrix product could round differently from one machine to the next.
    log_ratios = np.einsum("ps,cs->cp", tilted, mixture.shifts)
    if with_gaps:
        gaps = gaps * mixture.gap_means[component]
        log_ratios += np.einsum("pg,cg->cp", gaps, 1 - 1 / mixture.gap_means)
    log_ratios -= ((mixture.shifts**2).sum(axis=1) / 2 + np.log(mixture.gap_means).sum(axis=1))[:, None]
    weights = 1 / np.exp(np.minimum(log_ratios, 700)).mean(axis=0)
    arrivals = np.cumsum(gaps, axis=1)
    return Points(tilted, gaps, np.log(arrivals) if with_gaps else arrivals, weights, size)
