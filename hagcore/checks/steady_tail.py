"""Does one Pareto law hold far below the proposed threshold? If so, a lower one is safe and uses more of the data."""

import math
from dataclasses import dataclass

from hagcore.arrays import Floats
from hagcore.checks.tail_posterior import tail_posterior
from hagcore.losses.tail_fit import TailFit
from hagcore.losses.threshold import ThresholdScan
from hagcore.model.priors import usual_priors

# With fewer losses above the proposal, a bend in the tail would go unseen.
_FEWEST_TO_TELL = 50
_FEWEST_TO_COMPARE = 30
# Many thresholds are compared, so a single one must stray by more than the usual two standard errors.
_MOST_STANDARD_ERRORS = 2.5
# A lower threshold keeps from so many to so many times the losses. Further down, little is gained and more can bend.
_LEAST_GAIN = 3
_MOST_GAIN = 8
# Its far loss over that at the proposal. Less parameter uncertainty lowers that, but not by more than this.
_FAR_LOSS_RATIOS = (0.25, 1.25)
RETURN_PERIOD = 1000


@dataclass(frozen=True, eq=False)
class TailAt:
    """What a threshold shows. `loss` is the single loss that is exceeded once in 1,000 years.

    `xi_band` is a 94% credible interval with the median between, and `uncertainty` the ratio of the ends of the loss's.
    """

    threshold: float
    count: int
    xi_band: Floats
    loss: float
    uncertainty: float


@dataclass(frozen=True, eq=False)
class SteadyTail:
    proposed: TailAt
    lower: TailAt


def _agrees(lower: TailFit, higher: TailFit) -> bool:
    """The two samples are nested, so the variance of the gap between their estimates is the gap between variances."""
    error = (1 + lower.xi) * math.sqrt(1 / higher.count - 1 / lower.count)
    return abs(higher.xi - lower.xi) <= _MOST_STANDARD_ERRORS * error


def _lowest_steady(scan: ThresholdScan, floor: float, most_losses: int) -> tuple[float, TailFit] | None:
    """Going down from the proposal, the last threshold whose tail heaviness agrees with that at each far higher one."""
    higher: list[TailFit] = []
    found = None
    for threshold, fit in zip(scan.thresholds[::-1].tolist(), scan.fits[::-1], strict=True):
        if threshold < scan.proposed:
            if fit is None or threshold < floor or fit.count > most_losses:
                break
            if not all(_agrees(fit, each) for each in higher if 2 * each.count <= fit.count):
                break
            found = threshold, fit
        if fit and fit.count >= _FEWEST_TO_COMPARE:
            higher.append(fit)
    return found


def _tail_at(amounts: Floats, threshold: float, years: float) -> TailAt:
    count = int((amounts > threshold).sum())
    posterior = tail_posterior(amounts, threshold, usual_priors(threshold, False, "empirical"))
    chance = years / count / RETURN_PERIOD
    low, _, high = posterior.loss_band(chance)
    return TailAt(threshold, count, posterior.xi_band(), posterior.predictive_loss(chance), float(high / low))


def steady_tail(amounts: Floats, scan: ThresholdScan, years: float, floor: float = 0.0) -> SteadyTail | None:
    """None unless the data show it. `floor` is the lowest threshold above which every year is complete."""
    kept = int((amounts > scan.proposed).sum())
    found = _lowest_steady(scan, floor, _MOST_GAIN * kept) if kept >= _FEWEST_TO_TELL else None
    if found is None or found[1].count < _LEAST_GAIN * kept:
        return None
    proposed, lower = (_tail_at(amounts, each, years) for each in (scan.proposed, found[0]))
    # A heavier middle shows as a larger far loss or a tail with no mean, and a heavier top as a far smaller loss.
    least, most = _FAR_LOSS_RATIOS
    is_safe = least <= lower.loss / proposed.loss <= most and lower.xi_band[-1] < 1
    return SteadyTail(proposed, lower) if is_safe else None
