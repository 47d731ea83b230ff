"""The generalised Pareto distribution of an excess, for shapes from 0 up. Arguments broadcast."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import exprel

from hagcore.arrays import Floats


def log_survival(excess: ArrayLike, sigma: ArrayLike, xi: ArrayLike) -> Floats:
    scaled = np.divide(excess, sigma)
    shape = np.asarray(xi, dtype=float)
    return np.where(shape > 0, -np.log1p(shape * scaled) / np.where(shape > 0, shape, 1.0), -scaled)


def log_density(excess: ArrayLike, sigma: ArrayLike, xi: ArrayLike) -> Floats:
    return np.add(xi, 1.0) * log_survival(excess, sigma, xi) - np.log(sigma)


def from_exponential(exponential: ArrayLike, sigma: ArrayLike, xi: ArrayLike) -> Floats:
    """Return the excess whose survival probability is exp(-exponential). A standard exponential gives a GPD draw."""
    return np.multiply(sigma, exponential) * exprel(np.multiply(xi, exponential))
