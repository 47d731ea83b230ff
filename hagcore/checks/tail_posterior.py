"""What a cell's tail heaviness would be with no pooling."""

from collections.abc import Mapping

import numpy as np

from hagcore.arrays import Floats
from hagcore.checks.score import severity_likelihood
from hagcore.checks.verdict import BAND
from hagcore.model.history import LossHistory
from hagcore.model.priors import Prior


def xi_alone(cell: LossHistory, priors: Mapping[str, Prior], lowest_threshold: float) -> Floats:
    """Its median and 94% interval from the cell's own losses at one scale for all years, by quadrature."""
    if not cell.amounts.size:
        return priors["xi"].distribution().ppf(BAND)
    (mean, sd, low, high) = priors["xi"].arguments
    (scale_mean, scale_sd) = priors["mu_sigma"].arguments
    edges = np.linspace(low, high, 201)
    reach = 1 + 8 / np.sqrt(cell.amounts.size)
    xi = (edges[1:] + edges[:-1])[:, None] / 2
    log_scale = np.log(np.median(cell.excesses) * xi / (2**xi - 1)) + np.linspace(-reach, reach, 201)
    gap = log_scale - scale_mean - np.log(cell.threshold / lowest_threshold)
    log_density = (
        severity_likelihood(cell.excesses)(log_scale, xi) - ((xi - mean) / sd) ** 2 / 2 - (gap / scale_sd) ** 2 / 2
    )
    mass = np.append(0, np.exp(log_density - log_density.max()).sum(axis=1).cumsum())
    return np.interp(BAND, mass / mass[-1], edges)
