"""The severity distributions of a single loss.

A loss is often located by its cumulative hazard, -log P(X > loss), which is a standard exponential variable.
"""

import math
from enum import IntEnum
from typing import NamedTuple

from hagcore.inner_code import inner


class SeverityFamily(IntEnum):
    PARETO = 0
    LOGNORMAL = 1


class LossLaw(NamedTuple):
    """A severity distribution, of either `SeverityFamily`.

    A Pareto loss is the threshold plus a generalised Pareto excess, whose `shape` is xi. A lognormal loss has the
    median `scale`, the log SD `shape` and a threshold of zero.
    """

    family: int
    threshold: float
    scale: float
    shape: float


class Moments(NamedTuple):
    """The partial moments E[Y^k; Y within some range], for k from 0 to 3."""

    chance: float
    first: float
    second: float
    third: float


# The formulas divide by xi.
SMALLEST_XI = 1e-9


@inner
def exprel(x: float) -> float:
    return math.expm1(x) / x if abs(x) > 1e-12 else 1.0


@inner
def is_pareto(law: LossLaw) -> bool:
    return law.family == SeverityFamily.PARETO.value


@inner
def with_least_xi(law: LossLaw, least: float) -> LossLaw:
    return LossLaw(law.family, law.threshold, law.scale, max(law.shape, least) if is_pareto(law) else law.shape)


@inner
def normal_tail(score: float) -> float:
    return 0.5 * math.erfc(score / math.sqrt(2.0))


@inner
def _score_at(cum_hazard: float) -> float:
    """Return the standard normal score with this cumulative hazard, by Halley's method on the nearer tail."""
    upper = cum_hazard > math.log(2.0)
    target = min(cum_hazard if upper else -math.log(-math.expm1(-cum_hazard)), 600.0)
    # This start is within 0.0005 (Abramowitz and Stegun, 26.2.23), so that one step is enough.
    root = math.sqrt(2 * target)
    score = root - (2.515517 + root * (0.802853 + root * 0.010328)) / (
        1 + root * (1.432788 + root * (0.189269 + root * 0.001308))
    )
    tail = normal_tail(score)
    hazard = math.exp(-(score**2) / 2) / (tail * math.sqrt(2 * math.pi))
    step = (math.log(tail) + target) / hazard
    score += step / (1 + step * (hazard - score) / 2)
    return score if upper else -score


@inner
def _lognormal_below(score: float, sd: float) -> float:
    """Return the partial expectation E[exp(sd Z); Z < score] for a standard normal Z."""
    return math.exp(sd**2 / 2) * normal_tail(sd - score)


@inner
def _lognormal_excess(law: LossLaw, loss: float) -> float:
    """Return the stop-loss E[(X - loss)+] of a lognormal X."""
    if loss == math.inf:
        return 0.0
    score = math.log(loss / law.scale) / law.shape
    return law.scale * _lognormal_below(-score, -law.shape) - loss * normal_tail(score)


@inner
def cumulative_hazard(law: LossLaw, loss: float) -> float:
    if is_pareto(law):
        return math.log1p(law.shape * max(loss - law.threshold, 0.0) / law.scale) / law.shape
    score = math.log(max(loss, 0.0) / law.scale) / law.shape
    return -math.log(normal_tail(score)) if score > 0 else -math.log1p(-normal_tail(-score))


@inner
def chance_above(law: LossLaw, loss: float) -> float:
    """Return P(X > loss) for a loss above the threshold, more quickly than through `cumulative_hazard`."""
    if is_pareto(law):
        return math.exp(-math.log(1 + law.shape * (loss - law.threshold) / law.scale) / law.shape)
    return normal_tail(math.log(loss / law.scale) / law.shape)


@inner
def loss_at(law: LossLaw, cum_hazard: float) -> float:
    """Return the loss with this cumulative hazard: the inverse of `cumulative_hazard`."""
    if is_pareto(law):
        return law.threshold + law.scale * (math.exp(law.shape * cum_hazard) - 1) / law.shape
    return law.scale * math.exp(law.shape * _score_at(cum_hazard))


@inner
def excess_moments(law: LossLaw, cum_hazard: float) -> Moments:
    """Return the partial moments of the excess at a scale of 1, over the losses with a hazard below `cum_hazard`."""
    chance = -math.expm1(-cum_hazard)
    shape = law.shape
    if not is_pareto(law):
        score = _score_at(cum_hazard)
        return Moments(
            chance,
            _lognormal_below(score, shape),
            _lognormal_below(score, 2 * shape),
            _lognormal_below(score, 3 * shape),
        )
    # 1 + xi Y is exp(xi H) for a standard exponential H, so its partial moments are integrals of exponentials.
    first = cum_hazard * exprel((shape - 1) * cum_hazard)
    second = cum_hazard * exprel((2 * shape - 1) * cum_hazard)
    third = cum_hazard * exprel((3 * shape - 1) * cum_hazard)
    return Moments(
        chance,
        (first - chance) / shape,
        (second - 2 * first + chance) / shape**2,
        (third - 3 * second + 3 * first - chance) / shape**3,
    )


@inner
def mean_between(law: LossLaw, low: float, high: float) -> float:
    """Return the expected loss in the layer from `low` to `high`, E[min(X, high) - min(X, low)].

    For a Pareto loss, `low` must be at or above the threshold.
    """
    if high <= low:
        return 0.0
    if not is_pareto(law):
        return _lognormal_excess(law, low) - _lognormal_excess(law, high)
    xi = law.shape
    start = cumulative_hazard(law, low)
    if high == math.inf:
        integral = 1 / (1 - xi) if xi < 1 else math.inf
    else:
        span = cumulative_hazard(law, high) - start
        integral = span * exprel((xi - 1) * span)
    return law.scale * math.exp((xi - 1) * start) * integral
