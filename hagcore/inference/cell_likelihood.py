"""One cell's log-density and gradient, given its parameters and the bank's shocks.

Its raw values are each year's frequency shock and then each year's severity shock, as scores under a `Guess`.
Its states are each year's stress and then each year's severity shock. `by_x` is the slope of the log-density by x.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from hagcore.arrays import Floats
from hagcore.inference import terms
from hagcore.inference.cell_data import CellData, Parameters, pulled
from hagcore.inference.guess import Tie, tie_at
from hagcore.inference.shocks import SHOCK, guess_given, put, record, standard_normal, through_guess, tied, tighten
from hagcore.inner_code import inner

_YEAR = record(
    *("past_stress", "stress", "memory", "memory_by_kappa"),
    *("share", "log_share_slope", "seen_by_excited", "by_stress"),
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
def log_rate_seen(count: float, expected: float, exposure: float, share: float) -> float:
    """What a count shows of the log of the rate from stress, which makes this `share` of the count `expected`."""
    if exposure == 0:
        return 0.0
    return math.log(share * expected / exposure) + (count / expected - 1) / share


@inner
def _remember(p: Parameters, data: CellData, years: Any) -> None:
    """Each year's Hawkes memory, and the share of its count that this leaves to stress."""
    decay = math.exp(-p.kappa)
    memory = memory_by_kappa = 0.0
    for index in range(years.size):
        year = years[index]
        exposure = data.exposure[index]
        year.memory = memory
        year.memory_by_kappa = memory_by_kappa
        year.share, year.log_share_slope = _stress_share(data.expected_count[index], exposure * p.eta * memory)
        full_count = data.counts[index] / exposure if exposure else 0.0
        memory, memory_by_kappa = terms.memory(memory, memory_by_kappa, full_count, decay)


@inner
def _place_frequency(p: Parameters, tie: Tie, data: CellData, raw: Floats, work: Work) -> None:
    """From the bank's shock, and from the part of the count that past losses do not explain."""
    stress = 0.0
    for index in range(work.years.size):
        year = work.years[index]
        count = data.counts[index]
        expected = data.expected_count[index]
        exposure = data.exposure[index]
        seen = log_rate_seen(count, expected, exposure, year.share) - p.mu_lambda - p.alpha * p.phi * stress
        information = data.rate_information[index] * year.share**2
        put(work.frequency[index], guess_given(work.bank[index], tie, p.alpha, seen, information), raw[index])
        year.seen_by_excited = (1 - (count / expected - 1) / year.share) * exposure * year.log_share_slope
        year.past_stress = stress
        stress = p.phi * stress + work.frequency[index].shock
        year.stress = stress


@inner
def _place_severity(p: Parameters, tie: Tie, data: CellData, raw: Floats, work: Work) -> float:
    """Gives the log of the Jacobian of both kinds of shock."""
    usual_log_scale = p.mu_sigma + math.log1p(p.xi)
    log_jacobian = 0.0
    for index in range(work.years.size):
        partner = work.frequency[index]
        seen = data.log_scale[index] - usual_log_scale
        put(work.severity[index], guess_given(partner, tie, p.beta_s, seen, data.scale_information[index]), raw[index])
        log_jacobian += math.log(partner.sd * work.severity[index].sd)
    return log_jacobian


@inner
def _counts(p: Parameters, data: CellData, years: Any) -> tuple[float, float, float, float, float]:
    """Their log-density, and its slopes by mu_lambda, alpha, eta and kappa."""
    value = by_mu_lambda = by_alpha = by_eta = by_kappa = 0.0
    for index in range(years.size):
        year = years[index]
        stress_rate = math.exp(p.mu_lambda + p.alpha * year.stress)
        density, by_rate = terms.counts(data.counts[index], stress_rate + p.eta * year.memory, data.exposure[index])
        value += density
        by_mu_lambda += by_rate * stress_rate
        by_alpha += by_rate * stress_rate * year.stress
        by_eta += by_rate * year.memory
        by_kappa += by_rate * p.eta * year.memory_by_kappa
        year.by_stress = by_rate * stress_rate * p.alpha
    return value, by_mu_lambda, by_alpha, by_eta, by_kappa


@inner
def _excesses(p: Parameters, data: CellData, severity: Any) -> tuple[float, float, float, float]:
    """Their log-density, and its slopes by mu_sigma, beta_s and xi."""
    value = by_mu_sigma = by_beta_s = by_xi = 0.0
    first_loss = 0
    for index in range(severity.size):
        own = severity[index]
        excesses = data.excesses[first_loss : first_loss + int(data.counts[index])]
        density, by_log_scale, by_shape = terms.gpd(excesses, p.mu_sigma + p.beta_s * own.shock, p.xi)
        value += density
        by_mu_sigma += by_log_scale
        by_beta_s += by_log_scale * own.shock
        by_xi += by_shape
        own.slope += by_log_scale * p.beta_s
        first_loss += excesses.size
    return value, by_mu_sigma, by_beta_s, by_xi


@inner
def _through_severity(p: Parameters, tie: Tie, raw: Floats, by_raw: Floats, work: Work, held: Parameters) -> Parameters:
    """The `held` slopes, plus those through the severity shocks."""
    by_mu_sigma, by_beta_s, by_xi, by_theta = held[5:]
    for index in range(work.years.size):
        own = work.severity[index]
        by_guess, by_tie = through_guess(own, work.frequency[index], tie, raw[index])
        by_raw[index] = own.slope * own.sd
        by_mu_sigma -= by_guess.seen
        by_beta_s += by_guess.effect
        by_xi -= by_guess.seen / (1 + p.xi)
        by_theta += by_tie
    return Parameters(*held[:5], by_mu_sigma, by_beta_s, by_xi, by_theta)


@inner
def _through_frequency(
    p: Parameters, tie: Tie, data: CellData, raw: Floats, by_raw: Floats, work: Work, held: Parameters
) -> tuple[Parameters, float]:
    """The `held` slopes, plus those through the frequency shocks and the stress; and that by theta_bank.

    A year's stress moves every later one, so these are gathered from the last year back.
    """
    by_phi, by_mu_lambda, by_alpha, by_eta, by_kappa = held[:5]
    by_bank = 0.0
    from_later_years = data.pull[-1]
    for index in range(work.years.size - 1, -1, -1):
        year = work.years[index]
        own = work.frequency[index]
        by_stress = year.by_stress + from_later_years
        own.slope += by_stress
        by_guess, by_tie = through_guess(own, work.bank[index], tie, raw[index])
        by_raw[index] = own.slope * own.sd
        by_bank += by_tie

        information_by_excited = 2 * own.information * data.exposure[index] * year.log_share_slope
        by_excited = by_guess.seen * year.seen_by_excited + by_guess.information * information_by_excited
        by_carried_stress = by_stress - by_guess.seen * p.alpha
        by_phi += by_carried_stress * year.past_stress
        by_mu_lambda -= by_guess.seen
        by_alpha += by_guess.effect - by_guess.seen * p.phi * year.past_stress
        by_eta += by_excited * year.memory
        by_kappa += by_excited * p.eta * year.memory_by_kappa
        from_later_years = by_carried_stress * p.phi
    return Parameters(by_phi, by_mu_lambda, by_alpha, by_eta, by_kappa, *held[5:]), by_bank


@inner
def cell_density(
    p: Parameters, bank_tie: Tie, work: Work, data: CellData, raw: Floats, by_raw: Floats, states: Floats
) -> tuple[float, Parameters, float]:
    """The log-density, its slopes by the cell's parameters, and that by theta_bank.

    It fills `by_raw` and `states`, and adds to the slope of each of the bank's shocks.
    """
    years = data.counts.size
    tie = tie_at(p.theta)

    _remember(p, data, work.years)
    _place_frequency(p, bank_tie, data, raw, work)
    tighten(work.frequency)
    value = _place_severity(p, tie, data, raw[years:], work)
    for index in range(years):
        states[index] = work.years[index].stress
        states[years + index] = work.severity[index].shock

    value += standard_normal(work.frequency) + standard_normal(work.severity)
    to_bank, held_by_bank = (0.0, 0.0) if bank_tie.theta == 1 else tied(work.bank, work.frequency, bank_tie.theta)
    within, by_theta = tied(work.frequency, work.severity, p.theta)
    counts, by_mu_lambda, by_alpha, by_eta, by_kappa = _counts(p, data, work.years)
    sizes, by_mu_sigma, by_beta_s, by_xi = _excesses(p, data, work.severity)

    held = Parameters(0.0, by_mu_lambda, by_alpha, by_eta, by_kappa, by_mu_sigma, by_beta_s, by_xi, by_theta)
    held = _through_severity(p, tie, raw[years:], by_raw[years:], work, pulled(held, data.pull))
    slopes, by_bank = _through_frequency(p, bank_tie, data, raw, by_raw, work, held)
    return value + to_bank + within + counts + sizes, slopes, held_by_bank + by_bank
