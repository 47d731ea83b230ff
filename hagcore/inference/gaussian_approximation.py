"""A normal guess at the posterior of a shock. The sampler moves the shock's standard score under that guess.

The guess follows the parameters, so there is no funnel between a year or cell that is rich in data and a thin one.
It is a change of variables: a poor guess slows the sampler, and leaves the posterior as it is.
"""

import math
from typing import NamedTuple

from hagcore.inner_code import inner

# A Gumbel copula is tighter in its upper tail: the precision that it adds grows about so fast with the partner.
TIGHTENING = 0.6


class GaussianApproximation(NamedTuple):
    """A shock with a normal prior, of which `effect` times it is seen as `seen`, with this information.

    As slopes, each field holds the slope by that quantity.
    """

    mean: float
    precision: float
    effect: float
    observed: float
    information: float


class Dependence(NamedTuple):
    """A Gumbel copula, with the correlation of a like Gaussian one and the precision that this adds to a shock."""

    theta: float
    correlation: float
    added_precision: float
    dcorrelation_dtheta: float
    dadded_precision_dtheta: float


@inner
def from_standard_score(gaussian: GaussianApproximation, raw: float) -> tuple[float, float]:
    """The shock at this standard score, and the SD of the guess, which is the Jacobian."""
    # numba makes this power one instruction, where `math.sqrt` is a call.
    sd = 1 / (gaussian.precision + gaussian.effect**2 * gaussian.information) ** 0.5
    weighted_sum = gaussian.mean * gaussian.precision + gaussian.effect * gaussian.information * gaussian.observed
    return sd * (sd * weighted_sum + raw), sd


@inner
def approximation_gradient(
    gaussian: GaussianApproximation, raw: float, shock: float, sd: float, grad_shock: float
) -> GaussianApproximation:
    """Of a function of the shock, plus the log of the Jacobian."""
    grad_weighted_sum = grad_shock * sd**2
    grad_precision = -grad_weighted_sum * (shock - raw * sd / 2) - sd**2 / 2
    return GaussianApproximation(
        mean=grad_weighted_sum * gaussian.precision,
        precision=grad_weighted_sum * gaussian.mean + grad_precision,
        effect=gaussian.information * (grad_weighted_sum * gaussian.observed + 2 * grad_precision * gaussian.effect),
        observed=grad_weighted_sum * gaussian.effect * gaussian.information,
        information=gaussian.effect * (grad_weighted_sum * gaussian.observed + grad_precision * gaussian.effect),
    )


@inner
def dependence_at(theta: float) -> Dependence:
    angle = math.pi / 2 / theta
    correlation = math.cos(angle)
    spread = math.sin(angle)
    return Dependence(
        theta=theta,
        correlation=correlation,
        added_precision=(correlation / spread) ** 2,
        dcorrelation_dtheta=spread * angle / theta,
        dadded_precision_dtheta=2 * correlation / spread**3 * angle / theta,
    )
