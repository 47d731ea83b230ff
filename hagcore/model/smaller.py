"""The law of a year's total of the losses up to the threshold.

    k     = e exp(log_count + elasticity x strain)     the number expected; with a chance of exp(-k) there is none
    total = size x E[number | any] x y^3
    y     = level + r + the noise of a Poisson sum,    r = persistence x last + spread x N(0, 1)

The cube root makes such sums nearly normal, with an upper tail that one thin year cannot blow up.
In a bank, a share `common` of the variance of each cell's N(0, 1) comes from one factor that all cells have that year.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.special import exprel, ndtr, ndtri

from hagcore.arrays import Floats

# Each parameter's closed range.
RANGES = {
    **{"log_count": (-1e3, 1e3), "elasticity": (0, 1), "size": (0, 1e30), "dispersion": (1, 1e9)},
    **{"level": (-100, 100), "persistence": (0, 0.99), "spread": (0, 10), "last": (-100, 100), "common": (0, 1)},
}
_HIGHEST_LOG_COUNT = 100.0


@dataclass(frozen=True, eq=False)
class SmallerLaw:
    """One entry a draw. `size` is the mean loss, and `dispersion` the mean square over the square of that."""

    log_count: Floats
    elasticity: Floats
    size: Floats
    dispersion: Floats
    level: Floats
    persistence: Floats
    spread: Floats
    last: Floats
    common: Floats

    def __getitem__(self, index: Any) -> "SmallerLaw":
        return SmallerLaw(**{name: values[index] for name, values in vars(self).items()})

    def _expected(self, strain: Floats, exposure: float) -> Floats:
        log_count = np.clip(self.log_count + self.elasticity * strain, -_HIGHEST_LOG_COUNT, _HIGHEST_LOG_COUNT)
        return exposure * np.exp(log_count)

    def total(self, strain: Floats, score: Floats, exposure: float = 1.0, factor: Floats | None = None) -> Floats:
        """The quantile at a standard normal `score`, which is first tied to the bank's `factor` if that is given."""
        expected = self._expected(strain, exposure)
        sd = np.sqrt(self.spread**2 + noise_variance(expected, self.dispersion) + 1e-300)
        if factor is not None:
            score = correlated_score(score, factor, self.common * (self.spread / sd) ** 2)
        given_any = -ndtri(np.clip(ndtr(-score) / -np.expm1(-expected), 1e-300, 1.0))
        root = self.level + self.persistence * self.last + sd * given_any
        return self.size * count_given_any(expected) * np.maximum(root, 0.0) ** 3

    def advanced(self, score: Floats, factor: Floats | None) -> "SmallerLaw":
        if factor is not None:
            score = correlated_score(score, factor, self.common)
        return replace(self, last=self.persistence * self.last + self.spread * score)

    def lived(
        self, strain: Floats, lasting: Floats, passing: Floats, exposure: float, factor: Floats | None
    ) -> tuple[Floats, "SmallerLaw"]:
        """A year's total and the law after it, from the normal scores of its residual and of its Poisson noise."""
        lasting = lasting if factor is None else correlated_score(lasting, factor, self.common)
        noise = np.sqrt(noise_variance(self._expected(strain, exposure), self.dispersion) + 1e-300)
        score = (self.spread * lasting + noise * passing) / np.hypot(self.spread, noise)
        return self.total(strain, score, exposure), self.advanced(lasting, None)

    def long_run(self) -> "SmallerLaw":
        return replace(self, last=0 * self.last, spread=self.spread / np.sqrt(1 - self.persistence**2))


def correlated_score(own: Floats, factor: Floats, common: Floats) -> Floats:
    """A standard normal score that takes the share `common` of its variance from `factor`, and the rest from `own`."""
    return np.sqrt(common) * factor + np.sqrt(1 - common) * own


def count_given_any(expected: Floats) -> Floats:
    """The mean of a Poisson count that is not zero."""
    return 1 / exprel(-expected)


def noise_variance(expected: Floats, dispersion: Floats | float) -> Floats:
    """That of the cube root of a Poisson sum over its mean, given that it is not empty."""
    count = count_given_any(expected)
    return np.maximum(dispersion - count * np.exp(-expected), 0.0) / (9 * count)
