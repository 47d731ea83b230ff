"""Six independent cells that truly differ, which pooling must not hide."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import stats

from hagcore.inference.request import fit_requests
from hagcore.jobs.executor import Executor
from hagcore.jobs.tasks import Task
from hagcore.losses.threshold import Rule, proposed_threshold
from hagcore.model.history import LossHistory
from hagcore.model.parameters import BASELINE_MODEL, MODELS, Mechanisms
from hagcore.model.priors import PriorSet
from hagcore.risk.assess import pooled_sample, value_at_risk
from hagcore.risk.inputs import NO_CHANGE, ForecastState, RiskSettings
from hagcore.risk.year import priced_year
from hagcore.scenarios.refits import priced_fit, short_sampler

FLOOR = 1.0
# Each cell's losses a year, scale and xi, above the floor.
CELLS = ((5, 1, 0.9), (15, 0.6, 0.6), (3, 3, 0.5), (20, 0.5, 0.3), (1, 1, 0.3), (0.5, 4, 0.7))
HISTORIES = 50
YEARS = 12
SETTINGS = RiskSettings("next-year", levels=(0.999,))


class Outcome(NamedTuple):
    """The median of 99.9% VaR over the true one, and how often the truth exceeds it in a thousand years."""

    over_truth: float
    exceeded: float
    exceeded_se: float


def unlike_history(seed: int, rule: Rule | None) -> LossHistory:
    """At the threshold of a rule, or else at the floor."""
    rng = np.random.default_rng(seed)
    losses = []
    for rate, scale, xi in CELLS:
        years = np.repeat(np.arange(YEARS), rng.poisson(rate, YEARS))
        losses.append((years, stats.genpareto.rvs(xi, loc=FLOOR, scale=scale, size=years.size, random_state=rng)))
    threshold = proposed_threshold(np.concatenate([amounts for _, amounts in losses]), rule)[0] if rule else FLOOR
    cells = (LossHistory.from_losses(*each, threshold, 0, np.ones(YEARS)) for each in losses)
    return LossHistory.of_cells({str(index): cell for index, cell in enumerate(cells)})


def true_bank() -> ForecastState:
    parameters = ({"mu_lambda": math.log(rate), "mu_sigma": math.log(scale), "xi": xi} for rate, scale, xi in CELLS)
    cells = {str(index): ForecastState.fixed(BASELINE_MODEL, each, FLOOR) for index, each in enumerate(parameters)}
    return ForecastState.bank(cells, np.ones(1))


def unlike_cells(
    executor: Executor, rule: Rule | None, prior_set: PriorSet, edits: dict[str, tuple[float, ...]]
) -> Outcome:
    """The chances come from the true law, which says far more than one simulated next year would."""
    fits = []
    for seed in range(HISTORIES):
        history = unlike_history(seed, rule)
        (request,) = fit_requests(
            history, MODELS, edits, Mechanisms(), short_sampler(history), seed, prior_set
        ).values()
        fits.append(executor.submit(Task(priced_fit, request, replace(SETTINGS, quick=True))))
    found = np.array([each.result().var.value[0] for each in fits])
    truth = priced_year(true_bank(), SETTINGS, NO_CHANGE)
    sample = pooled_sample(truth, SETTINGS)
    chances = 1000 * np.array([sample.chance(amount).at()[0] for amount in found])
    over_truth = np.median(found) / value_at_risk(truth, SETTINGS).value[0]
    return Outcome(float(over_truth), float(chances.mean()), float(stats.sem(chances)))
