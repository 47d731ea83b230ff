import numpy as np
import pytest
from scipy import integrate, stats

from hagcore.checks.severity import estimate, right_tail_distance, severity_check
from hagcore.model.process import simulate
from tests.checks.builders import NO_DEPENDENCE, history_of, known_posterior, yearly_excesses


def check(history, posterior):
    return severity_check(history, posterior, np.random.default_rng(0))


@pytest.mark.parametrize("xi", [0.2, 0.9])
def test_with_one_scale_the_estimate_is_maximum_likelihood(xi):
    sample = stats.genpareto.rvs(xi, scale=3, size=600, random_state=0)
    shape, _, scale = stats.genpareto.fit(sample, floc=0)
    scales, found = estimate(sample[None], np.array([100, 500]), 0.0, (np.zeros(2), 0.5))
    assert [*scales[0], found[0, 0]] == pytest.approx([scale, scale, shape], rel=0.002)


def test_the_distance_is_the_integral_that_defines_it():
    levels = np.sort(np.random.default_rng(0).random(8))
    area, _ = integrate.quad(lambda u: ((levels <= u).mean() - u) ** 2 / (1 - u), 0, 1, points=levels)
    assert right_tail_distance(-np.log1p(-levels)) == pytest.approx(8 * area)


@pytest.mark.parametrize(("model", "changes"), [("hag", {"mu_lambda": 2}), ("independent", NO_DEPENDENCE)])
def test_p_values_are_uniform_although_the_parameters_are_estimated(model, changes):
    truths = [simulate(changes, years=10, seed=seed) for seed in range(80)]
    p_values = [check(truth.history, known_posterior(truth, model))[1].p_value for truth in truths]
    assert stats.kstest(p_values, "uniform").pvalue > 0.001


def test_losses_cut_at_a_limit_fail_and_fall_below_the_band():
    truth = simulate()
    years = [
        np.minimum(year, 4 * scale) for year, scale in zip(yearly_excesses(truth.history), truth.scale, strict=True)
    ]
    verdict, fit = check(history_of(years), known_posterior(truth))
    assert verdict.verdict == "fail"
    assert fit.observed[-1] < fit.low[-1]


def test_a_handful_of_losses_is_too_little_data():
    truth = simulate()
    verdict, fit = check(history_of([np.arange(1.0, 5)] * 3), known_posterior(truth))
    assert (verdict.verdict, fit) == ("too little data", None)
