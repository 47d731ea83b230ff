"""The data that the compiled densities read, and their layout in the one flat vector that nutpie passes on."""

from typing import NamedTuple

import numpy as np

from hagcore.arrays import Floats
from hagcore.inner_code import inner
from hagcore.model.pooling import POOLING

# The number of parameters of which each cell of a bank has its own value.
PER_CELL = len(POOLING)


class Parameters(NamedTuple):
    """A cell's parameters, or a gradient with respect to them. A model ignores those that it lacks."""

    phi: float = 0.0
    mu_lambda: float = 0.0
    alpha: float = 0.0
    eta: float = 0.0
    kappa: float = 0.0
    mu_sigma: float = 0.0
    beta_s: float = 0.0
    xi: float = 0.0
    theta: float = 0.0


# The experts' term has a derivative for each of a cell's parameters, and one for its last year's stress.
VIEW_GRADIENT_SIZE = len(Parameters._fields) + 1


class CellData(NamedTuple):
    """One cell's data. The first six fields have one entry a year.

    `excesses` are in year order and in units of the threshold. `view_gradient` is the gradient of the experts' term, if
    there is one, which the density adds to its own.

    The other fields shape the Gaussian approximations only. These expand a count's likelihood about `expected_count`,
    with the Fisher information `rate_information`. They treat a year's excesses as one observation `log_scale` of
    log(sigma (1 + xi)), with the information `scale_information`.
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
    """What a cell's own data say of each of its parameters, without pooling: an estimate and its precision.

    The estimates are on the scale of the centres that the sampler moves. They shape the Gaussian approximations only.
    """

    observed: Floats
    information: Floats


class Header(NamedTuple):
    """The sizes of the data, and the arguments of the priors that a bank's density applies itself.

    `rate_` and `scale_` are the normal priors of mu_lambda and mu_sigma, with money in units of the threshold.
    """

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
    """Lay out the header, then each cell's number of losses, estimates and data, as one vector."""
    parts = [np.concatenate([[data.excesses.size], *estimates, *data]) for estimates, data in cells]
    return np.concatenate([header, *parts], dtype=float)


@inner
def header_of(series: Floats) -> Header:
    return Header(series[0], series[1], series[2], series[3], series[4], series[5], series[6], series[7])


@inner
def next_cell(series: Floats, start: int) -> tuple[CellEstimates, CellData, int]:
    """Return the estimates and data of the cell at `start` in a `flat_series`, and where the next cell starts."""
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
    """Add the gradient of the experts' term to a gradient with respect to a cell's parameters."""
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
