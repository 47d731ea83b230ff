"""One cell's log-density and gradient under the full model, given its parameters and the bank's shocks.

The sampler moves the `raw` values: each year's frequency shock and then each year's severity shock, as standard scores
under a `GaussianApproximation`. The `states` are each year's stress and then each year's severity shock.

`grad_x` is the derivative of the log-density with respect to x, and `da_db` that of a with respect to b.
docs/gradient.md derives each step.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from hagcore.arrays import Floats
from hagcore.inference import terms
from hagcore.inference.cell_data import CellData, Parameters, plus_view_gradient
from hagcore.inference.gaussian_approximation import Dependence, dependence_at
from hagcore.inference.shocks import (
    SHOCK,
    approximation_given,
    chain_through_approximation,
    copula_density,
    place_shock,
    record,
    set_tightening,
    standard_normal,
)
from hagcore.inner_code import inner

_YEAR = record(
    *("past_stress", "stress", "memory", "dmemory_dkappa"),
    *("share", "dlog_share_dexcited", "dobserved_dexcited", "grad_stress"),
)


class Work(NamedTuple):
    """Arrays with one record a year: the bank's shocks, and scratch space that each cell overwrites in turn."""

    bank: Any
    frequency: Any
    severity: Any
    years: Any


@inner
def work_for(bank: Any) -> Work:
    return Work(bank, np.empty(bank.size, SHOCK), np.empty(bank.size, SHOCK), np.empty(bank.size, _YEAR))


@inner
def _stress_share(count: float, excited: float) -> tuple[float, float]:
    """Return the share of an expected count that comes from stress, and the derivative of its log in `excited`.

    `excited` is the number of losses that self-excitation accounts for. The share is 1 - excited / count, smoothed so
    that it stays above zero.
    """
    left = 1 - excited / count
    root = (left**2 + 2 * (1 - left) / (count + 2)) ** 0.5
    share = (left + root) / 2
    return share, -(root + left - 1 / (count + 2)) / (2 * root * count * share)


@inner
def observed_log_rate(count: float, expected: float, exposure: float, share: float) -> float:
    """Estimate the log of the rate from stress from one year's count, by a Newton step from the `expected` count.

    `share` is the part of the expected count that comes from stress. A year with no exposure gives zero.
    """
    if exposure == 0:
        return 0.0
    return math.log(share * expected / exposure) + (count / expected - 1) / share


@inner
def _fill_memory(p: Parameters, data: CellData, years: Any) -> None:
    """Store each year's Hawkes memory, and the share of its expected count that self-excitation leaves to stress."""
    decay = math.exp(-p.kappa)
    memory = dmemory_dkappa = 0.0
    for index in range(years.size):
        year = years[index]
        exposure = data.exposure[index]
        year.memory = memory
        year.dmemory_dkappa = dmemory_dkappa
        year.share, year.dlog_share_dexcited = _stress_share(data.expected_count[index], exposure * p.eta * memory)
        full_count = data.counts[index] / exposure if exposure else 0.0
        memory, dmemory_dkappa = terms.memory(memory, dmemory_dkappa, full_count, decay)


@inner
def _place_frequency(p: Parameters, dependence: Dependence, data: CellData, raw: Floats, work: Work) -> None:
    """Turn raw values into frequency shocks and stress, year by year.

    Each shock's approximation uses the bank's shock, and the part of the count that past losses do not explain.
    """
    stress = 0.0
    for index in range(work.years.size):
        year = work.years[index]
        count = data.counts[index]
        expected = data.expected_count[index]
        exposure = data.exposure[index]
        observed = observed_log_rate(count, expected, exposure, year.share) - p.mu_lambda - p.alpha * p.phi * stress
        information = data.rate_information[index] * year.share**2
        place_shock(
            work.frequency[index],
            approximation_given(work.bank[index], dependence, p.alpha, observed, information),
            raw[index],
        )
        # With respect to the excited rate eta x memory, which the exposure turns into the count that the share uses.
        year.dobserved_dexcited = (1 - (count / expected - 1) / year.share) * exposure * year.dlog_share_dexcited
        year.past_stress = stress
        stress = p.phi * stress + work.frequency[index].shock
        year.stress = stress


@inner
def _place_severity(p: Parameters, dependence: Dependence, data: CellData, raw: Floats, work: Work) -> float:
    """Turn raw values into severity shocks. Return the log Jacobian of the frequency and severity shocks together."""
    # Unlike that of sigma itself, the estimate of sigma (1 + xi) is uncorrelated with that of xi.
    usual_log_scale = p.mu_sigma + math.log1p(p.xi)
    log_jacobian = 0.0
    for index in range(work.years.size):
        partner = work.frequency[index]
        observed = data.log_scale[index] - usual_log_scale
        place_shock(
            work.severity[index],
            approximation_given(partner, dependence, p.beta_s, observed, data.scale_information[index]),
            raw[index],
        )
        log_jacobian += math.log(partner.sd * work.severity[index].sd)
    return log_jacobian


@inner
def _counts(p: Parameters, data: CellData, years: Any) -> tuple[float, float, float, float, float]:
    """Return the counts' log-likelihood, and its derivatives in mu_lambda, alpha, eta and kappa.

    The derivative with respect to each year's stress is stored in its `grad_stress`.
    """
    value = grad_mu_lambda = grad_alpha = grad_eta = grad_kappa = 0.0
    for index in range(years.size):
        year = years[index]
        stress_rate = math.exp(p.mu_lambda + p.alpha * year.stress)
        density, grad_rate = terms.counts(data.counts[index], stress_rate + p.eta * year.memory, data.exposure[index])
        value += density
        grad_mu_lambda += grad_rate * stress_rate
        grad_alpha += grad_rate * stress_rate * year.stress
        grad_eta += grad_rate * year.memory
        grad_kappa += grad_rate * p.eta * year.dmemory_dkappa
        year.grad_stress = grad_rate * stress_rate * p.alpha
    return value, grad_mu_lambda, grad_alpha, grad_eta, grad_kappa


@inner
def _excesses(p: Parameters, data: CellData, severity: Any) -> tuple[float, float, float, float]:
    """Return the excesses' log-likelihood, and its derivatives in mu_sigma, beta_s and xi.

    The derivative with respect to each severity shock is added to its `grad`.
    """
    value = grad_mu_sigma = grad_beta_s = grad_xi = 0.0
    first_loss = 0
    for index in range(severity.size):
        own = severity[index]
        excesses = data.excesses[first_loss : first_loss + int(data.counts[index])]
        density, grad_log_scale, grad_shape = terms.gpd(excesses, p.mu_sigma + p.beta_s * own.shock, p.xi)
        value += density
        grad_mu_sigma += grad_log_scale
        grad_beta_s += grad_log_scale * own.shock
        grad_xi += grad_shape
        own.grad += grad_log_scale * p.beta_s
        first_loss += excesses.size
    return value, grad_mu_sigma, grad_beta_s, grad_xi


@inner
def _chain_through_severity(
    p: Parameters, dependence: Dependence, raw: Floats, grad_raw: Floats, work: Work, grad_so_far: Parameters
) -> Parameters:
    """Add the gradient that reaches the cell's parameters through its severity shocks to `grad_so_far`.

    Also fill the severity shocks' `grad_raw`, and add to the `grad` of the frequency shocks that they depend on.
    """
    grad_mu_sigma, grad_beta_s, grad_xi, grad_theta = grad_so_far[5:]
    for index in range(work.years.size):
        own = work.severity[index]
        grad_gaussian, grad_dependence = chain_through_approximation(own, work.frequency[index], dependence, raw[index])
        grad_raw[index] = own.grad * own.sd
        # observed = log_scale - mu_sigma - log(1 + xi), and effect = beta_s.
        grad_mu_sigma -= grad_gaussian.observed
        grad_beta_s += grad_gaussian.effect
        grad_xi -= grad_gaussian.observed / (1 + p.xi)
        grad_theta += grad_dependence
    return Parameters(*grad_so_far[:5], grad_mu_sigma, grad_beta_s, grad_xi, grad_theta)


@inner
def _chain_through_frequency(
    p: Parameters,
    dependence: Dependence,
    data: CellData,
    raw: Floats,
    grad_raw: Floats,
    work: Work,
    grad_so_far: Parameters,
) -> tuple[Parameters, float]:
    """Add the gradient that reaches the cell's parameters through its frequency shocks and stress to `grad_so_far`.

    Return that sum, and the part that reaches theta_bank. Also fill the frequency shocks' `grad_raw`, and add to the
    `grad` of the bank's shocks. A year's stress moves every later year's, so the loop runs from the last year back.
    """
    grad_phi, grad_mu_lambda, grad_alpha, grad_eta, grad_kappa = grad_so_far[:5]
    grad_theta_bank = 0.0
    # The experts' term depends on the last stress as a later year would.
    from_later_years = data.view_gradient[-1]
    for index in range(work.years.size - 1, -1, -1):
        year = work.years[index]
        own = work.frequency[index]
        grad_stress = year.grad_stress + from_later_years
        own.grad += grad_stress
        grad_gaussian, grad_dependence = chain_through_approximation(own, work.bank[index], dependence, raw[index])
        grad_raw[index] = own.grad * own.sd
        grad_theta_bank += grad_dependence

        # The excited rate eta x memory sets the share, which is in both the observation and its information.
        dinformation_dexcited = 2 * own.information * data.exposure[index] * year.dlog_share_dexcited
        grad_excited = (
            grad_gaussian.observed * year.dobserved_dexcited + grad_gaussian.information * dinformation_dexcited
        )
        # phi x past_stress is added to this year's stress, and alpha times it is subtracted from the observation.
        grad_carried_stress = grad_stress - grad_gaussian.observed * p.alpha
        grad_phi += grad_carried_stress * year.past_stress
        grad_mu_lambda -= grad_gaussian.observed
        grad_alpha += grad_gaussian.effect - grad_gaussian.observed * p.phi * year.past_stress
        grad_eta += grad_excited * year.memory
        grad_kappa += grad_excited * p.eta * year.dmemory_dkappa
        from_later_years = grad_carried_stress * p.phi
    return Parameters(grad_phi, grad_mu_lambda, grad_alpha, grad_eta, grad_kappa, *grad_so_far[5:]), grad_theta_bank


@inner
def cell_density(
    p: Parameters,
    bank_dependence: Dependence,
    work: Work,
    data: CellData,
    raw: Floats,
    grad_raw: Floats,
    states: Floats,
) -> tuple[float, Parameters, float]:
    """Return the cell's log-density, its gradient in the cell's parameters, and its derivative in theta_bank.

    Also fill `grad_raw` and `states`, and add to the `grad` of each of the bank's shocks.
    """
    years = data.counts.size
    dependence = dependence_at(p.theta)

    # Forward: from raw values to shocks.
    _fill_memory(p, data, work.years)
    _place_frequency(p, bank_dependence, data, raw, work)
    set_tightening(work.frequency)
    value = _place_severity(p, dependence, data, raw[years:], work)
    for index in range(years):
        states[index] = work.years[index].stress
        states[years + index] = work.severity[index].shock

    # Each term of the density, with its derivatives at fixed shocks.
    value += standard_normal(work.frequency) + standard_normal(work.severity)
    to_bank, grad_bank_copula = (
        (0.0, 0.0) if bank_dependence.theta == 1 else copula_density(work.bank, work.frequency, bank_dependence.theta)
    )
    within, grad_theta = copula_density(work.frequency, work.severity, p.theta)
    counts, grad_mu_lambda, grad_alpha, grad_eta, grad_kappa = _counts(p, data, work.years)
    sizes, grad_mu_sigma, grad_beta_s, grad_xi = _excesses(p, data, work.severity)

    # Backward: from the shocks to the parameters and raw values that placed them.
    grad_so_far = Parameters(
        0.0, grad_mu_lambda, grad_alpha, grad_eta, grad_kappa, grad_mu_sigma, grad_beta_s, grad_xi, grad_theta
    )
    grad_so_far = _chain_through_severity(
        p, dependence, raw[years:], grad_raw[years:], work, plus_view_gradient(grad_so_far, data.view_gradient)
    )
    gradient, grad_theta_bank = _chain_through_frequency(p, bank_dependence, data, raw, grad_raw, work, grad_so_far)
    return value + to_bank + within + counts + sizes, gradient, grad_bank_copula + grad_theta_bank
