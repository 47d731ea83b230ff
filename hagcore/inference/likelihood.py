"""The log-density of one history under each of the three models, with its gradient.

As a PyTensor graph, such as that of `plain_model`, the same sums take several times as long to run and to compile.
`hag` is the density of a cell that no bank's shock reaches. The two simpler models have no past to carry.
"""

import math
from typing import NamedTuple

import numpy as np

from hagcore.arrays import Floats
from hagcore.inference import terms
from hagcore.inference.cell_data import CellData, Parameters, pulled
from hagcore.inference.cell_likelihood import cell_density, log_rate_seen, work_for
from hagcore.inference.guess import Guess, place, place_slopes, tie_at
from hagcore.inference.shocks import SHOCK
from hagcore.inner_code import inner


class Density(NamedTuple):
    """`states` are each year's stress, then each year's severity shock, where the model has them."""

    value: float
    by_parameter: Parameters
    by_raw: Floats
    states: Floats


@inner
def independent(p: Parameters, raw: Floats, data: CellData) -> Density:
    sizes, by_scale, by_xi = terms.gpd(data.excesses, p.mu_sigma, p.xi)
    count, by_rate = terms.counts_at_log_rate(data.excesses.size, p.mu_lambda, data.exposure.sum())
    slopes = Parameters(0.0, by_rate, 0.0, 0.0, 0.0, by_scale, 0.0, by_xi, 0.0)
    return Density(sizes + count, pulled(slopes, data.pull), np.empty(0), np.empty(0))


@inner
def shared(p: Parameters, raw: Floats, data: CellData) -> Density:
    """The one shock of a year is seen twice. Its guess starts from what the excesses show, and adds the count."""
    years = data.counts.size
    by_raw = np.empty(years)
    states = np.empty(years)
    usual_log_scale = p.mu_sigma + math.log1p(p.xi)
    value = by_mu_lambda = by_alpha = by_mu_sigma = by_beta = by_xi = 0.0
    first_loss = 0
    for year in range(years):
        count = data.counts[year]
        scale_seen = data.log_scale[year] - usual_log_scale
        scale_information = data.scale_information[year]
        precision = 1 + p.beta_s**2 * scale_information
        guess = Guess(
            mean=p.beta_s * scale_information * scale_seen / precision,
            precision=precision,
            effect=p.alpha,
            seen=log_rate_seen(count, data.expected_count[year], data.exposure[year], 1.0) - p.mu_lambda,
            information=data.rate_information[year],
        )
        stress, sd = place(guess, raw[year])

        excesses = data.excesses[first_loss : first_loss + int(count)]
        counts, by_rate = terms.counts_at_log_rate(count, p.mu_lambda + p.alpha * stress, data.exposure[year])
        sizes, by_scale, by_shape = terms.gpd(excesses, p.mu_sigma + p.beta_s * stress, p.xi)
        value += counts + sizes - stress**2 / 2 + math.log(sd)

        by_stress = by_rate * p.alpha + by_scale * p.beta_s - stress
        by_guess = place_slopes(guess, raw[year], stress, sd, by_stress)
        by_pull = by_guess.mean * scale_information / precision
        by_precision = by_guess.precision - by_guess.mean * guess.mean / precision
        by_mu_lambda += by_rate - by_guess.seen
        by_alpha += by_rate * stress + by_guess.effect
        by_mu_sigma += by_scale - by_pull * p.beta_s
        by_beta += by_scale * stress + by_pull * scale_seen + by_precision * 2 * p.beta_s * scale_information
        by_xi += by_shape - by_pull * p.beta_s / (1 + p.xi)
        by_raw[year] = by_stress * sd
        states[year] = stress
        first_loss += int(count)
    slopes = Parameters(0.0, by_mu_lambda, by_alpha, 0.0, 0.0, by_mu_sigma, by_beta, by_xi, 0.0)
    return Density(value, pulled(slopes, data.pull), by_raw, states)


@inner
def hag(p: Parameters, raw: Floats, data: CellData) -> Density:
    by_raw = np.empty(raw.size)
    states = np.empty(raw.size)
    no_bank = np.zeros(data.counts.size, SHOCK)
    value, slopes, _ = cell_density(p, tie_at(1.0), work_for(no_bank), data, raw, by_raw, states)
    return Density(value, slopes, by_raw, states)
