"""A run of yearly shocks as records, and the parts of the density that are the same for each such run.

The bank's shocks, a cell's frequency shocks and its severity shocks are each tied to the run before. Every step is a
short loop over the years, since a processor can then work on several years at once.
"""

import math
from typing import Any

import numpy as np

from hagcore.inference import terms
from hagcore.inference.guess import TIGHTENING, Guess, Tie, place, place_slopes
from hagcore.inner_code import inner


def record(*names: str) -> np.dtype:
    return np.dtype([(name, np.float64) for name in names])


# A shock with its `terms.margin`, its `terms.power_sum` with a partner, and the guess that placed it.
# Each term of the density adds to `slope`.
SHOCK = record(
    *("shock", "slope", "tightening", "sd"),
    *("depth", "log_depth", "log_depth_slope"),
    *("log_sum", "share"),
    *Guess._fields,
)


@inner
def guess_given(partner: Any, tie: Tie, effect: float, seen: float, information: float) -> Guess:
    precision = 1 + tie.added_precision * partner.tightening
    return Guess(tie.correlation * partner.shock, precision, effect, seen, information)


@inner
def put(own: Any, guess: Guess, raw: float) -> None:
    own["mean"], own.precision, own.effect, own.seen, own.information = guess
    own.shock, own.sd = place(guess, raw)


@inner
def standard_normal(shocks: Any) -> float:
    """Their log-density before any tie. It starts their slopes, and gives them their margins."""
    value = 0.0
    for year in range(shocks.size):
        own = shocks[year]
        own.depth, own.log_depth, own.log_depth_slope = terms.margin(own.shock)
        own.slope = -own.shock
        value -= own.shock**2 / 2
    return value


@inner
def tighten(shocks: Any) -> None:
    """For shocks that others are guessed from."""
    for year in range(shocks.size):
        shocks[year].tightening = math.exp(TIGHTENING * shocks[year].shock)


@inner
def tied(partners: Any, shocks: Any, theta: float) -> tuple[float, float]:
    """The copula's log-density and its slope by theta."""
    for year in range(shocks.size):
        own = shocks[year]
        own.log_sum, own.share = terms.power_sum(partners[year].log_depth, own.log_depth, theta)
    value = by_theta = 0.0
    for year in range(shocks.size):
        partner = partners[year]
        own = shocks[year]
        density, by_partner, by_own, slope = terms.copula(
            (partner.depth, partner.log_depth, partner.log_depth_slope),
            (own.depth, own.log_depth, own.log_depth_slope),
            (own.log_sum, own.share),
            theta,
        )
        partner.slope += by_partner
        own.slope += by_own
        value += density
        by_theta += slope
    return value, by_theta


@inner
def through_guess(own: Any, partner: Any, tie: Tie, raw: float) -> tuple[Guess, float]:
    """Once a shock's slope is whole: those by its guess and by the tie's theta. It adds to its partner's."""
    guess = Guess(own["mean"], own.precision, own.effect, own.seen, own.information)
    by_guess = place_slopes(guess, raw, own.shock, own.sd, own.slope)
    by_added_precision = by_guess.precision * partner.tightening
    partner.slope += by_guess.mean * tie.correlation + by_added_precision * tie.added_precision * TIGHTENING
    by_theta = by_guess.mean * partner.shock * tie.correlation_by_theta
    return by_guess, by_theta + by_added_precision * tie.added_precision_by_theta
