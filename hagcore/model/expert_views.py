"""A view on how often large losses come, and the grid of shocks over which a year's expected number is summed."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from hagcore.arrays import Floats
from hagcore.model.copula import partner_shock

# The severity shock runs far up, where the largest losses come from.
SEVERITY_SHOCKS = np.arange(-5, 9.01, 0.35)
SEVERITY_WEIGHTS = np.exp(-(SEVERITY_SHOCKS**2) / 2) / np.exp(-(SEVERITY_SHOCKS**2) / 2).sum()
_SCORES, _HERMITE_WEIGHTS = np.polynomial.hermite_e.hermegauss(10)
SCORE_WEIGHTS = _HERMITE_WEIGHTS / _HERMITE_WEIGHTS.sum()
TABLE_STEPS = 64


@dataclass(frozen=True)
class ExpertView:
    """As if `years` years like the next had shown so many losses `between` two amounts, and so many `above` both.

    It is about one `cell`, or with no name about all losses.
    """

    cell: str
    amounts: tuple[float, float]
    years: float
    between: float
    above: float

    def log_likelihood(self, rates: Floats) -> Floats:
        """`rates` are each draw's expected numbers of losses above the two amounts, as (draw, 2)."""
        lower, upper = np.maximum(rates, 1e-300).T
        between = np.maximum(lower - upper, 1e-300)
        return self.between * np.log(between) + self.above * np.log(upper) - self.years * lower


@cache
def frequency_shocks() -> Floats:
    """Given each severity shock, at each score, for 1 / theta from 0 to 1. The copula is symmetric."""
    with np.errstate(divide="ignore"):
        thetas = TABLE_STEPS / np.arange(TABLE_STEPS + 1.0)
    shock, score = np.broadcast_arrays(SEVERITY_SHOCKS[:, None], _SCORES)
    return np.array([partner_shock(shock, score, theta) for theta in thetas])
