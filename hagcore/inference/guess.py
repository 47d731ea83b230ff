"""A normal guess at the posterior of a shock. The sampler moves the shock's standard score under that guess.

The guess follows the parameters, so there is no funnel between a year or cell that is rich in data and a thin one.
It is a change of variables: a poor guess slows the sampler, and leaves the posterior as it is.
"""

import math
from typing import NamedTuple

from hagcore.inner_code import inner

# A Gumbel copula is tighter in its upper tail: the precision that it adds grows about so fast with the partner.
TIGHTENING = 0.6


class Guess(NamedTuple):
    """A shock with a normal prior, of which `effect` times it is seen as `seen`, with this information.

    As slopes, each field holds the slope by that quantity.
    """

    mean: float
    precision: float
    effect: float
    seen: float
    information: float


class Tie(NamedTuple):
    """A Gumbel copula, with the correlation of a like Gaussian one and the precision that this adds to a shock."""

    theta: float
    correlation: float
    added_precision: float
    correlation_by_theta: float
    added_precision_by_theta: float


@inner
def place(guess: Guess, raw: float) -> tuple[float, float]:
    """The shock at this standard score, and the SD of the guess, which is the Jacobian."""
    # numba makes this power one instruction, where `math.sqrt` is a call.
    sd = 1 / (guess.precision + guess.effect**2 * guess.information) ** 0.5
    pull = guess.mean * guess.precision + guess.effect * guess.information * guess.seen
    return sd * (sd * pull + raw), sd


@inner
def place_slopes(guess: Guess, raw: float, shock: float, sd: float, by_shock: float) -> Guess:
    """Of a function of the shock, plus the log of the Jacobian."""
    by_pull = by_shock * sd**2
    by_precision = -by_pull * (shock - raw * sd / 2) - sd**2 / 2
    return Guess(
        mean=by_pull * guess.precision,
        precision=by_pull * guess.mean + by_precision,
        effect=guess.information * (by_pull * guess.seen + 2 * by_precision * guess.effect),
        seen=by_pull * guess.effect * guess.information,
        information=guess.effect * (by_pull * guess.seen + by_precision * guess.effect),
    )


@inner
def tie_at(theta: float) -> Tie:
    angle = math.pi / 2 / theta
    correlation = math.cos(angle)
    spread = math.sin(angle)
    return Tie(
        theta=theta,
        correlation=correlation,
        added_precision=(correlation / spread) ** 2,
        correlation_by_theta=spread * angle / theta,
        added_precision_by_theta=2 * correlation / spread**3 * angle / theta,
    )
