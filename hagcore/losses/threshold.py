"""How the tail looks from each candidate threshold, and which one to propose."""

from dataclasses import dataclass

import numpy as np

from hagcore.arrays import Floats, Ints
from hagcore.errors import InputError
from hagcore.formatting import exact, number
from hagcore.losses.floors import rounded_down
from hagcore.losses.tail_fit import FEWEST_EXCESSES, TailFit, fit_tail

_CANDIDATES = 50
# More excesses add nothing that a plot or a proposal can use.
_MOST_SCANNED = 20_000
_FEWEST_PROPOSED = 50


@dataclass(frozen=True, eq=False)
class ThresholdScan:
    """One entry for each candidate threshold, lowest first. A fit that failed is None."""

    thresholds: Floats
    counts: Ints
    mean_excess: Floats
    mean_excess_error: Floats
    hill: Floats
    fits: tuple[TailFit | None, ...]
    proposed: float
    reason: str

    @property
    def remark(self) -> str:
        return f"No threshold was given, so the proposed one is used. {self.reason}"


def _candidates(ascending: Floats) -> Floats:
    """Round numbers that leave evenly shrinking counts of losses above them."""
    counts = np.unique(
        np.geomspace(FEWEST_EXCESSES, min(ascending.size, _MOST_SCANNED), _CANDIDATES).round().astype(int)
    )
    for digits in (2, 3, 6):
        thresholds = np.unique([rounded_down(ascending[-count], digits) for count in counts])
        if thresholds.size > counts.size / 2:
            break
    return thresholds[thresholds < ascending[-1]]


def scan_thresholds(amounts: Floats) -> ThresholdScan:
    ascending = np.sort(amounts)
    if amounts.size < FEWEST_EXCESSES or ascending[0] == ascending[-1]:
        raise InputError(
            f"There are too few different losses to find a tail: {np.unique(amounts).size}, where at least "
            f"{FEWEST_EXCESSES} are needed. Use more years or a wider filter."
        )
    thresholds = _candidates(ascending)
    tails = [ascending[np.searchsorted(ascending, threshold, "right") :] - threshold for threshold in thresholds]
    counts = np.array([tail.size for tail in tails], dtype=np.int64)
    fits = tuple(map(fit_tail, tails))
    return ThresholdScan(
        thresholds,
        counts,
        np.array([tail.mean() for tail in tails]),
        np.array([tail.std() / np.sqrt(max(tail.size - 1, 1)) for tail in tails]),
        np.array([np.log1p(tail / threshold).mean() for tail, threshold in zip(tails, thresholds, strict=True)]),
        fits,
        *_propose(ascending, thresholds, tails, fits),
    )


def _propose(
    ascending: Floats, thresholds: Floats, tails: list[Floats], fits: tuple[TailFit | None, ...]
) -> tuple[float, str]:
    """Pickands' rule: within the largest quarter of the losses, the tail closest to its fitted GPD."""
    eligible = [
        (fit.distance(tail), float(threshold), tail.size)
        for threshold, tail, fit in zip(thresholds, tails, fits, strict=True)
        if fit and _FEWEST_PROPOSED <= tail.size <= ascending.size / 4
    ]
    if eligible:
        _, threshold, count = min(eligible)
        return threshold, (
            f"Above {exact(threshold)}, the {count:,} losses lie closest to a fitted Pareto tail of any threshold in "
            "the top quarter of the losses (Pickands' rule, by Kolmogorov-Smirnov distance)."
        )
    enough = [threshold for threshold, tail in zip(thresholds, tails, strict=True) if tail.size >= _FEWEST_PROPOSED]
    threshold = float(enough[-1]) if enough else rounded_down(ascending[0] * (1 - 1e-9), 2)
    return threshold, (
        f"Pickands' rule found no tail of {_FEWEST_PROPOSED} losses that it could fit, so {exact(threshold)} is "
        f"proposed, which keeps {np.sum(ascending > threshold):,} of the {ascending.size:,} losses."
    )


def threshold_warnings(amounts: Floats, threshold: float, fit: TailFit | None) -> list[str]:
    """`fit` is that of the excesses over `threshold`."""
    found = []
    if fit is None and np.sum(amounts > threshold) >= FEWEST_EXCESSES:
        found.append(
            f"No Pareto tail can be fitted above {exact(threshold)}: the losses there look bounded or take few values. "
            "The models assume a heavy tail and may not suit them. Try another threshold."
        )
    if fit and fit.xi + fit.xi_error < 0:
        found.append(
            f"The tail looks bounded (ξ = {number(fit.xi)}), as if losses were capped. The models allow heavy tails "
            "only, so they will overstate capital."
        )
    return found
