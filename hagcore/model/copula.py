"""The Gumbel copula that ties a year's frequency and severity shocks together."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri_exp, xlogy

from hagcore.arrays import Floats


def sample_shocks(
    rng: np.random.Generator, theta: ArrayLike, size: int | tuple[int, ...]
) -> tuple[Floats, Floats]:
    """Standard normal (frequency, severity) pairs with a Gumbel copula, by Marshall-Olkin.

    The positive stable frailty comes from Chambers-Mallows-Stuck, in logs because it overflows at large
    theta. Every theta uses the same random numbers, so a history moves smoothly with it.
    """
    index = 1.0 / np.asarray(theta, dtype=float)
    angle = np.pi * (1.0 - rng.random(size))
    stable_exponential, first, second = (rng.standard_exponential(size) for _ in range(3))
    log_frailty_power = (
        index * np.log(np.sin(index * angle))
        - np.log(np.sin(angle))
        + xlogy(1.0 - index, np.sin((1.0 - index) * angle) / stable_exponential)
    )
    frequency, severity = (ndtri_exp(-np.exp(index * np.log(e) - log_frailty_power)) for e in (first, second))
    return frequency, severity
