"""Posterior draws as plain arrays."""

from dataclasses import dataclass

import numpy as np

from hagcore.arrays import Floats
from hagcore.model.parameters import ModelName


@dataclass(frozen=True, eq=False)
class Posterior:
    """Draws of one model.

    `parameters` holds every parameter of the model as (chain, draw); one that a switched-off mechanism
    pins down is constant. `stress` is Z_t and `severity_shock` is what multiplies beta or beta_s in
    log sigma_t, both as (chain, draw, year). `independent` has neither; in `shared` the severity shock is
    the stress itself, and is stored once, as `stress`.
    """

    model: ModelName
    parameters: dict[str, Floats]
    stress: Floats | None = None
    severity_shock: Floats | None = None

    def pooled(self, name: str) -> Floats:
        """One parameter's draws, chain after chain."""
        return self.parameters[name].reshape(-1)

    @property
    def share_xi_at_least_1(self) -> float:
        return float((self.parameters["xi"] >= 1).mean())


def density(draws: Floats) -> tuple[Floats, Floats]:
    """Points and heights of a histogram, smoothed with reflection so that mass piled on a bound stays there."""
    from scipy.ndimage import gaussian_filter1d

    low, high = np.quantile(draws, [0.0005, 0.9995])
    heights, edges = np.histogram(draws, 80, (low, high), density=True)
    return (edges[1:] + edges[:-1]) / 2, gaussian_filter1d(heights, 2.5, mode="reflect")
