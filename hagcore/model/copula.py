"""The Gumbel copula, which gives two standard normal shocks their upper tail dependence."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import log_ndtr, ndtri, ndtri_exp, owens_t, wrightomega, xlogy

from hagcore.arrays import Floats


def sample_shocks(rng: np.random.Generator, theta: ArrayLike, size: int | tuple[int, ...]) -> tuple[Floats, Floats]:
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


def partner_shock(shock: Floats, score: Floats, theta: Floats) -> Floats:
    """Return one shock given the other: the quantile of its conditional distribution at a standard normal `score`.

    An infinite theta is full dependence, and a theta of 1 is independence.
    """
    if np.isinf(theta).all():
        return np.broadcast_arrays(shock, score)[0]
    if (theta == 1).all():
        return score
    theta = np.maximum(theta, 1 + 1e-6)
    excess = theta - 1
    first = -log_ndtr(np.minimum(shock, 30.0))
    log_first = np.log(first)
    target = -log_ndtr(np.minimum(score, 30.0))
    # With first = -log Phi(shock) and root = (first^theta + second^theta)^(1 / theta), the conditional CDF is exp(first
    # - root) (first / root)^(theta - 1). Wright's omega function solves that for the root.
    root = excess * wrightomega((first + target) / excess + log_first - np.log(excess))
    # Where the root is barely above `first`, their ratio is lost to rounding and a first-order step is exact.
    linear = target / (first + excess)
    growth = np.where(linear < 1e-7, linear, np.log(root) - log_first)
    # second = -log Phi(partner) = root (1 - (first / root)^theta)^(1 / theta).
    return ndtri_exp(-root * (-np.expm1(-theta * growth)) ** (1 / theta))


def log_density(frequency_shock: ArrayLike, severity_shock: ArrayLike, theta: Floats | float) -> Floats:
    """The copula's log-density at two standard normal shocks."""
    first, second = (_log_minus_log_cdf(np.asarray(shock)) for shock in (frequency_shock, severity_shock))
    log_sum = np.logaddexp(theta * first, theta * second)
    root = np.exp(log_sum / theta)
    powers = (theta - 1) * (first + second) - (2 - 1 / theta) * log_sum
    return np.exp(first) + np.exp(second) - root + powers + np.log(np.maximum(root + (theta - 1), 1e-300))


def _log_minus_log_cdf(shock: Floats) -> Floats:
    """Return log(-log Phi(shock)). Far up the tail, -log Phi underflows, and the equal 1 - Phi is used."""
    return np.where(shock < 8, np.log(np.maximum(-log_ndtr(shock), 1e-300)), log_ndtr(-shock))


def matching_correlation(theta: float) -> float:
    """The correlation of the Gaussian copula that has the same Kendall's tau."""
    return float(np.sin(np.pi / 2 * (1.0 - 1.0 / theta)))


def gumbel_joint_exceedance(levels: Floats, theta: float) -> Floats:
    """Return the probability that one shock exceeds its quantile at each level, given that the other does."""
    return 2.0 + np.expm1(2.0 ** (1.0 / theta) * np.log(levels)) / (1.0 - levels)


def gaussian_joint_exceedance(levels: Floats, correlation: float) -> Floats:
    """Return the counterpart of `gumbel_joint_exceedance` under a Gaussian copula, by Owen's T function."""
    return 1.0 - 2.0 * owens_t(ndtri(levels), np.sqrt((1 - correlation) / (1 + correlation))) / (1.0 - levels)
