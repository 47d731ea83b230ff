"""Posterior summaries of draws shaped (chain, draw). R-hat and ESS are those of Vehtari and others (2021).

They match ArviZ's, which the tests check. They are computed here because importing ArviZ takes longer than most fits.
"""

import math
from collections.abc import Collection

import numpy as np
from scipy.special import ndtri

from hagcore.arrays import Floats
from hagcore.inference.result import HDI_PROBABILITY, ParameterSummary
from hagcore.model.parameters import CELL_PARAMETERS, with_derived
from hagcore.model.posterior import Posterior

_TAILS = (0.05, 0.95)


def summarise(draws: Floats) -> ParameterSummary:
    low, high = _shortest_interval(draws)
    sd = float(draws.std(ddof=1))
    halves = _halves(draws)
    scores = _normal_scores(halves)
    spread_scores = _normal_scores(np.abs(halves - np.median(halves)))
    return ParameterSummary(
        mean=float(draws.mean()),
        sd=sd,
        hdi_low=low,
        hdi_high=high,
        r_hat=max(_r_hat(scores), _r_hat(spread_scores)) if math.isfinite(sd) else math.inf,
        ess_bulk=_effective_size(scores),
        ess_tail=min(_effective_size(1.0 * (halves <= edge)) for edge in np.quantile(draws, _TAILS)),
        mcse_mean=sd / math.sqrt(_effective_size(halves)),
    )


def summaries(posterior: Posterior, hidden: Collection[str] = ()) -> dict[str, ParameterSummary]:
    return {name: summarise(draws) for name, draws in with_derived(posterior.parameters).items() if name not in hidden}


def cell_summaries(posterior: Posterior) -> dict[str, dict[str, ParameterSummary]]:
    return {
        name: {key: summarise(cell.parameters[key]) for key in CELL_PARAMETERS}
        for name, cell in posterior.cells.items()
    }


def _shortest_interval(draws: Floats) -> tuple[float, float]:
    ordered = np.sort(draws, axis=None)
    steps = int(HDI_PROBABILITY * ordered.size)
    first = np.argmin(ordered[steps:] - ordered[:-steps])
    return float(ordered[first]), float(ordered[first + steps])


def _halves(draws: Floats) -> Floats:
    """Split each chain in two, so that R-hat detects a chain that drifts."""
    length = draws.shape[1] // 2
    return np.vstack([draws[:, :length], draws[:, -length:]])


def _normal_scores(chains: Floats) -> Floats:
    """Rank-normalise the draws of all chains together, by Blom's formula. Equal draws share their mean rank."""
    _, which, repeats = np.unique(chains, return_inverse=True, return_counts=True)
    ranks = np.cumsum(repeats) - (repeats - 1) / 2
    return ndtri((ranks - 3 / 8) / (chains.size + 1 / 4))[which].reshape(chains.shape)


def _variances(chains: Floats) -> tuple[float, float]:
    """Return the mean within-chain variance, and the estimate of the posterior variance from all chains."""
    within = chains.var(axis=1, ddof=1).mean()
    return float(within), float(within * (1 - 1 / chains.shape[1]) + chains.mean(axis=1).var(ddof=1))


def _r_hat(chains: Floats) -> float:
    if not np.ptp(chains, axis=1).any():  # no chain moved
        return math.inf
    within, overall = _variances(chains)
    return math.sqrt(overall / within)


def _correlations(chains: Floats) -> Floats:
    """Return the autocorrelation at each lag from zero. Chains with different means raise it at every later lag."""
    length = chains.shape[1]
    power = np.abs(np.fft.rfft(chains - chains.mean(axis=1, keepdims=True), 2 * length)) ** 2
    covariances = np.fft.irfft(power.mean(axis=0))[:length] / length
    within, overall = _variances(chains)
    return np.append(1.0, 1 - (within - covariances[1:]) / overall)


def _effective_size(chains: Floats) -> float:
    """Return the effective sample size, by Geyer's initial monotone sequence.

    The true sums of pairs of neighbouring autocorrelations are positive and decreasing, so the rest is dropped as
    noise.
    """
    if not np.ptp(chains):
        return float(chains.size)
    by_pair = _correlations(chains)[: (chains.shape[1] - 1) // 2 * 2].reshape(-1, 2)
    sums = by_pair.sum(axis=1)
    trusted = int(np.argmax(np.append(sums[:-1], 0.0) <= 0))
    # Adding the next even lag steadies the estimate for antithetic chains.
    next_lag = by_pair[trusted, 0] if sums[trusted] >= 0 else max(by_pair[trusted, 0], 0.0)
    draws_for_one = 2 * np.minimum.accumulate(sums[:trusted]).sum() - 1 + next_lag
    return float(chains.size / max(draws_for_one, 1 / math.log10(chains.size)))
