"""What the bank keeps of a loss, after insurance and a largest possible loss."""

import math
from typing import NamedTuple

import numpy as np

from hagcore.arrays import Floats
from hagcore.inner_code import inner
from hagcore.risk.kernels.compiling import compiled
from hagcore.risk.kernels.loss_laws import LossLaw, Moments, cumulative_hazard, excess_moments, mean_between


class Cover(NamedTuple):
    """Insurance takes the part of a loss from `start` to `end`, and nothing lies above `largest`."""

    start: float
    end: float
    largest: float


class Aggregate(NamedTuple):
    """Of a year's recoveries on single losses, the bank bears the first `deductible`. At most `limit` is paid."""

    deductible: float
    limit: float

    def paid(self, recoveries: Floats) -> Floats:
        """For many years at once. Compiled code has `paid_of`."""
        return np.clip(recoveries - self.deductible, 0.0, self.limit)


NO_COVER = Cover(0.0, 0.0, math.inf)
EACH_LOSS_ONLY = Aggregate(0.0, math.inf)
UNINSURED = Aggregate(0.0, 0.0)


@inner
def paid_of(aggregate: Aggregate, recovery: float) -> float:
    return min(max(recovery - aggregate.deductible, 0.0), aggregate.limit)


@inner
def remaining(cover: Cover, waiting: float, left: float) -> Cover:
    """For one more loss, in a year that is still `waiting` for so much of its deductible and has so much `left`."""
    start = min(cover.start + waiting, cover.end)
    return Cover(start, min(cover.end, start + left), cover.largest)


@compiled
def retained(cover: Cover, loss: float) -> float:
    return min(loss, cover.start) + min(max(loss, cover.end), cover.largest) - cover.end


@inner
def needed_loss(cover: Cover, shortfall: float) -> float:
    """The loss above which more than `shortfall` is kept."""
    loss = shortfall if shortfall < cover.start else shortfall + cover.end - cover.start
    return loss if loss < cover.largest else math.inf


@inner
def mean_retained_above(law: LossLaw, cover: Cover, loss: float) -> float:
    """The mean, over all losses, of what is kept of the part above `loss`."""
    return mean_between(law, loss, cover.start) + mean_between(law, max(loss, cover.end), cover.largest)


@inner
def retained_moments(law: LossLaw, cover: Cover, cum_hazard: float) -> tuple[float, float, float]:
    """Mean, variance and third central moment of what is kept of a loss shallower than `depth`."""
    least_retained = retained(cover, law.threshold)
    # The pieces between these are by turns kept and not kept.
    edges = (law.threshold, cover.start, cover.end, cover.largest)
    first = second = third = start = 0.0
    before = Moments(0.0, 0.0, 0.0, 0.0)
    for piece in range(4):
        end = cum_hazard if piece == 3 else min(cum_hazard, cumulative_hazard(law, edges[piece + 1]))
        if end <= start:
            continue
        after = excess_moments(law, end)
        own = Moments(
            after.chance - before.chance,
            after.first - before.first,
            after.second - before.second,
            after.third - before.third,
        )
        # On each piece the kept amount, less `least_kept`, is shift + slope Y.
        is_retained = piece % 2 == 0
        low = max(edges[piece], law.threshold)
        slope = law.scale if is_retained else 0.0
        shift = retained(cover, low) - least_retained - (low - law.threshold if is_retained else 0.0)
        first += shift * own.chance + slope * own.first
        second += shift**2 * own.chance + 2 * shift * slope * own.first + slope**2 * own.second
        third += (
            shift**3 * own.chance
            + 3 * shift**2 * slope * own.first
            + 3 * shift * slope**2 * own.second
            + slope**3 * own.third
        )
        start = end
        before = after
    first /= before.chance
    second /= before.chance
    third /= before.chance
    return least_retained + first, second - first**2, third - 3 * first * second + 2 * first**3
