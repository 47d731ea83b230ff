"""The far-tail test: fit a small register drawn from a large real set, and judge its far quantile by the rest."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from benchmarks.real_series import tables
from hagcore.arrays import Floats
from hagcore.checks.steady_tail import steady_tail
from hagcore.checks.tail_posterior import tail_posterior
from hagcore.losses.threshold import Rule, proposed_threshold, scan_thresholds
from hagcore.model.priors import PriorSet, usual_priors

SIZES = (60, 150, 500, 2000)
# Smaller registers have too few tail losses for any to be called steady.
STEADY_SIZES = (750, 1500)
DRAWS = 40
# The loss that is judged comes once in so many times the register's length.
REACH = 10
YEARS = 12


class Draw(NamedTuple):
    series: str
    register: Floats
    others: Floats


class Outcome(NamedTuple):
    """The predictive loss over the true quantile, and its exceedances over those due."""

    over_truth: float
    exceeded: float


def draws(sizes: Sequence[int] = SIZES) -> Iterator[Draw]:
    """A set needs four times the register's losses, and half an exceedance due among the rest."""
    for name, table in tables().items():
        amounts = table.amount.to_numpy(float)
        for size in (each for each in sizes if amounts.size >= 4 * each and amounts.size - each >= REACH * each / 2):
            rng = np.random.default_rng(size)
            for _ in range(DRAWS):
                yield Draw(name, *np.split(rng.permutation(amounts), [size]))


def judged(draw: Draw, threshold: float, prior_set: PriorSet) -> Outcome:
    chance = 1 / (REACH * draw.register.size)
    posterior = tail_posterior(draw.register, threshold, usual_priors(threshold, False, prior_set))
    loss = posterior.predictive_loss(chance / np.mean(draw.register > threshold))
    return Outcome(loss / np.quantile(draw.others, 1 - chance), np.mean(draw.others > loss) / chance)


def by_series(rule: Rule, prior_set: PriorSet) -> dict[str, Outcome]:
    """Over a set's registers, the median of the ratio to the truth and the mean of the exceedances."""
    found: dict[str, list[Outcome]] = {}
    for draw in draws():
        threshold = proposed_threshold(draw.register, rule)[0]
        found.setdefault(draw.series, []).append(judged(draw, threshold, prior_set))
    return {name: summed_up(outcomes) for name, outcomes in found.items()}


def summed_up(outcomes: list[Outcome]) -> Outcome:
    ratios, exceeded = np.transpose(outcomes)
    return Outcome(float(np.median(ratios)), float(exceeded.mean()))


def where_steady() -> tuple[int, list[Outcome], list[Outcome]]:
    """The number of registers, and where a lower threshold is called safe, the outcomes at the proposal and at it."""
    registers = list(draws(STEADY_SIZES))
    found = ((draw, steady_tail(draw.register, scan_thresholds(draw.register), YEARS)) for draw in registers)
    steady = [(draw, tail) for draw, tail in found if tail]
    at_proposed = [judged(draw, tail.proposed.threshold, "empirical") for draw, tail in steady]
    return len(registers), at_proposed, [judged(draw, tail.lower.threshold, "empirical") for draw, tail in steady]
