"""One cell's log-density and gradient, given its parameters and the bank's shocks.

Its raw values are each year's frequency shock and then each year's severity shock, as scores under a `Guess`.
Its states are each year's stress and then each year's severity shock. `by_x` is the slope of the log-density by x.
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
    """Arrays of records, with one a year. All but the bank's shocks are room that each cell uses in turn."""

    bank: Any
    frequency: Any
    severity: Any
    years: Any


@inner
def work_for(bank: Any) -> Work:
    return Work(bank, np.empty(bank.size, SHOCK), np.empty(bank.size, SHOCK), np.empty(bank.size, _YEAR))


@inner
def _stress_share(count: float, excited: float) -> tuple[float, float]:
    """The share of a count that is not `excited`, kept smoothly above zero; and the slope of its log by that."""
    left = 1 - excited / count
    root = (left**2 + 2 * (1 - left) / (count + 2)) ** 0.5
    share = (left + root) / 2
    return share, -(root + left - 1 / (count + 2)) / (2 * root * count * share)


@inner
def observed_log_rate(count: float, expected: float, exposure: float, share: float) -> float:
    """What a count shows of the log of the rate from stress, which makes this `share` of the count `expected`."""
    if exposure == 0:
        return 0.0
    return math.log(share * expected / exposure) + (count / expected - 1) / share


@inner
def _fill_memory(p: Parameters, data: CellData, years: Any) -> None:
    """Each year's Hawkes memory, and the share of its count that this leaves to stress."""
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
    """From the bank's shock, and from the part of the count that past losses do not explain."""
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
        year.dobserved_dexcited = (1 - (count / expected - 1) / year.share) * exposure * year.dlog_share_dexcited
        year.past_stress = stress
        stress = p.phi * stress + work.frequency[index].shock
        year.stress = stress


@inner
def _place_severity(p: Parameters, dependence: Dependence, data: CellData, raw: Floats, work: Work) -> float:
    """Gives the log of the Jacobian of both kinds of shock."""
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
    """Their log-density, and its slopes by mu_lambda, alpha, eta and kappa."""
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
    """Their log-density, and its slopes by mu_sigma, beta_s and xi."""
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
    """The `held` slopes, plus those through the severity shocks."""
    grad_mu_sigma, grad_beta_s, grad_xi, grad_theta = grad_so_far[5:]
    for index in range(work.years.size):
        own = work.severity[index]
        grad_gaussian, grad_dependence = chain_through_approximation(own, work.frequency[index], dependence, raw[index])
        grad_raw[index] = own.grad * own.sd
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
    """The `held` slopes, plus those through the frequency shocks and the stress; and that by theta_bank.

    A year's stress moves every later one, so these are gathered from the last year back.
    """
    grad_phi, grad_mu_lambda, grad_alpha, grad_eta, grad_kappa = grad_so_far[:5]
    grad_theta_bank = 0.0
    from_later_years = data.view_gradient[-1]
    for index in range(work.years.size - 1, -1, -1):
        year = work.years[index]
        own = work.frequency[index]
        grad_stress = year.grad_stress + from_later_years
        own.grad += grad_stress
        grad_gaussian, grad_dependence = chain_through_approximation(own, work.bank[index], dependence, raw[index])
        grad_raw[index] = own.grad * own.sd
        grad_theta_bank += grad_dependence

        dinformation_dexcited = 2 * own.information * data.exposure[index] * year.dlog_share_dexcited
        grad_excited = (
            grad_gaussian.observed * year.dobserved_dexcited + grad_gaussian.information * dinformation_dexcited
        )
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
    """The log-density, its slopes by the cell's parameters, and that by theta_bank.

    It fills `by_raw` and `states`, and adds to the slope of each of the bank's shocks.
    """
    years = data.counts.size
    dependence = dependence_at(p.theta)

    _fill_memory(p, data, work.years)
    _place_frequency(p, bank_dependence, data, raw, work)
    set_tightening(work.frequency)
    value = _place_severity(p, dependence, data, raw[years:], work)
    for index in range(years):
        states[index] = work.years[index].stress
        states[years + index] = work.severity[index].shock

    value += standard_normal(work.frequency) + standard_normal(work.severity)
    to_bank, grad_bank_copula = (
        (0.0, 0.0) if bank_dependence.theta == 1 else copula_density(work.bank, work.frequency, bank_dependence.theta)
    )
    within, grad_theta = copula_density(work.frequency, work.severity, p.theta)
    counts, grad_mu_lambda, grad_alpha, grad_eta, grad_kappa = _counts(p, data, work.years)
    sizes, grad_mu_sigma, grad_beta_s, grad_xi = _excesses(p, data, work.severity)

    grad_so_far = Parameters(
        0.0, grad_mu_lambda, grad_alpha, grad_eta, grad_kappa, grad_mu_sigma, grad_beta_s, grad_xi, grad_theta
    )
    grad_so_far = _chain_through_severity(
        p, dependence, raw[years:], grad_raw[years:], work, plus_view_gradient(grad_so_far, data.view_gradient)
    )
    gradient, grad_theta_bank = _chain_through_frequency(p, bank_dependence, data, raw, grad_raw, work, grad_so_far)
    return value + to_bank + within + counts + sizes, gradient, grad_bank_copula + grad_theta_bank
