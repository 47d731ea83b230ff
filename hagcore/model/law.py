"""The distribution of a year's losses. The three models are special cases, and a single history is a bank of one cell.

    Z_t     = phi Z_{t-1} + Wf_t                                     stress
    M_t     = sum over s < t of (N_s / e_s) exp(-kappa (t - s))      memory of past losses
    N_t     ~ Poisson(e_t (exp(mu_lambda + alpha Z_t) + eta M_t))    count, at an exposure e_t
    loss    = threshold + GPD(exp(mu_sigma + beta_s Ws_t), xi)

The frequency shock Wf and the severity shock Ws are standard normal, and have a Gumbel copula with parameter theta.
Each cell's Wf and the bank's own shock have one with theta_bank. A year with an exposure of zero was not recorded: it
has no count, and adds nothing to the memory.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from hagcore.arrays import Floats, Ints
from hagcore.model import copula

# The value that switches each term off, for a model or state that lacks it. An infinite theta makes the two shocks
# equal.
ABSENT = {
    **dict.fromkeys(("alpha", "beta_s", "phi", "eta", "stress", "memory"), 0.0),
    **{"kappa": 1.0, "theta": math.inf, "theta_bank": 1.0},
}
# Draws with phi near 1 can explode. Beyond these bounds moments overflow, and a count cannot be sampled.
_HIGHEST_LOG_RATE = 100.0
_HIGHEST_SAMPLED_RATE = 1e15


class Shocks(NamedTuple):
    """Sampled shocks, each as (draw, repeat, cell).

    `bank` has one column for all cells. In a bank of one cell it is the frequency shock itself.
    """

    bank: Floats
    frequency: Floats
    severity: Floats


@dataclass(frozen=True, eq=False)
class Law:
    """The parameters, with the `stress` and `memory` at the end of the last year, each as (draw, cell).

    Indexing a law indexes all of its arrays. The arguments of its methods broadcast against them.
    """

    mu_lambda: Floats
    alpha: Floats
    phi: Floats
    eta: Floats
    kappa: Floats
    mu_sigma: Floats
    beta_s: Floats
    xi: Floats
    theta: Floats
    theta_bank: Floats
    stress: Floats
    memory: Floats

    @classmethod
    def of(cls, values: Mapping[str, ArrayLike]) -> "Law":
        """Build a law from any model's parameters: numbers, (draw,) arrays that all cells share, or (draw, cell)."""
        given = ABSENT | {"beta_s" if name == "beta" else name: value for name, value in values.items()}
        columns = (np.asarray(value, dtype=float) for value in given.values())
        arrays = np.broadcast_arrays(*(each if each.ndim == 2 else each.reshape(-1, 1) for each in columns))
        return cls(**dict(zip(given, arrays, strict=True)))

    def __getitem__(self, index: Any) -> "Law":
        return Law(**{name: values[index] for name, values in vars(self).items()})

    @property
    def draws(self) -> int:
        return len(self.xi)

    @property
    def has_one_shock(self) -> bool:
        return bool(np.isinf(self.theta).all())

    def next_stress(self, frequency_shock: Floats | float) -> Floats:
        return self.phi * self.stress + frequency_shock

    def strain(self, frequency_shock: Floats | float) -> Floats:
        """Return alpha times next year's stress: the log of the factor by which stress raises the base rate."""
        return self.alpha * self.next_stress(frequency_shock)

    def log_stress_rate(self, frequency_shock: Floats | float) -> Floats:
        return self.mu_lambda + self.strain(frequency_shock)

    def stress_rate(self, frequency_shock: Floats | float) -> Floats:
        return np.exp(np.clip(self.log_stress_rate(frequency_shock), -_HIGHEST_LOG_RATE, _HIGHEST_LOG_RATE))

    @property
    def excited_rate(self) -> Floats:
        return self.eta * self.memory

    def rate(self, frequency_shock: Floats | float, exposure: Floats | float = 1.0) -> Floats:
        return exposure * (self.stress_rate(frequency_shock) + self.excited_rate)

    def log_scale(self, severity_shock: Floats | float) -> Floats:
        return self.mu_sigma + self.beta_s * severity_shock

    def advanced(
        self, frequency_shock: Floats | float, count: Floats | Ints | float, exposure: Floats | float = 1.0
    ) -> "Law":
        """Return the law one year later, after a year with this frequency shock and count."""
        memory = np.exp(-self.kappa) * (self.memory + per_exposure(count, exposure))
        return replace(self, stress=self.next_stress(frequency_shock), memory=memory)

    def remembering(self, counts: ArrayLike) -> "Law":
        """Add years with these counts per unit of exposure, oldest first, to the memory. The stress is unchanged."""
        law = self
        for count in np.asarray(counts):
            law = law.advanced(0.0, count)
        return replace(law, stress=self.stress)

    def shocks(self, rng: np.random.Generator, repeats: int = 1) -> Shocks:
        cells = self.xi.shape[1]
        size = (self.draws, repeats, cells)
        theta = self.theta[:, None]
        if cells > 1:
            bank = rng.standard_normal((self.draws, repeats, 1))
            frequency = copula.partner_shock(bank, rng.standard_normal(size), self.theta_bank[:, None])
            return Shocks(bank, frequency, copula.partner_shock(frequency, rng.standard_normal(size), theta))
        pair = (rng.standard_normal(size),) * 2 if self.has_one_shock else copula.sample_shocks(rng, theta, size)
        return Shocks(pair[0], *pair)

    def path(self, rng: np.random.Generator, exposures: Floats) -> tuple[Ints, Floats]:
        """The counts and loss scales of the coming years, as (draw, year, cell). `exposures` is (year, cell)."""
        law = self
        shocks = self.shocks(rng, len(exposures))
        counts = []
        for shock, exposure in zip(shocks.frequency.swapaxes(0, 1), exposures, strict=True):
            counts.append(sample_counts(rng, law.rate(shock, exposure)))
            law = law.advanced(shock, counts[-1], exposure)
        return np.stack(counts, axis=1), np.exp(self[:, None].log_scale(shocks.severity))


def per_exposure(values: Floats | Ints | float, exposure: Floats | float) -> Floats:
    """Divide by the exposure, giving zero where the exposure is zero."""
    return np.divide(values, np.where(np.greater(exposure, 0), exposure, np.inf))


def sample_counts(rng: np.random.Generator, rates: Floats) -> Ints:
    return rng.poisson(np.minimum(rates, _HIGHEST_SAMPLED_RATE))
