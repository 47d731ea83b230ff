"""A Bayesian generalised Pareto fit with one scale for all years, by quadrature. It needs no sampler."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from hagcore.arrays import Floats
from hagcore.checks.score import severity_likelihood
from hagcore.checks.verdict import BAND
from hagcore.model import gpd
from hagcore.model.history import LossHistory
from hagcore.model.priors import Prior

_POINTS = 200
_NEGLIGIBLE_WEIGHT = 1e-12


@dataclass(frozen=True, eq=False)
class TailPosterior:
    """The points of a grid with their posterior weights. A `chance` is that of a loss above the threshold."""

    threshold: float
    xi: Floats
    scale: Floats
    weights: Floats

    def _band(self, values: Floats) -> Floats:
        """The 94% credible interval, with the median between."""
        distinct, which = np.unique(values, return_inverse=True)
        weights = np.bincount(which, self.weights)
        return np.interp(BAND, weights.cumsum() - weights / 2, distinct)

    def xi_band(self) -> Floats:
        return self._band(self.xi)

    def _losses(self, chance: float) -> Floats:
        return self.threshold + gpd.from_exponential(-np.log(chance), self.scale, self.xi)

    def loss_band(self, chance: float) -> Floats:
        """The parameter uncertainty of the loss that is exceeded with this chance."""
        return self._band(self._losses(chance))

    def predictive_loss(self, chance: float) -> float:
        """The loss that is exceeded with this chance under the posterior predictive."""
        from scipy.optimize import brentq  # slow to import

        def gap(log_excess: float) -> float:
            return float(self.weights @ np.exp(gpd.log_survival(np.exp(log_excess), self.scale, self.xi))) - chance

        excesses = self._losses(chance) - self.threshold
        return self.threshold + float(np.exp(brentq(gap, np.log(excesses.min()) - 1, np.log(excesses.max()) + 1)))


def tail_posterior(amounts: Floats, threshold: float, priors: Mapping[str, Prior], shift: float = 0.0) -> TailPosterior:
    """Of the amounts above the threshold. `shift` moves the prior of the log scale."""
    excesses = amounts[amounts > threshold] - threshold
    xi_mean, xi_sd, low, high = priors["xi"].arguments
    scale_mean, scale_sd = priors["mu_sigma"].arguments
    xi = low + (high - low) * (np.arange(_POINTS)[:, None] + 0.5) / _POINTS
    # For each xi, the scales lie about the one that gives the observed median.
    reach = 1 + 8 / np.sqrt(excesses.size)
    log_scale = np.log(np.median(excesses) * xi / (2**xi - 1)) + np.linspace(-reach, reach, _POINTS + 1)
    log_prior = -(((xi - xi_mean) / xi_sd) ** 2 + ((log_scale - scale_mean - shift) / scale_sd) ** 2) / 2
    log_density = severity_likelihood(excesses)(log_scale, xi) + log_prior
    weights = np.exp(log_density - log_density.max())
    kept = weights > _NEGLIGIBLE_WEIGHT
    shapes = np.broadcast_to(xi, kept.shape)
    return TailPosterior(threshold, shapes[kept], np.exp(log_scale[kept]), weights[kept] / weights[kept].sum())


def xi_alone(cell: LossHistory, priors: Mapping[str, Prior], lowest_threshold: float) -> Floats:
    """A cell's tail heaviness with no pooling: its median and 94% credible interval."""
    if not cell.amounts.size:
        return priors["xi"].distribution().ppf(BAND)
    return tail_posterior(cell.amounts, cell.threshold, priors, np.log(cell.threshold / lowest_threshold)).xi_band()
