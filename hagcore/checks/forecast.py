"""Leave-future-out forecasts of one model: the slow part of a review, behind comparison and backtest.

The model is fitted to the early years. Each later year is then forecast and scored before it is seen, and
taken in by reweighting the draws. When the weights grow uneven, the model is fitted again.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import logsumexp, softmax

from hagcore.arrays import Floats, Ints
from hagcore.checks.draws import Draws, evenly_spaced
from hagcore.checks.score import observe_year
from hagcore.checks.verdict import BAND
from hagcore.checks.weights import WORST_PARETO_K, effective_draws, pareto_k, resample
from hagcore.inference.fitting import fit
from hagcore.inference.request import FEWEST_LOSSES, FitRequest
from hagcore.model import gpd
from hagcore.model.history import LossHistory
from hagcore.model.parameters import ModelName
from hagcore.progress import Listener, Progress, ignore_progress

FEWEST_TRAINING_YEARS = 5
# At worst every year needs a fit, so this bounds the time that a long history takes.
MOST_FORECAST_YEARS = 30
DRAWS, FEWEST_EFFECTIVE_DRAWS = 2000, 200
_SIMULATED_YEARS = 4000
_EXACT_LOSSES = 32


@dataclass(frozen=True)
class Outcome:
    """What happened, the forecast's median and 94% band, and the forecast's chance of anything less."""

    observed: float
    low: float
    median: float
    high: float
    pit: float

    @property
    def inside(self) -> bool:
        return self.low <= self.observed <= self.high


@dataclass(frozen=True)
class YearForecast:
    """One year, forecast from the years before it.

    `log_score` is the log density of its count and losses, and `score_error` the numerical error of that.
    `effective_draws` and `pareto_k` describe the weights behind the forecast, which are equal if `refitted`.
    """

    year: int
    count: Outcome
    total: Outcome
    log_score: float
    score_error: float
    effective_draws: float
    pareto_k: float
    refitted: bool
    converged: bool


@dataclass(frozen=True)
class Forecasts:
    """`years` is empty where the history is too short to hold any back."""

    model: ModelName
    years: tuple[YearForecast, ...]

    @property
    def log_scores(self) -> Floats:
        return np.array([year.log_score for year in self.years])


def forecast_years(request: FitRequest, listener: Listener = ignore_progress) -> Forecasts:
    """Forecast up to the last 30 years. Which years depends on the history alone, never on the model."""
    history, rng = request.history, np.random.default_rng(request.seed)
    positions = range(_training_years(history), history.counts.size)
    draws, log_weights, converged = None, np.zeros(DRAWS), True
    years: list[YearForecast] = []
    for position in positions:
        year = history.first_year + position
        progress = Progress("forecasting", len(years), len(positions), str(year))
        listener(progress)
        refitted = draws is None or not _usable(log_weights)
        if draws is None or refitted:
            draws, converged = _refit(request, position, listener, progress)
            log_weights = np.zeros(DRAWS)
        excesses = history.excesses[history.year_index == position]
        counts, totals = _simulate_year(
            draws.take(resample(rng, log_weights, _SIMULATED_YEARS)), history.threshold, rng
        )
        log_densities, draws = observe_year(draws, excesses, rng)
        updated = log_weights + log_densities
        years.append(
            YearForecast(
                year=year,
                count=_outcome(excesses.size, counts, rng),
                total=_outcome(history.annual_totals[position], totals, rng),
                log_score=float(logsumexp(updated) - logsumexp(log_weights)),
                score_error=float(np.linalg.norm(softmax(updated) - softmax(log_weights))),
                effective_draws=effective_draws(log_weights),
                pareto_k=pareto_k(log_weights),
                refitted=refitted,
                converged=converged,
            )
        )
        log_weights = updated
    return Forecasts(request.model, tuple(years))


def _training_years(history: LossHistory) -> int:
    until_enough_losses = int((np.cumsum(history.counts) < FEWEST_LOSSES).sum()) + 1
    return max(FEWEST_TRAINING_YEARS, until_enough_losses, history.counts.size - MOST_FORECAST_YEARS)


def _usable(log_weights: Floats) -> bool:
    return effective_draws(log_weights) >= FEWEST_EFFECTIVE_DRAWS and pareto_k(log_weights) <= WORST_PARETO_K


def _refit(request: FitRequest, years: int, listener: Listener, progress: Progress) -> tuple[Draws, bool]:
    """Draws given the first `years` years alone, and whether their fit converged."""
    past = request.history.first_years(years)
    fitting = replace(progress, detail=f"fitting the years to {past.last_year}")
    # A longer chain would only be thinned again.
    settings = replace(request.settings, draws=min(request.settings.draws, 2 * DRAWS // request.settings.chains))
    result = fit(replace(request, history=past, settings=settings), lambda _: listener(fitting))
    draws = Draws.after(result.posterior, past.counts)
    return draws.take(evenly_spaced(draws.size, DRAWS)), result.converged


def _simulate_year(draws: Draws, threshold: float, rng: np.random.Generator) -> tuple[Ints, Floats]:
    counts, scales = draws.simulate(rng, 1)
    return counts[:, 0], (counts * threshold + scales * sample_excess_sums(rng, counts, draws.xi))[:, 0]


def sample_excess_sums(rng: np.random.Generator, counts: Ints, xi: Floats) -> Floats:
    """The sum of `counts` GPD excesses of scale 1, for columns (draw, 1), at any count for one cost.

    The largest few are exact order statistics; the rest are one gamma variable with their mean and variance.
    """
    left = counts - np.arange(_EXACT_LOSSES)
    log_levels = -np.cumsum(rng.standard_exponential(left.shape) / np.maximum(left, 1), axis=1)
    exponentials = -np.log(-np.expm1(log_levels))
    largest = (gpd.from_exponential(exponentials, 1.0, xi) * (left > 0)).sum(axis=1, keepdims=True)
    nodes, weights = np.polynomial.legendre.leggauss(16)
    points = np.maximum(exponentials[:, -1:], 1e-6) * (nodes + 1) / 2  # zero where no loss is left over
    chances, sizes = softmax(np.log(weights) - points, axis=1), gpd.from_exponential(points, 1.0, xi)
    mean = (chances * sizes).sum(axis=1, keepdims=True)
    variance = (chances * (sizes - mean) ** 2).sum(axis=1, keepdims=True)
    return largest + rng.gamma(np.maximum(counts - _EXACT_LOSSES, 0) * mean**2 / variance, variance / mean)


def _outcome(observed: float, simulated: Floats | Ints, rng: np.random.Generator) -> Outcome:
    """Ties, as among counts, are split at random, which keeps the PIT of a right forecast uniform."""
    below, tied = (simulated < observed).sum(), (simulated == observed).sum()
    low, median, high = map(float, np.quantile(simulated, BAND, method="inverted_cdf"))
    pit = (below + rng.random() * (tied + 1)) / (simulated.size + 1)
    return Outcome(float(observed), low, median, high, float(pit))
