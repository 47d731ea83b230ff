"""Does the generalised Pareto shape fit the losses, above all the large ones?

The statistic is the right-tail Anderson-Darling distance. Estimating xi and the scales pulls the curve
toward the data, so tabled critical values would almost never reject. Here the same estimator is run on the
data and on each of many replicates, which calibrates both the test and the band of the QQ plot.
"""

from dataclasses import dataclass

import numpy as np

from hagcore.arrays import Floats, Ints
from hagcore.checks.verdict import BAND, Check, p_text, verdict_of_p
from hagcore.model import gpd
from hagcore.model.history import LossHistory
from hagcore.model.parameters import QUANTITIES
from hagcore.model.posterior import Posterior, evenly_spaced

REPLICATES = 399
FEWEST_LOSSES = 20
MOST_LOSSES = 2500
_LEAST_XI = 0.01
_SCORING_STEPS = 8
_PLOTTED = 150


@dataclass(frozen=True, eq=False)
class SeverityFit:
    """The test, and a QQ plot of losses rescaled to a typical year with the 94% band of the replicates."""

    statistic: float
    p_value: float
    expected: Floats
    observed: Floats
    low: Floats
    high: Floats


def severity_check(
    history: LossHistory, posterior: Posterior, rng: np.random.Generator
) -> tuple[Check, SeverityFit | None]:
    total = history.amounts.size
    if total < FEWEST_LOSSES:
        detail = f"Testing the shape of the tail needs at least {FEWEST_LOSSES} losses, and there are {total}."
        return Check("severity_fit", "too little data", detail, posterior.model), None
    kept = np.sort(rng.permutation(total)[:MOST_LOSSES])
    residuals, scale, xi = _residuals(history.excesses[kept], history.year_index[kept], posterior, rng)
    distances = right_tail_distance(residuals)
    # Every one of the largest losses, and ever fewer toward the threshold.
    plotted = kept.size - np.unique(np.geomspace(1, kept.size, _PLOTTED).round().astype(int))[::-1]
    low, expected, high = np.quantile(residuals[1:, plotted], BAND, axis=0)
    curves = history.threshold + gpd.from_exponential([expected, residuals[0, plotted], low, high], scale, xi)
    fit = SeverityFit(float(distances[0]), float((distances >= distances[0]).mean()), *curves)

    verdict = verdict_of_p(fit.p_value)
    losses = f"The {total:,} losses" if kept.size == total else f"A random {kept.size:,} of the losses"
    reading = {"pass": "agree with", "caution": "stray somewhat from", "fail": "do not follow"}[verdict]
    detail = (
        f"{losses} {reading} the generalised Pareto shape in a test that weights the large ones "
        f"({p_text(fit.p_value)})."
    )
    return Check("severity_fit", verdict, detail, posterior.model), fit


def right_tail_distance(residuals: Floats) -> Floats:
    """n times the integral of (Fn - F)^2 / (1 - F) dF, for rows of sorted standard-exponential residuals."""
    size = residuals.shape[-1]
    weights = 2 - (2 * np.arange(size) + 1) / size
    return size / 2 + 2 * np.expm1(-residuals).sum(axis=-1) + (weights * residuals).sum(axis=-1)


def _residuals(
    excesses: Floats, year_index: Ints, posterior: Posterior, rng: np.random.Generator
) -> tuple[Floats, float, float]:
    """Sorted residuals of the data (row 0) and of replicates; the data's typical scale and its xi."""
    _, year, counts = np.unique(year_index, return_inverse=True, return_counts=True)
    law = posterior.law()
    law = law[evenly_spaced(law.draws, REPLICATES)]
    # The counts stay as observed, so the years keep their fitted scales, which may depend on the counts.
    shocks = posterior.stress if posterior.severity_shock is None else posterior.severity_shock
    if shocks is None:
        fitted = np.zeros((REPLICATES, counts.size))
    else:
        pooled = shocks.reshape(-1, shocks.shape[-1])
        fitted = pooled[evenly_spaced(len(pooled), REPLICATES)][:, np.unique(year_index)]
    log_scales = law.log_scale(fitted)
    replicates = gpd.from_exponential(
        rng.standard_exponential((REPLICATES, excesses.size)), np.exp(log_scales)[:, year], law.xi
    )
    samples = np.vstack([excesses, replicates])
    start = (log_scales.mean(axis=0), float(law.xi.mean()))
    scales, xi = estimate(samples, counts, float(np.median(law.beta_s)), start)
    residuals = np.sort(-gpd.log_survival(samples, scales[:, year], xi), axis=1)
    return residuals, float(np.median(scales[0, year])), float(xi[0, 0])


def estimate(samples: Floats, counts: Ints, spread: float, start: tuple[Floats, float]) -> tuple[Floats, Floats]:
    """Each row's yearly scales and xi, by maximum likelihood with log scales of SD `spread` about their mean.

    This is Fisher scoring in log(sigma (1 + xi)) and xi, in which the information is diagonal.
    """
    firsts = np.cumsum(counts) - counts
    xi = np.full((len(samples), 1), max(start[1], _LEAST_XI))
    location = start[0] + np.log1p(xi)
    for _ in range(_SCORING_STEPS):
        scaled = samples * np.repeat(xi * (1 + xi) * np.exp(-location), counts, axis=1)
        shares = np.add.reduceat(scaled / (1 + scaled), firsts, axis=1)
        information = counts / (1 + 2 * xi)
        target = location + np.clip(((1 + 1 / xi) * shares - counts) / information, -1, 1)
        weights = 1 / (1 / information + spread**2)
        centre = (weights * target).sum(axis=1, keepdims=True) / weights.sum(axis=1, keepdims=True)
        location = centre + spread**2 * weights * (target - centre)
        logs = np.log1p(scaled).mean(axis=1)
        share = shares.sum(axis=1) / counts.sum()
        score = (logs[:, None] - (1 + 2 * xi) * share[:, None]) / xi**2 + 1 / (1 + xi)
        xi = np.clip(xi + np.clip(score * (1 + xi) ** 2, -0.2, 0.2), _LEAST_XI, QUANTITIES["xi"].high)
    return np.exp(location) / (1 + xi), xi
