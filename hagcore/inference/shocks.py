"""A run of yearly shocks as records, and the parts of the density that are the same for each such run.

The bank's shocks, a cell's frequency shocks and its severity shocks are each tied to the run before. Every step is a
short loop over the years, since a processor can then work on several years at once.
"""

import math
from typing import Any

import numpy as np

from hagcore.inference import terms
from hagcore.inference.gaussian_approximation import (
    TIGHTENING,
    Dependence,
    GaussianApproximation,
    approximation_gradient,
    from_standard_score,
)
from hagcore.inner_code import inner


def record(*names: str) -> np.dtype:
    return np.dtype([(name, np.float64) for name in names])


# A shock with its `terms.margin`, its `terms.power_sum` with a partner, and the guess that placed it.
# Each term of the density adds to `slope`.
SHOCK = record(
    *("shock", "grad", "tightening", "sd"),
    *("neg_log_cdf", "loglog_cdf", "dloglog_dshock"),
    *("log_sum", "share"),
    *GaussianApproximation._fields,
)


@inner
def approximation_given(
    partner: Any, dependence: Dependence, effect: float, observed: float, information: float
) -> GaussianApproximation:
    precision = 1 + dependence.added_precision * partner.tightening
    return GaussianApproximation(dependence.correlation * partner.shock, precision, effect, observed, information)


@inner
def place_shock(own: Any, gaussian: GaussianApproximation, raw: float) -> None:
    own["mean"], own.precision, own.effect, own.observed, own.information = gaussian
    own.shock, own.sd = from_standard_score(gaussian, raw)


@inner
def standard_normal(shocks: Any) -> float:
    """Their log-density before any tie. It starts their slopes, and gives them their margins."""
    value = 0.0
    for year in range(shocks.size):
        own = shocks[year]
        own.neg_log_cdf, own.loglog_cdf, own.dloglog_dshock = terms.margin(own.shock)
        own.grad = -own.shock
        value -= own.shock**2 / 2
    return value


@inner
def set_tightening(shocks: Any) -> None:
    """For shocks that others are guessed from."""
    for year in range(shocks.size):
        shocks[year].tightening = math.exp(TIGHTENING * shocks[year].shock)


@inner
def copula_density(partners: Any, shocks: Any, theta: float) -> tuple[float, float]:
    """The copula's log-density and its slope by theta."""
    for year in range(shocks.size):
        own = shocks[year]
        own.log_sum, own.share = terms.power_sum(partners[year].loglog_cdf, own.loglog_cdf, theta)
    value = grad_theta = 0.0
    for year in range(shocks.size):
        partner = partners[year]
        own = shocks[year]
        density, grad_partner, grad_own, grad = terms.copula(
            (partner.neg_log_cdf, partner.loglog_cdf, partner.dloglog_dshock),
            (own.neg_log_cdf, own.loglog_cdf, own.dloglog_dshock),
            (own.log_sum, own.share),
            theta,
        )
        partner.grad += grad_partner
        own.grad += grad_own
        value += density
        grad_theta += grad
    return value, grad_theta


@inner
def chain_through_approximation(
    own: Any, partner: Any, dependence: Dependence, raw: float
) -> tuple[GaussianApproximation, float]:
    """Once a shock's slope is whole: those by its guess and by the tie's theta. It adds to its partner's."""
    gaussian = GaussianApproximation(own["mean"], own.precision, own.effect, own.observed, own.information)
    grad_gaussian = approximation_gradient(gaussian, raw, own.shock, own.sd, own.grad)
    grad_added_precision = grad_gaussian.precision * partner.tightening
    partner.grad += (
        grad_gaussian.mean * dependence.correlation + grad_added_precision * dependence.added_precision * TIGHTENING
    )
    grad_theta = grad_gaussian.mean * partner.shock * dependence.dcorrelation_dtheta
    return grad_gaussian, grad_theta + grad_added_precision * dependence.dadded_precision_dtheta
