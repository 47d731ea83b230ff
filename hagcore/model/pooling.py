"""The hierarchical prior by which a bank's cells depart from its centres: partial pooling.

    departure = bounded(spread x score),   with a standard normal score for each cell and parameter

The predictive tail is dominated by the worst values that any cell's prior allows. So the departures in alpha, beta_s
and xi are bounded. Otherwise each further cell with few losses would add capital.
"""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from scipy.special import expit, logit

from hagcore.arrays import Floats


class Pooling(NamedTuple):
    """One parameter's pooling: the name of its between-cell SD, and the bound on any cell's departure."""

    spread: str
    bound: float = math.inf

    def departure(self, unbounded: Floats) -> Floats:
        """Squash spread x score to within the bound. A small value is left nearly as it is."""
        return unbounded if math.isinf(self.bound) else self.bound * np.tanh(unbounded / self.bound)

    def unbounded(self, departure: Floats) -> Floats:
        """The inverse of `departure`."""
        if math.isinf(self.bound):
            return departure
        return self.bound * np.arctanh(np.clip(departure / self.bound, -1 + 1e-12, 1 - 1e-12))


# In the order of `CELL_PARAMETERS`. A departure is added to mu_lambda, log alpha, mu_sigma, log beta_s or `xi_logit`.
POOLING = {
    "mu_lambda": Pooling("tau_lambda"),
    "alpha": Pooling("tau_alpha", 0.7),
    "mu_sigma": Pooling("tau_sigma"),
    "beta_s": Pooling("tau_beta", 0.7),
    "xi": Pooling("tau_xi", 1.2),
}


def xi_logit(xi: Floats | float, bounds: tuple[float, ...]) -> Floats:
    """Return the logit of xi's relative position between the bounds of its prior."""
    low, high = bounds
    return logit(np.clip((xi - low) / (high - low), 1e-9, 1 - 1e-9))


def cell_parameters(
    bank: Mapping[str, float], scores: Mapping[str, Floats], xi_bounds: tuple[float, ...]
) -> dict[str, Floats]:
    """Return each cell's own parameters, given the bank's and the cells' scores. All cells have one threshold.

    The bank's `mu_lambda` is the log base rate of all cells together, if none departed from the centre.
    """
    departures = {name: each.departure(bank[each.spread] * scores[name]) for name, each in POOLING.items()}
    cells = departures["xi"].size
    low, high = xi_bounds
    return {
        "mu_lambda": bank["mu_lambda"] - math.log(cells) + departures["mu_lambda"],
        "alpha": bank["alpha"] * np.exp(departures["alpha"]),
        "mu_sigma": bank["mu_sigma"] + departures["mu_sigma"],
        "beta_s": bank["beta_s"] * np.exp(departures["beta_s"]),
        "xi": low + (high - low) * expit(xi_logit(bank["xi"], xi_bounds) + departures["xi"]),
    }
