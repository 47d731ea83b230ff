"""An expert's view of how often large losses come, and the quadrature grid for a year's expected number of them."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from hagcore.arrays import Floats
from hagcore.model.copula import partner_shock

# The grid reaches far into the upper tail of the severity shock, which produces the largest losses.
SEVERITY_SHOCKS = np.arange(-5, 9.01, 0.35)
SEVERITY_WEIGHTS = np.exp(-(SEVERITY_SHOCKS**2) / 2) / np.exp(-(SEVERITY_SHOCKS**2) / 2).sum()
_SCORES, _HERMITE_WEIGHTS = np.polynomial.hermite_e.hermegauss(10)
SCORE_WEIGHTS = _HERMITE_WEIGHTS / _HERMITE_WEIGHTS.sum()
TABLE_STEPS = 64


@dataclass(frozen=True)
class ExpertView:
    """An expert's view as pseudo-data: counts of losses in `years` imagined years, each like the year ahead.

    `between` losses lay between the two `amounts`, and `above` exceeded both. The view is about one `cell`, or about
    all losses if that is empty.
    """

    cell: str
    amounts: tuple[float, float]
    years: float
    between: float
    above: float

    def log_likelihood(self, rates: Floats) -> Floats:
        """Return each draw's Poisson log-likelihood of the view's two counts, up to a constant.

        `rates` are the expected yearly numbers of losses above the two amounts, as (draw, 2).
        """
        lower, upper = np.maximum(rates, 1e-300).T
        between = np.maximum(lower - upper, 1e-300)
        return self.between * np.log(between) + self.above * np.log(upper) - self.years * lower


@cache
def frequency_shocks() -> Floats:
    """Tabulate the frequency shock given the severity shock, as (1 / theta, severity shock, Gauss-Hermite score).

    1 / theta runs from 0 to 1 in `TABLE_STEPS` steps. The copula is symmetric, so `partner_shock` serves in either
    direction.
    """
    with np.errstate(divide="ignore"):
        thetas = TABLE_STEPS / np.arange(TABLE_STEPS + 1.0)
    shock, score = np.broadcast_arrays(SEVERITY_SHOCKS[:, None], _SCORES)
    return np.array([partner_shock(shock, score, theta) for theta in thetas])
