"""Expected loss against the FFT's quantiles, plain simulation and a closed form."""

import math

import numpy as np
import pytest
from scipy import stats

from hagcore.risk.assess import assess
from hagcore.risk.fft import cross_check
from hagcore.risk.inputs import ForecastState, RiskSettings, WhatIf


def cell(rate, scale, xi):
    return ForecastState.fixed("independent", {"mu_lambda": math.log(rate), "mu_sigma": math.log(scale), "xi": xi}, 1.0)


def plain_totals(rng, rate, scale, xi, years=1_000_000):
    counts = rng.poisson(rate, years)
    losses = stats.genpareto.rvs(xi, 1.0, scale, size=counts.sum(), random_state=rng)
    return np.bincount(np.repeat(np.arange(years), counts), losses, years)


def test_with_a_light_tail_and_a_far_level_it_is_the_mean():
    risk = assess(cell(5, 2, 0.1), RiskSettings(levels=(0.99999,)))
    assert risk.expected_loss.value[0] == pytest.approx(5 * (1 + 2 / 0.9), rel=0.003)


@pytest.mark.parametrize("method", ["conditional", "plain"])
def test_with_no_mean_it_is_the_mean_of_the_quantiles_held_at_var(method):
    state = cell(6, 1, 1.2)
    risk = assess(state, RiskSettings(levels=(0.99, 0.999), method=method))
    tails = np.geomspace(0.99, 5e-4, 100)
    quantiles = np.minimum(cross_check(state, RiskSettings(levels=tuple(1 - tails))).var, risk.pooled.var.value[1])
    expected = -np.trapezoid(quantiles * tails, np.log(tails)) + tails[-1] * quantiles[-1]
    assert risk.infinite
    assert risk.expected_loss.value[1] == pytest.approx(expected, rel=0.02)
    np.testing.assert_allclose(risk.expected_loss.value + risk.unexpected_loss.value, risk.pooled.var.value)


def test_the_cells_contributions_are_those_of_a_plain_simulation_and_add_up():
    laws = {"heavy": (1, 3, 0.9), "light": (4, 1, 0.2)}
    bank = ForecastState.bank({name: cell(*law) for name, law in laws.items()}, np.ones(1))
    risk = assess(bank, RiskSettings(levels=(0.999, 0.9)))
    rng = np.random.default_rng(0)
    own = np.array([plain_totals(rng, *law) for law in laws.values()])
    for index, var in enumerate(risk.pooled.var.value):
        expected = (own * np.minimum(1, var / np.maximum(own.sum(axis=0), 1e-9))).mean(axis=1)
        found = [each.value[index] for each in risk.budget.cells.values()]
        assert found == pytest.approx(expected, rel=0.025)
        assert sum(found) == pytest.approx(risk.expected_loss.value[index])


def test_it_is_net_of_insurance_and_of_a_largest_loss():
    settings = RiskSettings(levels=(0.999,), largest_loss=50.0)
    risk = assess(cell(3, 2, 1.1), settings, WhatIf(deductible=10, limit=20))
    rng = np.random.default_rng(0)
    counts = rng.poisson(3, 400_000)
    gross = np.minimum(stats.genpareto.rvs(1.1, 1, 2, size=counts.sum(), random_state=rng), 50)
    totals = np.bincount(np.repeat(np.arange(counts.size), counts), gross - np.clip(gross - 10, 0, 20), counts.size)
    assert risk.expected_loss.value[0] == pytest.approx(np.minimum(totals, risk.pooled.var.value[0]).mean(), rel=0.01)


def test_its_stated_error_is_its_spread_between_seeds():
    runs = [assess(cell(6, 1, 0.9), RiskSettings(levels=(0.999,), seed=seed, quick=True)) for seed in range(30)]
    values, errors = np.transpose([each.expected_loss.at(0) for each in runs])
    assert 0.6 < values.std(ddof=1) / np.sqrt(np.mean(errors**2)) < 1.5


def test_the_bad_years_are_var_at_their_levels_whether_or_not_those_are_asked_for():
    state = cell(6, 1, 0.7)
    expected = cross_check(state, RiskSettings(levels=(0.9, 0.99))).var
    assert assess(state, RiskSettings(levels=(0.999,))).budget.return_levels.value == pytest.approx(expected, rel=0.01)
    asked = assess(state, RiskSettings(levels=(0.99, 0.999, 0.9)))
    assert asked.budget.return_levels.value.tolist() == asked.pooled.var.value[[2, 0]].tolist()
