"""The maximum-likelihood GPD, for diagnostics. Unlike the Bayesian models it allows a bounded tail."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import exprel

from hagcore.arrays import Floats

FEWEST_EXCESSES = 10
_LOWEST_XI = -0.9
_HIGHEST_XI = 5.0


@dataclass(frozen=True)
class TailFit:
    xi: float
    sigma: float
    count: int

    @property
    def xi_error(self) -> float:
        """The large-sample standard error, which holds for xi above -1/2."""
        return (1 + max(self.xi, -0.5)) / math.sqrt(self.count)

    @property
    def sigma_error(self) -> float:
        return self.sigma * math.sqrt(2 * (1 + max(self.xi, -0.5)) / self.count)

    def quantile(self, shares: Floats) -> Floats:
        depth = -np.log1p(-shares)
        return self.sigma * depth * exprel(self.xi * depth)

    def distance(self, ascending: Floats) -> float:
        """The Kolmogorov-Smirnov distance from sorted excesses."""
        fitted = -np.expm1(-np.log1p(self.xi * ascending / self.sigma) / self.xi)
        return float(np.abs(fitted - (np.arange(ascending.size) + 0.5) / ascending.size).max() + 0.5 / ascending.size)


def fit_tail(excesses: Floats) -> TailFit | None:
    """None where there are too few excesses, or the likelihood has no inner maximum.

    Given the ratio xi / sigma, xi has a closed form, so the search is over that ratio alone.
    """
    from scipy.optimize import minimize_scalar

    if excesses.size < FEWEST_EXCESSES or np.ptp(excesses) == 0:
        return None
    largest = excesses.max()
    scaled = excesses / largest

    def shape(position: float) -> tuple[float, float]:
        ratio = math.expm1(position) or 1e-12
        return float(np.log1p(ratio * scaled).mean()), ratio

    def deviance(position: float) -> float:
        xi, ratio = shape(position)
        return math.log(xi / ratio) + xi if _LOWEST_XI < xi < _HIGHEST_XI else math.inf

    grid = np.linspace(-12, 6 - math.log(np.median(scaled)), 30)
    deviances = np.array([deviance(position) for position in grid])
    best = int(deviances.argmin())
    if best in (0, grid.size - 1) or np.isinf(deviances[[best - 1, best + 1]]).any():
        return None
    xi, ratio = shape(minimize_scalar(deviance, bounds=grid[[best - 1, best + 1]], options={"xatol": 1e-7}).x)
    return TailFit(xi, float(xi / ratio * largest), excesses.size)
