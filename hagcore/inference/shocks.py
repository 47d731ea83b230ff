"""Series of yearly shocks, and the parts of the log-density that are the same for every such series.

A copula links a cell's frequency shocks to the bank's shocks, and another links its severity shocks to its frequency
shocks. The series that a shock is conditioned on is called its partner. docs/gradient.md has the derivation.

Each step is its own short loop over the years, which lets the processor work on several years at once.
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


# One year's shock, with the results of `terms.margin` and `terms.power_sum`, and its Gaussian approximation.
# `grad` accumulates the derivative of the log-density with respect to the shock.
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
    """Build a shock's Gaussian approximation, whose prior is its approximate distribution given its partner."""
    precision = 1 + dependence.added_precision * partner.tightening
    return GaussianApproximation(dependence.correlation * partner.shock, precision, effect, observed, information)


@inner
def place_shock(own: Any, gaussian: GaussianApproximation, raw: float) -> None:
    """Store in the record `own` the approximation, its SD, and the shock at the standard score `raw`."""
    own["mean"], own.precision, own.effect, own.observed, own.information = gaussian
    own.shock, own.sd = from_standard_score(gaussian, raw)


@inner
def standard_normal(shocks: Any) -> float:
    """Return the shocks' standard normal log-density. Also start each one's `grad`, and fill in its margin."""
    value = 0.0
    for year in range(shocks.size):
        own = shocks[year]
        own.neg_log_cdf, own.loglog_cdf, own.dloglog_dshock = terms.margin(own.shock)
        own.grad = -own.shock
        value -= own.shock**2 / 2
    return value


@inner
def set_tightening(shocks: Any) -> None:
    """Store the factor by which each shock scales the precision that the copula adds to a shock that depends on it."""
    for year in range(shocks.size):
        shocks[year].tightening = math.exp(TIGHTENING * shocks[year].shock)


@inner
def copula_density(partners: Any, shocks: Any, theta: float) -> tuple[float, float]:
    """Return the copula's log-density over all years and its derivative in theta, and add to both series' `grad`."""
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
    """Pass a shock's gradient back through its Gaussian approximation, once `own.grad` has all its terms.

    Add the part that reaches the partner to `partner.grad`. Return the gradient with respect to the approximation's
    fields, and the part that reaches the copula's theta.
    """
    gaussian = GaussianApproximation(own["mean"], own.precision, own.effect, own.observed, own.information)
    grad_gaussian = approximation_gradient(gaussian, raw, own.shock, own.sd, own.grad)
    # mean = correlation x partner.shock, and precision = 1 + added_precision x exp(TIGHTENING x partner.shock).
    grad_added_precision = grad_gaussian.precision * partner.tightening
    partner.grad += (
        grad_gaussian.mean * dependence.correlation + grad_added_precision * dependence.added_precision * TIGHTENING
    )
    grad_theta = grad_gaussian.mean * partner.shock * dependence.dcorrelation_dtheta
    return grad_gaussian, grad_theta + grad_added_precision * dependence.dadded_precision_dtheta
