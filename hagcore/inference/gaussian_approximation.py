"""The reparameterisation of a latent shock: NUTS samples its standard score under a Gaussian approximation.

The approximation is to the shock's posterior given the parameters, and moves with them. So it acts as a centred
parameterisation where a year or a cell is rich in data, and as a non-centred one where it is not, and neither has a
funnel. It is only a change of variables: a poor approximation slows the sampler, and leaves the posterior as it is.

docs/gradient.md derives the formulas.
"""

import math
from typing import NamedTuple

from hagcore.inner_code import inner

# A Gumbel copula is tighter in its upper tail. The precision that it adds to a shock is taken to grow as exp(TIGHTENING
# x the other shock).
TIGHTENING = 0.6


class GaussianApproximation(NamedTuple):
    """A normal prior on a shock and one normal pseudo-observation, which together give a normal posterior.

        shock ~ Normal(mean, 1 / precision),    observed ~ Normal(effect x shock, 1 / information)

    The same tuple also carries a gradient, in which each field is the derivative with respect to that quantity.
    """

    mean: float
    precision: float
    effect: float
    observed: float
    information: float


class Dependence(NamedTuple):
    """A Gumbel copula's `theta`, with the Gaussian copula that stands in for it in the approximations.

    `correlation` gives the same Kendall's tau. Under it, one shock given the other has a precision of 1 +
    `added_precision`.
    """

    theta: float
    correlation: float
    added_precision: float
    dcorrelation_dtheta: float
    dadded_precision_dtheta: float


@inner
def from_standard_score(gaussian: GaussianApproximation, raw: float) -> tuple[float, float]:
    """Return the shock at the standard score `raw`, and the approximation's SD, which is the Jacobian."""
    # numba makes this power one instruction, where `math.sqrt` is a call.
    sd = 1 / (gaussian.precision + gaussian.effect**2 * gaussian.information) ** 0.5
    weighted_sum = gaussian.mean * gaussian.precision + gaussian.effect * gaussian.information * gaussian.observed
    return sd * (sd * weighted_sum + raw), sd


@inner
def approximation_gradient(
    gaussian: GaussianApproximation, raw: float, shock: float, sd: float, grad_shock: float
) -> GaussianApproximation:
    """Return the gradient of f(shock) + log(sd) with respect to the fields of `gaussian`, at a fixed `raw`.

    `shock` and `sd` are the results of `from_standard_score`, and `grad_shock` is the derivative of f.
    """
    # shock = weighted_sum / P + raw / sqrt(P) and log(sd) = -log(P) / 2, where P is the posterior precision.
    grad_weighted_sum = grad_shock * sd**2
    grad_precision = -grad_weighted_sum * (shock - raw * sd / 2) - sd**2 / 2
    # weighted_sum = mean x precision + effect x information x observed, and P = precision + effect^2 x information.
    return GaussianApproximation(
        mean=grad_weighted_sum * gaussian.precision,
        precision=grad_weighted_sum * gaussian.mean + grad_precision,
        effect=gaussian.information * (grad_weighted_sum * gaussian.observed + 2 * grad_precision * gaussian.effect),
        observed=grad_weighted_sum * gaussian.effect * gaussian.information,
        information=gaussian.effect * (grad_weighted_sum * gaussian.observed + grad_precision * gaussian.effect),
    )


@inner
def dependence_at(theta: float) -> Dependence:
    """Match a Gaussian copula to Gumbel(theta). Kendall's tau is 1 - 1 / theta, and correlation sin(pi tau / 2)."""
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
