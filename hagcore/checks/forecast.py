"""Leave-future-out forecasts of one model: the slow part of a review, behind comparison and backtest.

The model is fitted to the early years. Each later year is then forecast and scored before it is seen, and
taken in by reweighting the draws. When the weights grow uneven, the model is fitted again.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import logsumexp, softmax

from hagcore.arrays import Floats, Ints
from hagcore.checks.score import observe_year
from hagcore.checks.verdict import BAND
from hagcore.inference.fitting import fit
from hagcore.inference.request import FEWEST_LOSSES, FitRequest, SamplerSettings
from hagcore.inference.smaller import fit_smaller
from hagcore.inference.weights import WORST_PARETO_K, effective_draws, pareto_k, resample
from hagcore.model.history import LossHistory
from hagcore.model.law import Law, sample_counts
from hagcore.model.parameters import ModelName
from hagcore.model.posterior import evenly_spaced
from hagcore.progress import Listener, Progress, ignore_progress
from hagcore.risk.inputs import NO_CHANGE, Basis, RiskSettings
from hagcore.risk.sample import random_totals
from hagcore.risk.year import priced_year

FEWEST_TRAINING_YEARS = 5
# At worst every year needs a fit, so this bounds the time that a long history takes.
MOST_FORECAST_YEARS, MOST_BANK_FORECASTS = 30, 8
# A 94% band needs far fewer draws than capital does.
_BRIEF, _BRIEF_R_HAT = SamplerSettings(chains=2, tune=250, draws=350, target_accept=0.9, extend=False), 1.1
DRAWS, FEWEST_EFFECTIVE_DRAWS = 2000, 200
_SIMULATED_YEARS = 4000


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
    `whole` is the total with the smaller losses, where the history has them.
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
    whole: Outcome | None = None


@dataclass(frozen=True)
class Forecasts:
    """`years` is empty where the history is too short to hold any back."""

    model: ModelName
    years: tuple[YearForecast, ...]

    @property
    def log_scores(self) -> Floats:
        return np.array([year.log_score for year in self.years])

    @property
    def unconverged_fits(self) -> int:
        return sum(year.refitted and not year.converged for year in self.years)


def forecast_years(request: FitRequest, listener: Listener = ignore_progress) -> Forecasts:
    """Forecast up to the last 30 years. Which years depends on the history alone, never on the model."""
    if request.history.cells:
        return _bank_forecasts(request, listener)
    history, rng = request.history, np.random.default_rng(request.seed)
    smaller_rng = np.random.default_rng([request.seed, 1])  # apart, so that the tail's forecasts do not depend on it
    positions = range(_training_years(history), history.counts.size)
    law, strains, log_weights, converged = None, np.zeros(0), np.zeros(DRAWS), True
    years: list[YearForecast] = []
    for position in positions:
        year, exposure = history.first_year + position, history.exposure[position]
        progress = Progress("forecasting", len(years), len(positions), str(year))
        listener(progress)
        refitted = law is None or not _usable(log_weights)
        if law is None or refitted:
            law, strains, converged = _refit(request, position, listener, progress)
            log_weights = np.zeros(DRAWS)
        excesses, rows = history.excesses[history.year_index == position], resample(rng, log_weights, _SIMULATED_YEARS)
        counts, totals, strain = _simulate_year(law[rows], history.threshold, exposure, rng)
        whole = None
        if history.smaller:
            smaller = fit_smaller(history.first_years(position), strains[rows], smaller_rng)
            extra = smaller.total(strain, smaller_rng.standard_normal(rows.size), exposure) if smaller else 0.0
            whole = _outcome(history.whole_totals[position], totals + extra, smaller_rng)
        log_densities, law = observe_year(law, excesses, rng, exposure)
        updated, strains = log_weights + log_densities, np.hstack([strains, law.alpha * law.stress])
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
                whole=whole,
            )
        )
        log_weights = updated
    return Forecasts(request.model, tuple(years))


def _bank_forecasts(request: FitRequest, listener: Listener) -> Forecasts:
    """A brief fit for each of the last years, as one year of many cells is too much to take in by reweighting.

    With no rival model there is nothing to score.
    """
    history, rng, years = request.history, np.random.default_rng(request.seed), list[YearForecast]()
    positions = range(_training_years(history), history.counts.size)[-MOST_BANK_FORECASTS:]
    for position in positions:
        past = history.first_years(position)
        progress = Progress("forecasting", len(years), len(positions), f"fitting the years to {past.last_year}")
        result = fit(replace(request, history=past, settings=_BRIEF), lambda _, now=progress: listener(now))  # type: ignore[misc]
        year = priced_year(Basis.fitted(result.posterior, past), RiskSettings("next-year"), NO_CHANGE)
        draws, exposure = evenly_spaced(year.draws, _SIMULATED_YEARS), history.exposure[position]
        counts, totals, smaller = np.zeros((3, draws.size))
        factor = year.random_factor(rng, draws.size)
        for cell, shock in zip(year.select(draws).cells.values(), year.random_scores(rng, draws), strict=True):
            rates, scales = exposure * cell.rate(0 * shock, shock), cell.scale(shock, rng.standard_normal(draws.size))
            counts += sample_counts(rng, rates)
            totals += random_totals(rng, rates, scales, cell.law.xi, cell.threshold)
            if cell.smaller:
                smaller += cell.smaller.total(cell.law.strain(shock), rng.standard_normal(draws.size), exposure, factor)
        count, total = (
            _outcome(history.counts[position], counts, rng),
            _outcome(history.annual_totals[position], totals, rng),
        )
        whole = _outcome(history.whole_totals[position], totals + smaller, rng) if history.smaller else None
        mixed = result.worst_r_hat < _BRIEF_R_HAT
        years.append(
            YearForecast(past.last_year + 1, count, total, np.nan, np.nan, year.draws, 0.0, True, mixed, whole)
        )
    return Forecasts(request.model, tuple(years))


def _training_years(history: LossHistory) -> int:
    until_enough_losses = int((np.cumsum(history.counts) < FEWEST_LOSSES).sum()) + 1
    return max(FEWEST_TRAINING_YEARS, until_enough_losses, history.counts.size - MOST_FORECAST_YEARS)


def _usable(log_weights: Floats) -> bool:
    return effective_draws(log_weights) >= FEWEST_EFFECTIVE_DRAWS and pareto_k(log_weights) <= WORST_PARETO_K


def _refit(request: FitRequest, years: int, listener: Listener, progress: Progress) -> tuple[Law, Floats, bool]:
    """The law given the first `years` years alone, their strains, and whether its fit converged."""
    past = request.history.first_years(years)
    fitting = replace(progress, detail=f"fitting the years to {past.last_year}")
    # A longer chain would only be thinned again.
    settings = replace(request.settings, draws=min(request.settings.draws, 2 * DRAWS // request.settings.chains))
    result = fit(replace(request, history=past, settings=settings), lambda _: listener(fitting))
    law = result.posterior.law_after(past)
    rows = evenly_spaced(law.draws, DRAWS)
    return law[rows], result.posterior.strains(years)[rows], result.converged


def _simulate_year(
    law: Law, threshold: float, exposure: float, rng: np.random.Generator
) -> tuple[Ints, Floats, Floats]:
    """Counts, totals and strains. Counts and totals are each judged by themselves, so they are drawn apart."""
    _, frequency, severity = (each[:, 0, 0] for each in law.shocks(rng))
    law = law[:, 0]
    rates, scales = law.rate(frequency, exposure), np.exp(law.log_scale(severity))
    return sample_counts(rng, rates), random_totals(rng, rates, scales, law.xi, threshold), law.strain(frequency)


def _outcome(observed: float, simulated: Floats | Ints, rng: np.random.Generator) -> Outcome:
    """Ties, as among counts, are split at random, which keeps the PIT of a right forecast uniform."""
    below, tied = (simulated < observed).sum(), (simulated == observed).sum()
    low, median, high = map(float, np.quantile(simulated, BAND, method="inverted_cdf"))
    pit = (below + rng.random() * (tied + 1)) / (simulated.size + 1)
    return Outcome(float(observed), low, median, high, float(pit))
