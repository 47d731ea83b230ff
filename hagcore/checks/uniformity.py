"""Are these values uniform? The question behind both PIT values and calibration ranks.

The test and its band are one thing (Säilynoja, Bürkner and Vehtari, 2022): the empirical distribution
function leaves the band anywhere if, and only if, the test rejects at 5%.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.special import bdtr, bdtrc

from hagcore.arrays import Floats
from hagcore.checks.verdict import CAUTION_BELOW

CELLS = 100
_POINTS = np.arange(1, CELLS) / CELLS
_NULL_SAMPLES = 4000


@dataclass(frozen=True, eq=False)
class Uniformity:
    """The share of values below each of `points`, with the band that holds 95% of uniform samples whole."""

    p_value: float
    points: Floats
    shares: Floats
    low: Floats
    high: Floats


@lru_cache(maxsize=16)
def _p_values(size: int) -> Floats:
    """As (count below a point, point). The statistic is the least binomial tail over the points, and is simulated."""
    possible = np.arange(size + 1)[:, None]
    tails = np.minimum(bdtr(possible, size, _POINTS), bdtrc(possible - 1, size, _POINTS))
    samples = np.random.default_rng(0).multinomial(size, np.full(CELLS, 1 / CELLS), _NULL_SAMPLES)
    null = np.sort(tails[samples.cumsum(axis=1)[:, :-1], np.arange(_POINTS.size)].min(axis=1))
    return (np.searchsorted(null, tails, side="right") + 1) / (_NULL_SAMPLES + 1)


def uniformity(values: Floats) -> Uniformity:
    size = values.size
    p_values = _p_values(size)
    below = (values[:, None] < _POINTS).sum(axis=0)
    inside = p_values >= CAUTION_BELOW
    low = inside.argmax(axis=0)
    high = size - inside[::-1].argmax(axis=0)
    least = float(p_values[below, np.arange(_POINTS.size)].min())
    return Uniformity(least, _POINTS.copy(), below / size, low / size, high / size)
