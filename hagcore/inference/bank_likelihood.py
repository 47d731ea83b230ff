"""A bank's log-density and gradient: its shocks, its cells' departures from the centres, and each cell's density.

The raw values are the bank's shock in each year, then for each cell its `CELL_PARAMETERS` and its yearly values. The
states have the same layout, in natural units. Two reparameterisations keep the sampled values nearly independent:

- The counts determine the overall log rate, and not its parts. So the sampler moves the centre of the log rate together
  with the losses that it triggers and the lasting part of the bank's shocks. For the same reason it moves the centre of
  log(sigma (1 + xi)) in place of that of log sigma.
- A cell's departure from a centre is sampled as a standard score under a `GaussianApproximation`, as its shocks are.

docs/gradient.md derives each step.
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

# Positions in any array with one entry for each of a cell's own parameters.
_RATE, _ALPHA, _SCALE, _BETA, _XI = range(PER_CELL)
_BOUNDS = tuple(each.bound for each in POOLING.values())


class BankParameters(NamedTuple):
    """A bank's parameters, or a gradient with respect to them."""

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
    """Return the log of the share of losses that no earlier loss triggered, and its derivatives in eta and kappa.

    The share is the mean over a history of `years` years with a constant count.
    """
    memory = dmemory_dkappa = 0.0
    for lag in range(1, years):
        weight = (1 - lag / years) * np.exp(-kappa * lag)
        memory = memory + weight
        dmemory_dkappa = dmemory_dkappa - lag * weight
    share = 1 - eta * memory
    return np.log(share), -memory / share, -eta * dmemory_dkappa / share


@inner
def lasting_stress(phi: float, first_shock: float, later_shocks: float, years: int) -> tuple[float, float, float]:
    """Return the constant level of stress that best explains the bank's shocks, by least squares.

    A constant stress s needs a first shock of s and later shocks of (1 - phi) s; `later_shocks` is the sum of those.
    The counts cannot tell such a stress from a higher base rate. Its derivatives in phi and in the first shock are
    returned too.
    """
    dstress_dfirst = 1 / (1 + (years - 1) * (1 - phi) ** 2)
    stress = (first_shock + (1 - phi) * later_shocks) * dstress_dfirst
    return stress, (2 * (years - 1) * (1 - phi) * stress - later_shocks) * dstress_dfirst, dstress_dfirst


class _Hierarchy(NamedTuple):
    """The centre and spread of each hierarchical prior, with centres on the scale that the sampler moves.

    Each cell adds its part of the gradient to `grad_centres` and `grad_spreads`.
    """

    centres: Floats
    spreads: Floats
    grad_centres: Floats
    grad_spreads: Floats


class _Departure(NamedTuple):
    """A cell's departure from a centre. `size` is spread x `score`, squashed to within the parameter's bound.

    `sd` is the Jacobian from the raw value to the score.
    """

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
    """Approximate the posterior of a cell's score: a N(0, 1) prior, and the cell's own estimate less the centre."""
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
    """Return one cell's parameters: the bank's centres, moved by the departures that its raw values give."""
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
    """Return the log prior of a cell's scores, with the log Jacobian from its raw values.

    `grad` is the gradient with respect to the cell's parameters `p`. It is passed back to `grad_raw` and to the
    gradients in `hierarchy`.
    """
    # Departures are added to mu_lambda, log alpha, mu_sigma, log beta_s and the logit of xi.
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
        # departure = bounded(spread x score), and the score has a standard normal prior.
        grad_unbounded = grad_departures[which] * departure.dsize_dunbounded
        grad_score = grad_unbounded * hierarchy.spreads[which] - departure.score
        grad_gaussian = approximation_gradient(gaussian, raw[which], departure.score, departure.sd, grad_score)
        grad_raw[which] = grad_score * departure.sd
        # A centre moves the cell's parameter as a departure does, and is subtracted from the observation.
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
    """Return a bank's log-density, its gradients in `sampled` and `raw`, the states, and the natural parameters.

    The natural parameters differ from the `sampled` ones in mu_lambda and mu_sigma only.
    """
    header = header_of(series)
    years = int(header.years)
    grad_raw = np.empty(raw.size)
    states = np.empty(raw.size)
    shocks = np.empty(years, SHOCK)
    for year in range(years):
        shocks[year].shock = raw[year]
    set_tightening(shocks)
    dependence = dependence_at(sampled.theta_bank)

    # Recover the centres of the log rate and the log scale from what is sampled, and apply their priors.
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

    # Add each cell's density, and the prior of its departures.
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

    # The bank's shocks act through the cells, and through the lasting stress in the centre of the log rate.
    grad_lasting = -grad_mu_lambda * sampled.alpha * dependence.correlation
    for year in range(years):
        grad_raw[year] = shocks[year].grad + grad_lasting * dlasting_dfirst * (1 - sampled.phi if year else 1.0)
        states[year] = raw[year]

    # grad_mu_lambda and grad_mu_sigma are in the natural centres, and are passed on to the parameters that shift those.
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
    """Extract each cell's parameters and its last year's stress from the results of `bank`."""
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
