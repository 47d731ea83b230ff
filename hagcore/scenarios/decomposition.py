"""How much of the tail each mechanism of `hag` accounts for."""

import itertools
import math
from dataclasses import dataclass

from hagcore.model.parameters import SWITCHES, Mechanisms
from hagcore.progress import Listener, Progress, ignore_progress
from hagcore.risk.headline import FigureFamily, Measure
from hagcore.risk.inputs import WhatIf
from hagcore.risk.result import Estimate
from hagcore.scenarios.what_if_pricer import WhatIfPricer, finite_measure


@dataclass(frozen=True, eq=False)
class Decomposition:
    """Each mechanism's contribution. At each level, `base` (every mechanism off) and the `shares` add up to `total`."""

    family: FigureFamily
    measure: Measure
    levels: tuple[float, ...]
    base: Estimate
    shares: dict[str, Estimate]
    total: Estimate


def decompose(pricer: WhatIfPricer, listener: Listener = ignore_progress) -> Decomposition:
    """Shapley values: each mechanism's gain, averaged over the orders in which the three can be switched on."""
    subsets = [frozenset(on) for size in range(4) for on in itertools.combinations(SWITCHES, size)]
    figures = []
    for done, on in enumerate(subsets):
        listener(Progress("switching mechanisms", done, len(subsets)))
        figures.append(pricer.capital(WhatIf(mechanisms=Mechanisms.without(set(SWITCHES) - on))))
    measure = finite_measure(figures)
    worth: dict[frozenset[str], Estimate] = {
        on: each.measure(measure) for on, each in zip(subsets, figures, strict=True)
    }

    def share(name: str) -> Estimate:
        gains = [
            (1 / (3 * math.comb(2, len(on))), worth[on | {name}].minus(worth[on])) for on in subsets if name not in on
        ]
        return Estimate(
            sum(weight * gain.value for weight, gain in gains),  # type: ignore[arg-type]
            sum(weight * gain.departures for weight, gain in gains),  # type: ignore[arg-type]
        )

    shares = {name: share(name) for name in SWITCHES}
    return Decomposition(pricer.family, measure, pricer.settings.levels, worth[subsets[0]], shares, worth[subsets[-1]])
