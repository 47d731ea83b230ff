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
from hagcore.inference.cell_data import FIRST_CELL, POOLED, Heading, Hints, Parameters, heading_of, next_cell
from hagcore.inference.cell_likelihood import cell_density, work_for
from hagcore.inference.guess import Guess, place, place_slopes, tie_at
from hagcore.inference.shocks import SHOCK, standard_normal, tighten
from hagcore.inner_code import inner
from hagcore.model.pooling import POOLING

# Arrays of the pooled parameters are in this order.
_RATE, _ALPHA, _SCALE, _BETA, _XI = range(POOLED)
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
    memory = memory_by_kappa = 0.0
    for lag in range(1, years):
        weight = (1 - lag / years) * np.exp(-kappa * lag)
        memory = memory + weight
        memory_by_kappa = memory_by_kappa - lag * weight
    share = 1 - eta * memory
    return np.log(share), -memory / share, -eta * memory_by_kappa / share


@inner
def lasting_stress(phi: float, first_shock: float, later_shocks: float, years: int) -> tuple[float, float, float]:
    """The constant stress that best explains the shocks, by least squares, from the first and the sum of the others.

    Counts cannot tell it from a higher base rate. Also gives its slopes by phi and by the first shock.
    """
    by_first_shock = 1 / (1 + (years - 1) * (1 - phi) ** 2)
    stress = (first_shock + (1 - phi) * later_shocks) * by_first_shock
    return stress, (2 * (years - 1) * (1 - phi) * stress - later_shocks) * by_first_shock, by_first_shock


class _Pool(NamedTuple):
    """For each pooled parameter, its centre as the sampler has it and its spread. Each cell adds to their slopes."""

    centres: Floats
    spreads: Floats
    by_centres: Floats
    by_spreads: Floats


class _Departure(NamedTuple):
    """A cell's departure from a centre is `size`, the bounded spread times `score`."""

    score: float
    sd: float
    size: float
    size_by_stretched: float


@inner
def _departure(guess: Guess, raw: float, bound: float) -> _Departure:
    score, sd = place(guess, raw)
    stretched = guess.effect * score
    if bound == math.inf:
        return _Departure(score, sd, stretched, 1.0)
    share = math.tanh(stretched / bound)
    return _Departure(score, sd, bound * share, 1 - share**2)


@inner
def _departure_guess(pool: _Pool, hints: Hints, which: int) -> Guess:
    return Guess(0.0, 1.0, pool.spreads[which], hints.seen[which] - pool.centres[which], hints.information[which])


@inner
def _cell_parameters(natural: BankParameters, heading: Heading, pool: _Pool, hints: Hints, raw: Floats) -> Parameters:
    apart = np.empty(POOLED)
    for which in range(POOLED):
        apart[which] = _departure(_departure_guess(pool, hints, which), raw[which], _BOUNDS[which]).size
    xi_place = 1 / (1 + math.exp(-pool.centres[_XI] - apart[_XI]))
    return Parameters(
        phi=natural.phi,
        mu_lambda=natural.mu_lambda - math.log(heading.cells) + apart[_RATE],
        alpha=natural.alpha * math.exp(apart[_ALPHA]),
        eta=natural.eta,
        kappa=natural.kappa,
        mu_sigma=natural.mu_sigma + apart[_SCALE],
        beta_s=natural.beta_s * math.exp(apart[_BETA]),
        xi=heading.lowest_xi + (heading.highest_xi - heading.lowest_xi) * xi_place,
        theta=natural.theta,
    )


@inner
def _xi_by_logit(heading: Heading, xi: float) -> float:
    return (xi - heading.lowest_xi) * (heading.highest_xi - xi) / (heading.highest_xi - heading.lowest_xi)


@inner
def _departures_density(
    p: Parameters, by: Parameters, heading: Heading, pool: _Pool, hints: Hints, raw: Floats, by_raw: Floats
) -> float:
    """The log-density of a cell's scores. It chains the slopes `by` its parameters into `by_raw` and the pool."""
    by_apart = (
        by.mu_lambda,
        by.alpha * p.alpha,
        by.mu_sigma,
        by.beta_s * p.beta_s,
        by.xi * _xi_by_logit(heading, p.xi),
    )
    value = 0.0
    for which in range(POOLED):
        guess = _departure_guess(pool, hints, which)
        departure = _departure(guess, raw[which], _BOUNDS[which])
        value += math.log(departure.sd) - departure.score**2 / 2
        by_stretched = by_apart[which] * departure.size_by_stretched
        by_score = by_stretched * pool.spreads[which] - departure.score
        by_guess = place_slopes(guess, raw[which], departure.score, departure.sd, by_score)
        by_raw[which] = by_score * departure.sd
        pool.by_centres[which] += by_apart[which] - by_guess.seen
        pool.by_spreads[which] += by_stretched * departure.score + by_guess.effect
    return value


@inner
def _pool(sampled: BankParameters, heading: Heading) -> _Pool:
    xi_logit = math.log((sampled.xi - heading.lowest_xi) / (heading.highest_xi - sampled.xi))
    centres = (sampled.mu_lambda, math.log(sampled.alpha), sampled.mu_sigma, math.log(sampled.beta_s), xi_logit)
    spreads = (sampled.tau_lambda, sampled.tau_alpha, sampled.tau_sigma, sampled.tau_beta, sampled.tau_xi)
    return _Pool(np.array(centres), np.array(spreads), np.zeros(POOLED), np.zeros(POOLED))


@inner
def bank(
    sampled: BankParameters, raw: Floats, series: Floats
) -> tuple[float, BankParameters, Floats, Floats, BankParameters]:
    """The log-density, its slopes by `sampled` and by `raw`, the states, and the parameters in natural units."""
    heading = heading_of(series)
    years = int(heading.years)
    by_raw = np.empty(raw.size)
    states = np.empty(raw.size)
    shocks = np.empty(years, SHOCK)
    for year in range(years):
        shocks[year].shock = raw[year]
    tighten(shocks)
    tie = tie_at(sampled.theta_bank)

    # The centres of the log rate and the log scale, with their priors.
    untriggered, untriggered_by_eta, untriggered_by_kappa = log_untriggered(sampled.eta, sampled.kappa, years)
    later_shocks = 0.0
    for year in range(1, years):
        later_shocks += raw[year]
    lasting, lasting_by_phi, lasting_by_first = lasting_stress(sampled.phi, raw[0], later_shocks, years)
    mu_lambda = sampled.mu_lambda + untriggered - sampled.alpha * tie.correlation * lasting
    mu_sigma = sampled.mu_sigma - math.log1p(sampled.xi)
    rate_score = (mu_lambda - heading.rate_mean) / heading.rate_sd
    scale_score = (mu_sigma - heading.scale_mean) / heading.scale_sd
    value = standard_normal(shocks) - (rate_score**2 + scale_score**2) / 2
    by_mu_lambda = -rate_score / heading.rate_sd
    by_mu_sigma = -scale_score / heading.scale_sd
    natural = BankParameters(*sampled[:5], mu_lambda, sampled.alpha, mu_sigma, *sampled[8:])

    # The cells.
    pool = _pool(sampled, heading)
    work = work_for(shocks)
    by_phi = by_eta = by_kappa = by_theta = by_theta_bank = 0.0
    start = FIRST_CELL
    for first in range(years, raw.size, POOLED + 2 * years):
        own = slice(first, first + POOLED)
        yearly = slice(first + POOLED, first + POOLED + 2 * years)
        hints, data, start = next_cell(series, start)
        p = _cell_parameters(natural, heading, pool, hints, raw[own])
        cell_value, by, by_tie = cell_density(p, tie, work, data, raw[yearly], by_raw[yearly], states[yearly])
        value += cell_value + _departures_density(p, by, heading, pool, hints, raw[own], by_raw[own])
        by_phi += by.phi
        by_mu_lambda += by.mu_lambda
        by_eta += by.eta
        by_kappa += by.kappa
        by_mu_sigma += by.mu_sigma
        by_theta += by.theta
        by_theta_bank += by_tie
        for which, each in enumerate((p.mu_lambda, p.alpha, p.mu_sigma, p.beta_s, p.xi)):
            states[first + which] = each

    # The bank's shocks, which also moved the centre of the log rate.
    by_lasting = -by_mu_lambda * sampled.alpha * tie.correlation
    for year in range(years):
        by_raw[year] = shocks[year].slope + by_lasting * lasting_by_first * (1 - sampled.phi if year else 1.0)
        states[year] = raw[year]

    slopes = BankParameters(
        phi=by_phi + by_lasting * lasting_by_phi,
        eta=by_eta + by_mu_lambda * untriggered_by_eta,
        kappa=by_kappa + by_mu_lambda * untriggered_by_kappa,
        theta=by_theta,
        theta_bank=by_theta_bank - by_mu_lambda * sampled.alpha * lasting * tie.correlation_by_theta,
        mu_lambda=pool.by_centres[_RATE] - rate_score / heading.rate_sd,
        alpha=pool.by_centres[_ALPHA] / sampled.alpha - by_mu_lambda * tie.correlation * lasting,
        mu_sigma=pool.by_centres[_SCALE] - scale_score / heading.scale_sd,
        beta_s=pool.by_centres[_BETA] / sampled.beta_s,
        xi=pool.by_centres[_XI] / _xi_by_logit(heading, sampled.xi) - by_mu_sigma / (1 + sampled.xi),
        tau_lambda=pool.by_spreads[_RATE],
        tau_alpha=pool.by_spreads[_ALPHA],
        tau_sigma=pool.by_spreads[_SCALE],
        tau_beta=pool.by_spreads[_BETA],
        tau_xi=pool.by_spreads[_XI],
    )
    return value, slopes, by_raw, states, natural


@inner
def cells_in(natural: BankParameters, states: Floats, years: int) -> tuple[list[Parameters], Floats]:
    """Each cell's parameters and last stress, from the results of `bank`."""
    firsts = range(years, states.size, POOLED + 2 * years)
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
    return cells, states[2 * years + POOLED - 1 :: POOLED + 2 * years].copy()
