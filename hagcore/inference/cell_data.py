"""What the compiled densities read, and how it travels through the sampler as one vector."""

from typing import NamedTuple

import numpy as np

from hagcore.arrays import Floats
from hagcore.inner_code import inner
from hagcore.model.pooling import POOLING

PER_CELL = len(POOLING)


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
VIEW_GRADIENT_SIZE = len(Parameters._fields) + 1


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
    view_gradient: Floats = np.zeros(VIEW_GRADIENT_SIZE)


class CellEstimates(NamedTuple):
    """What a cell's own data show of each pooled parameter, on the scale of the sampled centres, and how surely."""

    observed: Floats
    information: Floats


class Header(NamedTuple):
    """The sizes of the data, and what a bank's density needs of the priors. A scale is in units of the threshold."""

    years: float
    cells: float
    rate_mean: float
    rate_sd: float
    scale_mean: float
    scale_sd: float
    lowest_xi: float
    highest_xi: float


FIRST_CELL = len(Header._fields)


def flat_series(header: Header, cells: list[tuple[CellEstimates, CellData]]) -> Floats:
    """The heading, then each cell's number of losses, hints and data."""
    parts = [np.concatenate([[data.excesses.size], *estimates, *data]) for estimates, data in cells]
    return np.concatenate([header, *parts], dtype=float)


@inner
def header_of(series: Floats) -> Header:
    return Header(series[0], series[1], series[2], series[3], series[4], series[5], series[6], series[7])


@inner
def next_cell(series: Floats, start: int) -> tuple[CellEstimates, CellData, int]:
    """The cell at `start` of a `flat_series`, and the start of the next."""
    years = int(header_of(series).years)
    estimates = series[start + 1 : start + 1 + 2 * PER_CELL]
    data = series[start + 1 + 2 * PER_CELL :]
    size = 6 * years + int(series[start])
    named = CellData(
        counts=data[:years],
        exposure=data[years : 2 * years],
        expected_count=data[2 * years : 3 * years],
        rate_information=data[3 * years : 4 * years],
        log_scale=data[4 * years : 5 * years],
        scale_information=data[5 * years : 6 * years],
        excesses=data[6 * years : size],
        view_gradient=data[size : size + VIEW_GRADIENT_SIZE],
    )
    return (
        CellEstimates(estimates[:PER_CELL], estimates[PER_CELL:]),
        named,
        start + 1 + estimates.size + size + VIEW_GRADIENT_SIZE,
    )


@inner
def plus_view_gradient(grad: Parameters, view_gradient: Floats) -> Parameters:
    return Parameters(
        grad.phi + view_gradient[0],
        grad.mu_lambda + view_gradient[1],
        grad.alpha + view_gradient[2],
        grad.eta + view_gradient[3],
        grad.kappa + view_gradient[4],
        grad.mu_sigma + view_gradient[5],
        grad.beta_s + view_gradient[6],
        grad.xi + view_gradient[7],
        grad.theta + view_gradient[8],
    )
