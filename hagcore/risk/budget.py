"""Expected loss: the mean of the year's loss capped at VaR. The plain mean is infinite if any draw has xi >= 1."""

from collections.abc import Sequence

import numpy as np

from hagcore.risk.conditional import PooledSample
from hagcore.risk.kernels.years import Years
from hagcore.risk.points import BATCHES
from hagcore.risk.result import RETURN_LEVELS, Estimate


def expected_losses(years: Years, levels: Sequence[float], var: Estimate) -> list[Estimate]:
    """Return each cell's contribution to the expected loss, by level.

    In a year that exceeds VaR, all cells' losses are scaled down by the same factor.
    """
    totals = np.maximum(years.whole["total"], 1e-300)
    own = np.ascontiguousarray(years.cells["own"]).reshape(BATCHES, totals.size // BATCHES, -1)
    kept = years.whole["weight"] * np.minimum(var.value[:, None], totals) / totals
    by_batch = kept.reshape(len(levels), BATCHES, -1).transpose(1, 0, 2)
    found = Estimate.from_batches(by_batch @ own / own.shape[1])
    # An error in VaR moves the capped mean by the chance of exceeding it.
    by_var = var.departures * (1 - np.array(levels))
    shares = found.value / np.maximum(found.value.sum(axis=1, keepdims=True), 1e-300)
    return [
        Estimate(found.value[:, cell], found.departures[..., cell] + by_var * shares[:, cell])
        for cell in range(own.shape[2])
    ]


def return_levels(sample: PooledSample, levels: Sequence[float], var: Estimate) -> Estimate:
    """Return VaR at `RETURN_LEVELS`. A level that is among `levels` reuses that figure, so that the two agree."""
    found = [
        var.take([levels.index(level)]) if level in levels else sample.value_at_risk(np.array([1 - level]))
        for level in RETURN_LEVELS
    ]
    return Estimate.joined(found)
