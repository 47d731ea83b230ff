"""One cell's log-density and gradient, given its parameters and the bank's shocks.

Its raw values are each year's frequency shock and then each year's severity shock, as scores under a `Guess`.
Its states are each year's stress and then each year's severity shock. `by_x` is the slope of the log-density by x.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from hagcore.arrays import Floats
from hagcore.inference import terms
from hagcore.inference.cell_data import CellData, Parameters, compiled, pulled
from hagcore.inference.guess import TIGHTENING, Guess, Tie, place, place_slopes, tie_at


class Past(NamedTuple):
    """What the earlier years leave to a year."""

    stress: float
    memory: float
    memory_by_kappa: float


class Severity(NamedTuple):
    """A year's severity shock, the log-density of it and of the year's excesses, and the slopes of that."""

    shock: float
    value: float
    by_raw: float
    by_frequency_shock: float
    by_mu_sigma: float
    by_beta_s: float
    by_xi: float
    by_theta: float


def _record(*names: str) -> np.dtype:
    return np.dtype([(name, np.float64) for name in names])


# The bank's shock in a year, with its `terms.margin`. Each cell adds to `slope`.
BANK_YEAR = _record("shock", "depth", "log_depth", "log_depth_slope", "tightening", "slope")
# What the pass back through the years needs of the pass forward.
_KEPT_YEAR = _record(
    *Past._fields,
    *Guess._fields,
    "shock",
    "sd",
    "seen_by_excited",
    "information_by_excited",
    "by_stress",
    "by_frequency_shock",
)


@compiled
def bank_years(shocks: Floats) -> Any:
    years = np.empty(shocks.size, BANK_YEAR)
    for index in range(shocks.size):
        year = years[index]
        year.shock = shocks[index]
        year.depth, year.log_depth, year.log_depth_slope = terms.margin(year.shock)
        year.tightening = math.exp(TIGHTENING * year.shock)
        year.slope = 0.0
    return years


@compiled
def _stress_share(count: float, excited: float) -> tuple[float, float]:
    """The share of a count that is not `excited`, kept smoothly above zero; and the slope of its log by that."""
    left = 1 - excited / count
    root = math.sqrt(left**2 + 2 * (1 - left) / (count + 2))
    share = (left + root) / 2
    return share, -(1 + (left - 1 / (count + 2)) / root) / 2 / count / share


@compiled
def log_rate_seen(count: float, expected: float, exposure: float, share: float) -> float:
    """What a count shows of the log of the rate from stress, which makes this `share` of the count `expected`."""
    if exposure == 0:
        return 0.0
    return math.log(share * expected / exposure) + (count / expected - 1) / share


@compiled
def _bank_tie(tie: Tie, shared: Any, margin: tuple[float, float, float]) -> tuple[float, float, float, float]:
    """`terms.copula` of the bank's shock and a cell's. A single history has no such tie."""
    if tie.theta == 1:
        return 0.0, 0.0, 0.0, 0.0
    return terms.copula((shared.depth, shared.log_depth, shared.log_depth_slope), margin, tie.theta)


@compiled
def _severity(
    p: Parameters,
    tie: Tie,
    guess: Guess,
    raw: float,
    frequency_shock: float,
    frequency_margin: tuple[float, float, float],
    tightening: float,
    excesses: Floats,
) -> Severity:
    shock, sd = place(guess, raw)
    sizes, by_log_scale, by_xi = terms.gpd(excesses, p.mu_sigma + p.beta_s * shock, p.xi)
    copula, by_frequency_shock, by_shock, by_theta = terms.copula(frequency_margin, terms.margin(shock), tie.theta)

    by_shock += by_log_scale * p.beta_s - shock
    by_guess = place_slopes(guess, raw, shock, sd, by_shock)
    by_added_precision = by_guess.precision * tightening
    by_frequency_shock += by_guess.mean * tie.correlation + by_added_precision * tie.added_precision * TIGHTENING
    by_theta += by_guess.mean * frequency_shock * tie.correlation_by_theta
    by_theta += by_added_precision * tie.added_precision_by_theta
    return Severity(
        shock=shock,
        value=sizes + copula - shock**2 / 2 + math.log(sd),
        by_raw=by_shock * sd,
        by_frequency_shock=by_frequency_shock,
        by_mu_sigma=by_log_scale - by_guess.seen,
        by_beta_s=by_log_scale * shock + by_guess.effect,
        by_xi=by_xi - by_guess.seen / (1 + p.xi),
        by_theta=by_theta,
    )


@compiled
def _forward(
    p: Parameters, bank_tie: Tie, bank: Any, data: CellData, raw: Floats, by_raw: Floats, states: Floats, kept: Any
) -> tuple[float, Parameters, float]:
    """The log-density and its slopes, with the frequency shocks and the stress held where they are."""
    years = data.counts.size
    tie = tie_at(p.theta)
    decay = math.exp(-p.kappa)
    usual_log_scale = p.mu_sigma + math.log1p(p.xi)
    value = by_mu_lambda = by_alpha = by_eta = by_kappa = by_mu_sigma = by_beta_s = by_xi = by_theta = by_bank = 0.0
    past = Past(0.0, 0.0, 0.0)
    first_loss = 0
    for year in range(years):
        count = data.counts[year]
        exposure = data.exposure[year]
        shared = bank[year]

        # The frequency shock, from the bank's and from the part of the count that past losses do not explain.
        expected = data.expected_count[year]
        share, log_share_slope = _stress_share(expected, exposure * p.eta * past.memory)
        guess = Guess(
            mean=bank_tie.correlation * shared.shock,
            precision=1 + bank_tie.added_precision * shared.tightening,
            effect=p.alpha,
            seen=log_rate_seen(count, expected, exposure, share) - p.mu_lambda - p.alpha * p.phi * past.stress,
            information=data.rate_information[year] * share**2,
        )
        shock, sd = place(guess, raw[year])
        margin = terms.margin(shock)
        copula, by_bank_shock, by_shock, by_tie = _bank_tie(bank_tie, shared, margin)
        value += copula - shock**2 / 2 + math.log(sd)
        shared.slope += by_bank_shock
        by_bank += by_tie

        # The count.
        stress = p.phi * past.stress + shock
        stress_rate = math.exp(p.mu_lambda + p.alpha * stress)
        counts, by_rate = terms.counts(count, stress_rate + p.eta * past.memory, exposure)
        value += counts
        by_mu_lambda += by_rate * stress_rate
        by_alpha += by_rate * stress_rate * stress
        by_eta += by_rate * past.memory
        by_kappa += by_rate * p.eta * past.memory_by_kappa

        # The severity shock and the excesses.
        tightening = math.exp(TIGHTENING * shock)
        severity_guess = Guess(
            mean=tie.correlation * shock,
            precision=1 + tie.added_precision * tightening,
            effect=p.beta_s,
            seen=data.log_scale[year] - usual_log_scale,
            information=data.scale_information[year],
        )
        excesses = data.excesses[first_loss : first_loss + int(count)]
        severity = _severity(p, tie, severity_guess, raw[years + year], shock, margin, tightening, excesses)
        value += severity.value
        by_raw[years + year] = severity.by_raw
        by_mu_sigma += severity.by_mu_sigma
        by_beta_s += severity.by_beta_s
        by_xi += severity.by_xi
        by_theta += severity.by_theta

        keep = kept[year]
        keep.stress, keep.memory, keep.memory_by_kappa = past
        keep["mean"], keep.precision, keep.effect, keep.seen, keep.information = guess
        keep.shock = shock
        keep.sd = sd
        keep.seen_by_excited = (1 - (count / expected - 1) / share) * exposure * log_share_slope
        keep.information_by_excited = 2 * guess.information * exposure * log_share_slope
        keep.by_stress = by_rate * stress_rate * p.alpha
        keep.by_frequency_shock = by_shock - shock + severity.by_frequency_shock

        states[year] = stress
        states[years + year] = severity.shock
        full_count = count / exposure if exposure else 0.0
        memory, memory_by_kappa = terms.memory(past.memory, past.memory_by_kappa, full_count, decay)
        past = Past(stress, memory, memory_by_kappa)
        first_loss += int(count)
    slopes = Parameters(0.0, by_mu_lambda, by_alpha, by_eta, by_kappa, by_mu_sigma, by_beta_s, by_xi, by_theta)
    return value, slopes, by_bank


@compiled
def _backward(
    p: Parameters, bank_tie: Tie, bank: Any, raw: Floats, by_raw: Floats, kept: Any, held: Parameters
) -> tuple[Parameters, float]:
    """The `held` slopes, plus those through the frequency shocks and the stress.

    A year's stress moves every later one, so these are gathered from the last year back.
    """
    by_phi, by_mu_lambda, by_alpha, by_eta, by_kappa = held[:5]
    by_bank = from_later_years = 0.0
    for year in range(kept.size - 1, -1, -1):
        keep = kept[year]
        shared = bank[year]
        by_stress = keep.by_stress + from_later_years
        by_shock = by_stress + keep.by_frequency_shock
        by_raw[year] = by_shock * keep.sd

        guess = Guess(keep["mean"], keep.precision, keep.effect, keep.seen, keep.information)
        by_guess = place_slopes(guess, raw[year], keep.shock, keep.sd, by_shock)
        by_added_precision = by_guess.precision * shared.tightening
        shared.slope += by_guess.mean * bank_tie.correlation
        shared.slope += by_added_precision * bank_tie.added_precision * TIGHTENING
        by_bank += by_guess.mean * shared.shock * bank_tie.correlation_by_theta
        by_bank += by_added_precision * bank_tie.added_precision_by_theta

        by_excited = by_guess.seen * keep.seen_by_excited + by_guess.information * keep.information_by_excited
        by_carried_stress = by_stress - by_guess.seen * p.alpha
        by_phi += by_carried_stress * keep.stress
        by_mu_lambda -= by_guess.seen
        by_alpha += by_guess.effect - by_guess.seen * p.phi * keep.stress
        by_eta += by_excited * keep.memory
        by_kappa += by_excited * p.eta * keep.memory_by_kappa
        from_later_years = by_carried_stress * p.phi
    slopes = Parameters(
        by_phi, by_mu_lambda, by_alpha, by_eta, by_kappa, held.mu_sigma, held.beta_s, held.xi, held.theta
    )
    return slopes, by_bank


@compiled
def cell_density(
    p: Parameters, bank_tie: Tie, bank: Any, data: CellData, raw: Floats, by_raw: Floats, states: Floats
) -> tuple[float, Parameters, float]:
    """The log-density, its slopes by the cell's parameters, and that by theta_bank.

    It fills `by_raw` and `states`, and adds to the slope of each of the `bank`'s years.
    """
    kept = np.empty(data.counts.size, _KEPT_YEAR)
    value, held, held_by_bank = _forward(p, bank_tie, bank, data, raw, by_raw, states, kept)
    kept[kept.size - 1].by_stress += data.pull[-1]
    slopes, by_bank = _backward(p, bank_tie, bank, raw, by_raw, kept, pulled(held, data.pull))
    return value, slopes, held_by_bank + by_bank
