"""The log-density of a single history under each of the three models, with its gradient.

It leaves out the priors of the parameters, which `graphs` has. docs/gradient.md derives the gradient. The same sums as
a PyTensor graph, such as that of `plain_model`, take several times as long to run and to compile.
"""

import math
from typing import NamedTuple

import numpy as np

from hagcore.arrays import Floats
from hagcore.inference import terms
from hagcore.inference.cell_data import CellData, Parameters, plus_view_gradient
from hagcore.inference.cell_likelihood import cell_density, observed_log_rate, work_for
from hagcore.inference.gaussian_approximation import (
    GaussianApproximation,
    approximation_gradient,
    dependence_at,
    from_standard_score,
)
from hagcore.inference.shocks import SHOCK
from hagcore.inner_code import inner


class Density(NamedTuple):
    """A log-density, its gradients with respect to the parameters and the raw values, and the latent states.

    `states` are each year's stress, then each year's severity shock, where the model has them.
    """

    value: float
    grad_parameter: Parameters
    grad_raw: Floats
    states: Floats


@inner
def independent(p: Parameters, raw: Floats, data: CellData) -> Density:
    """The independent model: Poisson counts at one rate, GPD excesses at one scale, and no latent state."""
    sizes, grad_scale, grad_xi = terms.gpd(data.excesses, p.mu_sigma, p.xi)
    count, grad_rate = terms.counts_at_log_rate(data.excesses.size, p.mu_lambda, data.exposure.sum())
    gradient = Parameters(0.0, grad_rate, 0.0, 0.0, 0.0, grad_scale, 0.0, grad_xi, 0.0)
    return Density(sizes + count, plus_view_gradient(gradient, data.view_gradient), np.empty(0), np.empty(0))


@inner
def shared(p: Parameters, raw: Floats, data: CellData) -> Density:
    """The shared-factor model, in which one standard normal stress a year moves both the rate and the scale."""
    years = data.counts.size
    grad_raw = np.empty(years)
    states = np.empty(years)
    usual_log_scale = p.mu_sigma + math.log1p(p.xi)
    value = grad_mu_lambda = grad_alpha = grad_mu_sigma = grad_beta = grad_xi = 0.0
    first_loss = 0
    for year in range(years):
        count = data.counts[year]
        # The excesses update the stress's N(0, 1) prior. The result is the approximation's prior, and the count is its
        # observation.
        observed_scale = data.log_scale[year] - usual_log_scale
        scale_information = data.scale_information[year]
        precision = 1 + p.beta_s**2 * scale_information
        gaussian = GaussianApproximation(
            mean=p.beta_s * scale_information * observed_scale / precision,
            precision=precision,
            effect=p.alpha,
            observed=observed_log_rate(count, data.expected_count[year], data.exposure[year], 1.0) - p.mu_lambda,
            information=data.rate_information[year],
        )
        stress, sd = from_standard_score(gaussian, raw[year])

        excesses = data.excesses[first_loss : first_loss + int(count)]
        counts, grad_rate = terms.counts_at_log_rate(count, p.mu_lambda + p.alpha * stress, data.exposure[year])
        sizes, grad_scale, grad_shape = terms.gpd(excesses, p.mu_sigma + p.beta_s * stress, p.xi)
        value += counts + sizes - stress**2 / 2 + math.log(sd)

        grad_stress = grad_rate * p.alpha + grad_scale * p.beta_s - stress
        grad_gaussian = approximation_gradient(gaussian, raw[year], stress, sd, grad_stress)
        # mean = weighted_sum / precision, where weighted_sum = beta_s x scale_information x observed_scale.
        grad_weighted_sum = grad_gaussian.mean * scale_information / precision
        grad_precision = grad_gaussian.precision - grad_gaussian.mean * gaussian.mean / precision
        grad_mu_lambda += grad_rate - grad_gaussian.observed
        grad_alpha += grad_rate * stress + grad_gaussian.effect
        grad_mu_sigma += grad_scale - grad_weighted_sum * p.beta_s
        grad_beta += (
            grad_scale * stress + grad_weighted_sum * observed_scale + grad_precision * 2 * p.beta_s * scale_information
        )
        grad_xi += grad_shape - grad_weighted_sum * p.beta_s / (1 + p.xi)
        grad_raw[year] = grad_stress * sd
        states[year] = stress
        first_loss += int(count)
    gradient = Parameters(0.0, grad_mu_lambda, grad_alpha, 0.0, 0.0, grad_mu_sigma, grad_beta, grad_xi, 0.0)
    return Density(value, plus_view_gradient(gradient, data.view_gradient), grad_raw, states)


@inner
def hag(p: Parameters, raw: Floats, data: CellData) -> Density:
    """The full model for a single history: the density of one cell that is independent of any bank's shock."""
    grad_raw = np.empty(raw.size)
    states = np.empty(raw.size)
    no_bank = np.zeros(data.counts.size, SHOCK)
    value, gradient, _ = cell_density(p, dependence_at(1.0), work_for(no_bank), data, raw, grad_raw, states)
    return Density(value, gradient, grad_raw, states)
