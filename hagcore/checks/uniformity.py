"""Are these values uniform? The question behind both PIT values and calibration ranks.

The test and its band are one thing (Säilynoja, Bürkner and Vehtari, 2022): the empirical distribution
function leaves the band anywhere if, and only if, the test rejects at 5%.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import bdtr, bdtrc

from hagcore.arrays import Floats
from hagcore.checks.verdict import CAUTION_BELOW

CELLS = 100
_NULL_SAMPLES = 4000


@dataclass(frozen=True, eq=False)
class Uniformity:
    """The share of values below each of `points`, with the band that holds 95% of uniform samples whole."""

    p_value: float
    points: Floats
    shares: Floats
    low: Floats
    high: Floats


def uniformity(values: Floats) -> Uniformity:
    """The statistic is the least binomial tail probability over the points; its distribution is simulated."""
    size = values.size
    points = np.arange(1, CELLS) / CELLS
    cells = np.arange(CELLS - 1)
    possible = np.arange(size + 1)[:, None]
    tails = np.minimum(bdtr(possible, size, points), bdtrc(possible - 1, size, points))
    samples = np.random.default_rng(0).multinomial(size, np.full(CELLS, 1 / CELLS), _NULL_SAMPLES)
    null = np.sort(tails[samples.cumsum(axis=1)[:, :-1], cells].min(axis=1))
    below = (values[:, None] < points).sum(axis=0)
    p_values = (np.searchsorted(null, tails, side="right") + 1) / (_NULL_SAMPLES + 1)
    inside = p_values >= CAUTION_BELOW
    low = inside.argmax(axis=0)
    high = size - inside[::-1].argmax(axis=0)
    return Uniformity(float(p_values[below, cells].min()), points, below / size, low / size, high / size)
