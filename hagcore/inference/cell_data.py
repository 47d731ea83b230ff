"""What the compiled densities read, and how it travels through the sampler as one vector."""

from typing import NamedTuple

import numpy as np

from hagcore.arrays import Floats
from hagcore.inner_code import inner
from hagcore.model.pooling import POOLING

POOLED = len(POOLING)


class Parameters(NamedTuple):
    """A cell's, or the slopes by them. A model ignores those that it lacks."""

    phi: float = 0.0
    mu_lambda: float = 0.0
    alpha: float = 0.0
    eta: float = 0.0
    kappa: float = 0.0
    mu_sigma: float = 0.0
    beta_s: float = 0.0
    xi: float = 0.0
    theta: float = 0.0


# Slopes by each of a cell's parameters, and by its last stress.
PULLS = len(Parameters._fields) + 1


class CellData(NamedTuple):
    """One entry a year, but for the excesses, which are in year order and in units of the threshold.

    The guesses take the count's likelihood as normal about a rough `expected_count`, with `rate_information`. They
    take that of the excesses as normal about `log_scale`, with `scale_information`. `pull` holds the slopes of any
    experts' term, which the density adds to its own.
    """

    counts: Floats
    exposure: Floats
    expected_count: Floats
    rate_information: Floats
    log_scale: Floats
    scale_information: Floats
    excesses: Floats
    pull: Floats = np.zeros(PULLS)


class Hints(NamedTuple):
    """What a cell's own data show of each pooled parameter, on the scale of the sampled centres, and how surely."""

    seen: Floats
    information: Floats


class Heading(NamedTuple):
    """The sizes of the data, and what a bank's density needs of the priors. A scale is in units of the threshold."""

    years: float
    cells: float
    rate_mean: float
    rate_sd: float
    scale_mean: float
    scale_sd: float
    lowest_xi: float
    highest_xi: float


FIRST_CELL = len(Heading._fields)


def flat_series(heading: Heading, cells: list[tuple[Hints, CellData]]) -> Floats:
    """The heading, then each cell's number of losses, hints and data."""
    parts = [np.concatenate([[data.excesses.size], *hints, *data]) for hints, data in cells]
    return np.concatenate([heading, *parts], dtype=float)


@inner
def heading_of(series: Floats) -> Heading:
    return Heading(series[0], series[1], series[2], series[3], series[4], series[5], series[6], series[7])


@inner
def next_cell(series: Floats, start: int) -> tuple[Hints, CellData, int]:
    """The cell at `start` of a `flat_series`, and the start of the next."""
    years = int(heading_of(series).years)
    hints = series[start + 1 : start + 1 + 2 * POOLED]
    data = series[start + 1 + 2 * POOLED :]
    size = 6 * years + int(series[start])
    named = CellData(
        counts=data[:years],
        exposure=data[years : 2 * years],
        expected_count=data[2 * years : 3 * years],
        rate_information=data[3 * years : 4 * years],
        log_scale=data[4 * years : 5 * years],
        scale_information=data[5 * years : 6 * years],
        excesses=data[6 * years : size],
        pull=data[size : size + PULLS],
    )
    return Hints(hints[:POOLED], hints[POOLED:]), named, start + 1 + hints.size + size + PULLS


@inner
def pulled(by: Parameters, pull: Floats) -> Parameters:
    return Parameters(
        by.phi + pull[0],
        by.mu_lambda + pull[1],
        by.alpha + pull[2],
        by.eta + pull[3],
        by.kappa + pull[4],
        by.mu_sigma + pull[5],
        by.beta_s + pull[6],
        by.xi + pull[7],
        by.theta + pull[8],
    )
