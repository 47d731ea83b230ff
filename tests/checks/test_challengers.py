from dataclasses import replace

import numpy as np
import pytest
from scipy import optimize, special, stats

from hagcore import scenario_risk, simulate
from hagcore.checks.challenge import challenge
from hagcore.checks.challengers import CHALLENGERS, LOGNORMAL_WEIGHTS, challenger_quantiles, lognormal_draws
from hagcore.checks.compound import compound_quantiles
from hagcore.checks.pinball import SCORE_LEVELS, judge
from hagcore.model.history import LossHistory

LEVELS = (0.1, 0.5, 0.9, 0.99, 0.999)
HISTORY = simulate({"xi": 0.5, "mu_lambda": 2}, years=12).history
YEARS = HISTORY.years[HISTORY.year_index]


@pytest.mark.parametrize("rate", [0.5, 8, 400])
def test_a_sum_of_exponential_losses_has_its_closed_form(rate):
    counts = np.arange(1, 2000)

    def chance_up_to(total):
        return np.exp(-rate) + stats.poisson.pmf(counts, rate) @ special.gammainc(counts, total)

    found = compound_quantiles(lambda x: np.exp(-x)[None], lambda z: np.exp(rate * (z[0] - 1)), LEVELS, rate, 1e6)
    exact = [optimize.brentq(lambda x, q=q: chance_up_to(x) - q, 0, 1e4) if q > np.exp(-rate) else 0 for q in LEVELS]
    assert found == pytest.approx(exact, rel=2e-3)


def test_the_textbook_method_is_the_independent_model_at_scipys_fit_plus_the_rest():
    history = LossHistory.from_losses(YEARS, HISTORY.amounts, 1e6, HISTORY.first_year, HISTORY.exposure)
    xi, _, sigma = stats.genpareto.fit(history.excesses / 1e6, floc=0)
    parameters = {"mu_lambda": np.log(history.counts.mean()), "mu_sigma": np.log(sigma * 1e6), "xi": xi}
    scenario = {"model": "independent", "parameters": parameters, "threshold": 1e6, "levels": LEVELS[1:]}
    wanted = scenario_risk(scenario).pooled.var.value + history.smaller.totals.mean()
    assert challenger_quantiles("textbook", history, LEVELS[1:]) == pytest.approx(wanted, rel=0.01)


def weighted_prior_draws(logs, rng, size=400_000):
    means, sds = rng.normal(0, 5, size), np.abs(rng.normal(0, 3, size))
    squares = logs.size * (logs.var() + (logs.mean() - means) ** 2)
    log_likelihood = -squares / (2 * sds**2) - logs.size * (np.log(sds) + stats.norm.logsf(0, means, sds))
    return means, sds, special.softmax(log_likelihood)


@pytest.mark.parametrize("centre", [-1.0, 2.0])
def test_the_lognormals_posterior_is_that_of_weighted_draws_from_its_prior(centre):
    rng = np.random.default_rng(0)
    logs = stats.truncnorm.rvs(-centre / 1.2, np.inf, centre, 1.2, 60, random_state=rng)
    *plain, weights = weighted_prior_draws(logs, rng)
    for ours, theirs in zip(lognormal_draws(logs), plain, strict=True):
        mean = weights @ theirs
        sd = np.sqrt(weights @ (theirs - mean) ** 2)
        assert LOGNORMAL_WEIGHTS @ ours == pytest.approx(mean, abs=0.1 * sd)
        assert np.sqrt(LOGNORMAL_WEIGHTS @ (ours - mean) ** 2) == pytest.approx(sd, rel=0.1)


def test_the_lognormal_challenger_is_its_plain_simulation():
    rng = np.random.default_rng(0)
    means, sds, weights = weighted_prior_draws(np.log(HISTORY.amounts / HISTORY.threshold), rng)
    draws = rng.choice(weights.size, 100_000, p=weights)
    counts = rng.poisson(rng.gamma(HISTORY.amounts.size + 0.5, 1 / HISTORY.counts.size, draws.size))
    mean, sd = means[draws].repeat(counts), sds[draws].repeat(counts)
    logs = mean - sd * special.ndtri(rng.random(mean.size) * special.ndtr(mean / sd))
    totals = np.bincount(np.arange(draws.size).repeat(counts), HISTORY.threshold * np.exp(logs), draws.size)
    found = challenger_quantiles("lognormal", HISTORY, LEVELS[:-1])
    assert found == pytest.approx(np.quantile(totals, LEVELS[:-1]), rel=0.03)


def test_recent_totals_are_students_prediction():
    logs = np.log(HISTORY.annual_totals[-10:])
    wanted = np.exp(stats.t.ppf(LEVELS, 9, logs.mean(), logs.std(ddof=1) * np.sqrt(1.1)))
    assert challenger_quantiles("recent_totals", HISTORY, LEVELS) == pytest.approx(wanted)


@pytest.mark.parametrize("name", CHALLENGERS)
def test_a_challenger_follows_the_unit_of_money_and_ignores_that_of_exposure(name):
    plain = challenger_quantiles(name, HISTORY, LEVELS)
    in_millions = replace(HISTORY, threshold=HISTORY.threshold / 1e6, amounts=HISTORY.amounts / 1e6)
    assert challenger_quantiles(name, in_millions, LEVELS) * 1e6 == pytest.approx(plain, rel=1e-3)
    halved = replace(HISTORY, exposure=HISTORY.exposure / 2)
    assert challenger_quantiles(name, halved, LEVELS, 0.5) == pytest.approx(plain, rel=1e-3)


def test_a_challenger_sees_no_later_year():
    inflated = replace(HISTORY, amounts=HISTORY.amounts * np.where(HISTORY.year_index == 11, 100, 1))
    for plain, changed in zip(challenge(HISTORY).all, challenge(inflated).all, strict=True):
        assert plain.judged[:-1] == changed.judged[:-1]
        assert (changed.judged[-1].over_99, changed.var > plain.var) == (True, True)


@pytest.mark.parametrize("miss", [0.0, 1.0, -1.5])
def test_the_score_of_a_lognormal_forecast_is_near_its_ranked_probability_score(miss):
    exact = miss * (2 * stats.norm.cdf(miss) - 1) + 2 * stats.norm.pdf(miss) - 1 / np.sqrt(np.pi)
    judged = judge(np.exp(stats.norm.ppf(SCORE_LEVELS)), np.exp(miss), 1e-9)
    assert (judged.score, judged.over_90) == (pytest.approx(exact, rel=0.04), False)


def test_a_year_with_no_loss_is_scored_at_the_floor():
    assert judge(np.zeros(len(SCORE_LEVELS)), 0.0, 5.0).score == 0
