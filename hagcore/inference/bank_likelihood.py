"""A bank's log-density and gradient: its shocks, its cells' departures from the centres, and each cell's own density.

The raw values are the bank's shock in each year, then for each cell its `CELL_PARAMETERS` and its yearly values. The
states have the same layout, in natural units. Each raw value is chosen to be nearly independent of the rest:

- In place of the centre of the log rate, the sampler moves what the counts show: that centre with the losses that it
  triggers and with the lasting part of the bank's shocks. It moves the scale's centre with a factor of 1 + xi.
- A cell's departure from a centre is a standard score under a `Guess`, as its shocks are.
"""

import math
from typing import NamedTuple

import numpy as np

from hagcore.arrays import Floats
from hagcore.inference.cell_data import FIRST_CELL, PER_CELL, CellEstimates, Header, Parameters, header_of, next_cell
from hagcore.inference.cell_likelihood import cell_density, work_for
from hagcore.inference.gaussian_approximation import (
    GaussianApproximation,
    approximation_gradient,
    dependence_at,
    from_standard_score,
)
from hagcore.inference.shocks import SHOCK, set_tightening, standard_normal
from hagcore.inner_code import inner
from hagcore.model.pooling import POOLING

# Arrays of the pooled parameters are in this order.
_RATE, _ALPHA, _SCALE, _BETA, _XI = range(PER_CELL)
_BOUNDS = tuple(each.bound for each in POOLING.values())


class BankParameters(NamedTuple):
    """Values, or slopes by them."""

    phi: float
    eta: float
    kappa: float
    theta: float
    theta_bank: float
    mu_lambda: float
    alpha: float
    mu_sigma: float
    beta_s: float
    xi: float
    tau_lambda: float
    tau_alpha: float
    tau_sigma: float
    tau_beta: float
    tau_xi: float


@inner
def log_untriggered(eta: float, kappa: float, years: int) -> tuple[float, float, float]:
    """The log of the share of a steady count that past losses do not explain, and its slopes by eta and kappa."""
    memory = dmemory_dkappa = 0.0
    for lag in range(1, years):
        weight = (1 - lag / years) * np.exp(-kappa * lag)
        memory = memory + weight
        dmemory_dkappa = dmemory_dkappa - lag * weight
    share = 1 - eta * memory
    return np.log(share), -memory / share, -eta * dmemory_dkappa / share


@inner
def lasting_stress(phi: float, first_shock: float, later_shocks: float, years: int) -> tuple[float, float, float]:
    """The constant stress that best explains the shocks, by least squares, from the first and the sum of the others.

    Counts cannot tell it from a higher base rate. Also gives its slopes by phi and by the first shock.
    """
    dstress_dfirst = 1 / (1 + (years - 1) * (1 - phi) ** 2)
    stress = (first_shock + (1 - phi) * later_shocks) * dstress_dfirst
    return stress, (2 * (years - 1) * (1 - phi) * stress - later_shocks) * dstress_dfirst, dstress_dfirst


class _Hierarchy(NamedTuple):
    """For each pooled parameter, its centre as the sampler has it and its spread. Each cell adds to their slopes."""

    centres: Floats
    spreads: Floats
    grad_centres: Floats
    grad_spreads: Floats


class _Departure(NamedTuple):
    """A cell's departure from a centre is `size`, the bounded spread times `score`."""

    score: float
    sd: float
    size: float
    dsize_dunbounded: float


@inner
def _departure(gaussian: GaussianApproximation, raw: float, bound: float) -> _Departure:
    score, sd = from_standard_score(gaussian, raw)
    unbounded = gaussian.effect * score
    if bound == math.inf:
        return _Departure(score, sd, unbounded, 1.0)
    share = math.tanh(unbounded / bound)
    return _Departure(score, sd, bound * share, 1 - share**2)


@inner
def _departure_approximation(hierarchy: _Hierarchy, estimates: CellEstimates, which: int) -> GaussianApproximation:
    return GaussianApproximation(
        0.0,
        1.0,
        hierarchy.spreads[which],
        estimates.observed[which] - hierarchy.centres[which],
        estimates.information[which],
    )


@inner
def _cell_parameters(
    natural: BankParameters, header: Header, hierarchy: _Hierarchy, estimates: CellEstimates, raw: Floats
) -> Parameters:
    departures = np.empty(PER_CELL)
    for which in range(PER_CELL):
        departures[which] = _departure(
            _departure_approximation(hierarchy, estimates, which), raw[which], _BOUNDS[which]
        ).size
    xi_place = 1 / (1 + math.exp(-hierarchy.centres[_XI] - departures[_XI]))
    return Parameters(
        phi=natural.phi,
        mu_lambda=natural.mu_lambda - math.log(header.cells) + departures[_RATE],
        alpha=natural.alpha * math.exp(departures[_ALPHA]),
        eta=natural.eta,
        kappa=natural.kappa,
        mu_sigma=natural.mu_sigma + departures[_SCALE],
        beta_s=natural.beta_s * math.exp(departures[_BETA]),
        xi=header.lowest_xi + (header.highest_xi - header.lowest_xi) * xi_place,
        theta=natural.theta,
    )


@inner
def _dxi_dlogit(header: Header, xi: float) -> float:
    return (xi - header.lowest_xi) * (header.highest_xi - xi) / (header.highest_xi - header.lowest_xi)


@inner
def _departures_density(
    p: Parameters,
    grad: Parameters,
    header: Header,
    hierarchy: _Hierarchy,
    estimates: CellEstimates,
    raw: Floats,
    grad_raw: Floats,
) -> float:
    """The log-density of a cell's scores. It chains the slopes `by` its parameters into `by_raw` and the pool."""
    grad_departures = (
        grad.mu_lambda,
        grad.alpha * p.alpha,
        grad.mu_sigma,
        grad.beta_s * p.beta_s,
        grad.xi * _dxi_dlogit(header, p.xi),
    )
    value = 0.0
    for which in range(PER_CELL):
        gaussian = _departure_approximation(hierarchy, estimates, which)
        departure = _departure(gaussian, raw[which], _BOUNDS[which])
        value += math.log(departure.sd) - departure.score**2 / 2
        grad_unbounded = grad_departures[which] * departure.dsize_dunbounded
        grad_score = grad_unbounded * hierarchy.spreads[which] - departure.score
        grad_gaussian = approximation_gradient(gaussian, raw[which], departure.score, departure.sd, grad_score)
        grad_raw[which] = grad_score * departure.sd
        hierarchy.grad_centres[which] += grad_departures[which] - grad_gaussian.observed
        hierarchy.grad_spreads[which] += grad_unbounded * departure.score + grad_gaussian.effect
    return value


@inner
def _hierarchy(sampled: BankParameters, header: Header) -> _Hierarchy:
    xi_logit = math.log((sampled.xi - header.lowest_xi) / (header.highest_xi - sampled.xi))
    centres = (sampled.mu_lambda, math.log(sampled.alpha), sampled.mu_sigma, math.log(sampled.beta_s), xi_logit)
    spreads = (sampled.tau_lambda, sampled.tau_alpha, sampled.tau_sigma, sampled.tau_beta, sampled.tau_xi)
    return _Hierarchy(np.array(centres), np.array(spreads), np.zeros(PER_CELL), np.zeros(PER_CELL))


@inner
def bank(
    sampled: BankParameters, raw: Floats, series: Floats
) -> tuple[float, BankParameters, Floats, Floats, BankParameters]:
    """The log-density, its slopes by `sampled` and by `raw`, the states, and the parameters in natural units."""
    header = header_of(series)
    years = int(header.years)
    grad_raw = np.empty(raw.size)
    states = np.empty(raw.size)
    shocks = np.empty(years, SHOCK)
    for year in range(years):
        shocks[year].shock = raw[year]
    set_tightening(shocks)
    dependence = dependence_at(sampled.theta_bank)

    # The centres of the log rate and the log scale, with their priors.
    untriggered, duntriggered_deta, duntriggered_dkappa = log_untriggered(sampled.eta, sampled.kappa, years)
    later_shocks = 0.0
    for year in range(1, years):
        later_shocks += raw[year]
    lasting, dlasting_dphi, dlasting_dfirst = lasting_stress(sampled.phi, raw[0], later_shocks, years)
    mu_lambda = sampled.mu_lambda + untriggered - sampled.alpha * dependence.correlation * lasting
    mu_sigma = sampled.mu_sigma - math.log1p(sampled.xi)
    rate_score = (mu_lambda - header.rate_mean) / header.rate_sd
    scale_score = (mu_sigma - header.scale_mean) / header.scale_sd
    value = standard_normal(shocks) - (rate_score**2 + scale_score**2) / 2
    grad_mu_lambda = -rate_score / header.rate_sd
    grad_mu_sigma = -scale_score / header.scale_sd
    natural = BankParameters(*sampled[:5], mu_lambda, sampled.alpha, mu_sigma, *sampled[8:])

    # The cells.
    hierarchy = _hierarchy(sampled, header)
    work = work_for(shocks)
    grad_phi = grad_eta = grad_kappa = grad_theta = grad_theta_bank = 0.0
    start = FIRST_CELL
    for first in range(years, raw.size, PER_CELL + 2 * years):
        own = slice(first, first + PER_CELL)
        yearly = slice(first + PER_CELL, first + PER_CELL + 2 * years)
        estimates, data, start = next_cell(series, start)
        p = _cell_parameters(natural, header, hierarchy, estimates, raw[own])
        cell_value, grad, grad_dependence = cell_density(
            p, dependence, work, data, raw[yearly], grad_raw[yearly], states[yearly]
        )
        value += cell_value + _departures_density(p, grad, header, hierarchy, estimates, raw[own], grad_raw[own])
        grad_phi += grad.phi
        grad_mu_lambda += grad.mu_lambda
        grad_eta += grad.eta
        grad_kappa += grad.kappa
        grad_mu_sigma += grad.mu_sigma
        grad_theta += grad.theta
        grad_theta_bank += grad_dependence
        for which, each in enumerate((p.mu_lambda, p.alpha, p.mu_sigma, p.beta_s, p.xi)):
            states[first + which] = each

    # The bank's shocks, which also moved the centre of the log rate.
    grad_lasting = -grad_mu_lambda * sampled.alpha * dependence.correlation
    for year in range(years):
        grad_raw[year] = shocks[year].grad + grad_lasting * dlasting_dfirst * (1 - sampled.phi if year else 1.0)
        states[year] = raw[year]

    gradient = BankParameters(
        phi=grad_phi + grad_lasting * dlasting_dphi,
        eta=grad_eta + grad_mu_lambda * duntriggered_deta,
        kappa=grad_kappa + grad_mu_lambda * duntriggered_dkappa,
        theta=grad_theta,
        theta_bank=grad_theta_bank - grad_mu_lambda * sampled.alpha * lasting * dependence.dcorrelation_dtheta,
        mu_lambda=hierarchy.grad_centres[_RATE] - rate_score / header.rate_sd,
        alpha=hierarchy.grad_centres[_ALPHA] / sampled.alpha - grad_mu_lambda * dependence.correlation * lasting,
        mu_sigma=hierarchy.grad_centres[_SCALE] - scale_score / header.scale_sd,
        beta_s=hierarchy.grad_centres[_BETA] / sampled.beta_s,
        xi=hierarchy.grad_centres[_XI] / _dxi_dlogit(header, sampled.xi) - grad_mu_sigma / (1 + sampled.xi),
        tau_lambda=hierarchy.grad_spreads[_RATE],
        tau_alpha=hierarchy.grad_spreads[_ALPHA],
        tau_sigma=hierarchy.grad_spreads[_SCALE],
        tau_beta=hierarchy.grad_spreads[_BETA],
        tau_xi=hierarchy.grad_spreads[_XI],
    )
    return value, gradient, grad_raw, states, natural


@inner
def cells_in(natural: BankParameters, states: Floats, years: int) -> tuple[list[Parameters], Floats]:
    """Each cell's parameters and last stress, from the results of `bank`."""
    firsts = range(years, states.size, PER_CELL + 2 * years)
    cells = [
        Parameters(
            phi=natural.phi,
            mu_lambda=states[first + _RATE],
            alpha=states[first + _ALPHA],
            eta=natural.eta,
            kappa=natural.kappa,
            mu_sigma=states[first + _SCALE],
            beta_s=states[first + _BETA],
            xi=states[first + _XI],
            theta=natural.theta,
        )
        for first in firsts
    ]
    return cells, states[2 * years + PER_CELL - 1 :: PER_CELL + 2 * years].copy()
