"""Posterior draws of any of the three models in one form, and the years that they simulate."""

from dataclasses import dataclass, fields, replace

import numpy as np

from hagcore.arrays import Floats, Ints
from hagcore.model.copula import sample_shocks
from hagcore.model.posterior import Posterior

# Draws with phi near 1 can explode; beyond this rate a Poisson count cannot be sampled, nor does it matter.
_LARGEST_LOG_RATE = 30.0


@dataclass(frozen=True, eq=False)
class Draws:
    """Parameters as columns (draw, 1). A mechanism that a model lacks has the value that switches it off.

    `theta` is None where one shock drives both rate and scale. `stress` and `memory` are the state after
    the latest year: Z, and the decayed sum of past counts that eta multiplies.
    """

    mu_lambda: Floats
    alpha: Floats
    phi: Floats
    eta: Floats
    kappa: Floats
    mu_sigma: Floats
    beta: Floats
    xi: Floats
    theta: Floats | None
    stress: Floats
    memory: Floats

    @classmethod
    def at_start(cls, posterior: Posterior) -> "Draws":
        """Before the first year: no stress and no past losses."""
        columns = {name: posterior.pooled(name)[:, None] for name in posterior.parameters}
        zero = np.zeros_like(columns["xi"])
        return cls(
            mu_lambda=columns["mu_lambda"],
            alpha=columns.get("alpha", zero),
            phi=columns.get("phi", zero),
            eta=columns.get("eta", zero),
            kappa=columns.get("kappa", zero),
            mu_sigma=columns["mu_sigma"],
            beta=columns.get("beta_s", columns.get("beta", zero)),
            xi=columns["xi"],
            theta=columns.get("theta"),
            stress=zero,
            memory=zero,
        )

    @classmethod
    def after(cls, posterior: Posterior, counts: Ints) -> "Draws":
        """After the fitted years, each draw with its own last stress."""
        draws = cls.at_start(posterior)
        for count in counts:
            draws = draws.advanced(draws.stress, count)
        if posterior.stress is None:
            return draws
        return replace(draws, stress=posterior.stress[..., -1].reshape(-1, 1))

    @property
    def size(self) -> int:
        return self.xi.shape[0]

    def take(self, rows: Ints) -> "Draws":
        columns = {field.name: getattr(self, field.name) for field in fields(self)}
        return replace(self, **{name: column[rows] for name, column in columns.items() if column is not None})

    def fresh_shocks(self, rng: np.random.Generator, each: int = 1) -> tuple[Floats, Floats]:
        """A new year's frequency and severity shocks, (draw, each)."""
        if self.theta is None:
            shock = rng.standard_normal((self.size, each))
            return shock, shock
        return sample_shocks(rng, self.theta, (self.size, each))

    def stress_rate(self, frequency_shock: Floats) -> Floats:
        log_rate = self.mu_lambda + self.alpha * (self.phi * self.stress + frequency_shock)
        return np.exp(np.clip(log_rate, -10 * _LARGEST_LOG_RATE, _LARGEST_LOG_RATE))

    def rate(self, frequency_shock: Floats) -> Floats:
        return self.stress_rate(frequency_shock) + self.eta * self.memory

    def log_scale(self, severity_shock: Floats) -> Floats:
        return self.mu_sigma + self.beta * severity_shock

    def advanced(self, frequency_shock: Floats, count: Ints | int) -> "Draws":
        """The state after a year with this shock and count."""
        return replace(
            self,
            stress=self.phi * self.stress + frequency_shock,
            memory=np.exp(-self.kappa) * (self.memory + count),
        )

    def simulate(self, rng: np.random.Generator, years: int) -> tuple[Ints, Floats]:
        """Counts and loss scales of the coming years, (draw, year), from fresh shocks."""
        frequency, severity = self.fresh_shocks(rng, years)
        counts, draws = np.empty((self.size, years), dtype=np.int64), self
        for year in range(years):
            column = np.s_[:, year : year + 1]
            counts[column] = rng.poisson(draws.rate(frequency[column]))
            draws = draws.advanced(frequency[column], counts[column])
        return counts, np.exp(self.log_scale(severity))


def evenly_spaced(size: int, wanted: int) -> Ints:
    """`wanted` rows of `size`, spread over all chains; rows repeat if there are too few."""
    return np.arange(wanted, dtype=np.int64) * size // wanted
