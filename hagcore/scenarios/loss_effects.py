"""What single past losses do to capital, by reweighting a fit as if each had not happened."""

from dataclasses import dataclass

import numpy as np
from scipy.special import softmax, xlogy

from hagcore.arrays import Floats, Ints
from hagcore.inference.weights import effective_draws
from hagcore.model import gpd
from hagcore.model.history import LossHistory
from hagcore.model.parameters import ModelName
from hagcore.model.posterior import Posterior
from hagcore.progress import Listener, ignore_progress
from hagcore.risk.assess import pooled_sample
from hagcore.risk.inputs import NO_CHANGE, ForecastState, RiskSettings
from hagcore.risk.year import priced_year

_LEAST_EFFECTIVE_SHARE = 0.1


@dataclass(frozen=True, eq=False)
class LossEffects:
    """For each past loss, VaR at the main level without it over VaR with it.

    `effective_shares` are each reweighting's effective sample size over the number of draws. Where that is too small,
    the ratio is NaN.
    """

    model: ModelName
    settings: RiskSettings
    ratios: Floats
    effective_shares: Floats

    @property
    def has_the_largest(self) -> bool:
        return bool(np.isfinite(self.ratios[:1]).any())


@dataclass(frozen=True, eq=False)
class PastLosses:
    """Each loss as its cell, year and amount, with the fit and the history of those cells."""

    losses: tuple[tuple[str, int, float], ...]
    posteriors: dict[str, Posterior]
    histories: dict[str, LossHistory]


def _count_log_likelihood(cell: Posterior, counts: Ints, exposure: Floats) -> Floats:
    """Return each draw's log-likelihood of these counts, up to a constant. A year's count also excites later years."""
    law = cell.law()
    total = np.zeros((law.draws, 1))
    for year, (count, size) in enumerate(zip(counts, exposure, strict=True)):
        shock = 0.0 if cell.stress is None else cell.stress[..., year].reshape(-1, 1) - law.next_stress(0.0)
        rate = law.rate(shock, size)
        total += xlogy(count, rate) - rate
        law = law.advanced(shock, count, size)
    return total[:, 0]


def log_weights_without(cell: Posterior, history: LossHistory, year: int, amount: float) -> Floats:
    """Return each draw's log importance weight for leaving one loss out, or NaN if it is not a tail loss."""
    law = cell.law()
    if amount <= history.threshold:
        return np.full(law.draws, np.nan)
    shocks = cell.stress if cell.severity_shock is None else cell.severity_shock
    scale = np.exp(law.log_scale(0.0 if shocks is None else shocks[..., year - history.first_year].reshape(-1, 1)))
    with_it, without = (
        _count_log_likelihood(cell, counts, history.exposure)
        for counts in (history.counts, history.counts - (history.years == year))
    )
    return without - with_it - gpd.log_density(amount - history.threshold, scale, law.xi)[:, 0]


def loss_effects(
    state: ForecastState,
    settings: RiskSettings,
    past: PastLosses,
    rows: Ints | None,
    listener: Listener = ignore_progress,
) -> LossEffects:
    """Estimate each past loss's effect on VaR, all from the same simulated years.

    `rows` are the fit's draws that `state` holds, or None if it holds them all.
    """
    log_weights = [
        log_weights_without(past.posteriors[cell], past.histories[cell], year, amount)[... if rows is None else rows]
        for cell, year, amount in past.losses
    ]
    sample = pooled_sample(priced_year(state, settings, NO_CHANGE), settings)
    tail = 1 - settings.main_level
    with_all = sample.reweighted_var(np.ones(state.draws), tail)
    shares = [effective_draws(each) / state.draws if np.isfinite(each).all() else 0.0 for each in log_weights]
    ratios = [
        sample.reweighted_var(softmax(each), tail) / with_all
        if with_all and share >= _LEAST_EFFECTIVE_SHARE
        else np.nan
        for each, share in zip(log_weights, shares, strict=True)
    ]
    return LossEffects(state.model, settings, np.array(ratios), np.array(shares))
