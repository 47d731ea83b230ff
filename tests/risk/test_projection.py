from dataclasses import replace

import numpy as np
import pytest

from hagcore import simulate
from hagcore.model.parameters import PAPER_PARAMETERS
from hagcore.model.smaller import SmallerLaw
from hagcore.risk.assess import assess, expected_recovery
from hagcore.risk.experts import Expert
from hagcore.risk.fft import cross_check
from hagcore.risk.inputs import INSURANCE, NO_CHANGE, ForecastState, RiskSettings, WhatIf
from hagcore.risk.plan import Event, Plan, PlanYear
from hagcore.risk.projection import USUAL_LEVELS, project
from hagcore.risk.year import priced_year
from hagcore.scenarios.like_for_like import like_for_like
from tests.risk.plain_paths import plain_totals, quantiles_with_errors

QUICK = RiskSettings("next-year", levels=USUAL_LEVELS, quick=True)
SMALL = {**PAPER_PARAMETERS, "mu_lambda": 1.0, "xi": 0.5}
HAG = ForecastState.fixed("hag", SMALL, 5e5, 1.0, [3, 9, 6])
BANK = ForecastState.truth(simulate({"mu_lambda": 1.5, "xi": 0.5}, cells=3))
POLICY = (2e6, 2e7, 3e6, 2.5e7)


def assert_agrees(found, wanted, errors):
    assert np.all(np.abs(found.value - wanted) <= 3.5 * np.hypot(found.error, errors)), (found.value, wanted)


@pytest.mark.parametrize("xi", [0.2, 0.7])
def test_the_independent_model_over_years_is_the_fft_at_so_many_times_the_rate(xi):
    state = ForecastState.fixed("independent", {"mu_lambda": 3.0, "mu_sigma": 13.8, "xi": xi}, 5e5)
    settings = replace(QUICK, quick=False)
    exact = cross_check(state, settings, WhatIf(frequency_scale=2.25)).var
    assert project(state, settings, NO_CHANGE, Plan(), 2.25).total.var.value == pytest.approx(exact, rel=0.005)


@pytest.mark.parametrize("state", [HAG, BANK], ids=["hag", "bank"])
def test_a_plan_with_insurance_is_its_plain_simulation(state):
    event = Event("Fine", 3e7, next(iter(state.cells), ""))
    plan = (PlanYear(0.5, 1.0, (event,)), PlanYear(1.5), PlanYear(2.0, -0.5))
    found = project(state, QUICK, WhatIf(**dict(zip(INSURANCE, POLICY, strict=True))), Plan("", plan), 2.5)
    net, paid = plain_totals(state, 2.5, 300_000, np.random.default_rng(0), plan, POLICY)
    assert_agrees(found.total.var, *quantiles_with_errors(net, USUAL_LEVELS))
    assert_agrees(found.gross.var, *quantiles_with_errors(net + paid, USUAL_LEVELS))
    assert_agrees(found.recovery, paid.mean(), paid.std() / np.sqrt(paid.size))
    amount = 1.3 * np.quantile(net, 0.9)
    assert found.total.chance_of(amount)[0] == pytest.approx(np.mean(net > amount), rel=0.06)


@pytest.mark.parametrize("state", [HAG, BANK], ids=["hag", "bank"])
@pytest.mark.parametrize("policy", [POLICY, (1e6, 0, 0, 4e7)])
def test_a_years_capital_under_yearly_terms_is_its_plain_simulation(state, policy):
    what_if = WhatIf(**dict(zip(INSURANCE, policy, strict=True)))
    terms = (policy[0], policy[1] or np.inf, *policy[2:])
    net, paid = plain_totals(state, 1, 500_000, np.random.default_rng(0), insurance=terms)
    assert_agrees(assess(state, QUICK, what_if).pooled.var, *quantiles_with_errors(net, USUAL_LEVELS))
    recovery = expected_recovery(priced_year(state, QUICK, what_if), QUICK)
    assert_agrees(recovery, paid.mean(), paid.std() / np.sqrt(paid.size))
    means = [assess(state, QUICK, each).pooled.mean.at() for each in (NO_CHANGE, what_if)]
    assert means[0][0] - means[1][0] == pytest.approx(paid.mean(), rel=0.05)


def test_the_papers_method_takes_yearly_terms_too():
    what_if = WhatIf(**dict(zip(INSURANCE, POLICY, strict=True)))
    plain = assess(HAG, replace(QUICK, method="plain"), what_if).pooled.var
    assert_agrees(assess(HAG, QUICK, what_if).pooled.var, plain.value, plain.error)


@pytest.mark.parametrize("cause", ["", "bad years"])
def test_one_year_is_the_years_own_figure_with_smaller_losses_scenarios_and_a_largest_loss(cause):
    smaller = SmallerLaw(*(np.array([each]) for each in (4.0, 0.5, 1e5, 2.0, 1.0, 0.5, 0.1, 0.1, 0.0)))
    state = replace(HAG, smaller=smaller)
    settings = replace(QUICK, largest_loss=3e8, experts=(Expert("Raid", 20, 5e7, 2e8, "add", comes_with=cause),))
    what_if = WhatIf(stress=1.0, burst=5, frequency_scale=1.5)
    wanted = assess(state, settings, what_if).pooled.var
    assert_agrees(project(state, settings, what_if, Plan(), 1).total.var, wanted.value, wanted.error)


def test_an_event_adds_its_amount_and_excites_only_the_later_years():
    events = tuple(Event("Fraud", 1e6) for _ in range(20))
    plain, hit = (project(HAG, QUICK, NO_CHANGE, Plan("", (PlanYear(events=each),)), 2) for each in ((), events))
    assert hit.years[0].var.value == pytest.approx(plain.years[0].var.value + 2e7, rel=0.01)
    assert hit.years[1].var.value[0] > 1.2 * plain.years[1].var.value[0]


def test_a_year_that_is_mostly_empty_has_a_median_of_zero_and_the_scenarios_tail():
    settings = replace(QUICK, experts=(Expert("Raid", 30, 5e7, 2e8, "add"),))
    wanted = assess(ForecastState.no_losses(), settings, WhatIf(frequency_scale=2)).pooled.var
    found = project(ForecastState.no_losses(), settings, NO_CHANGE, Plan(), 2).total.var
    assert found.value == pytest.approx(wanted.value, rel=0.03, abs=1.0)


def test_stress_that_runs_away_is_measured():
    wild = ForecastState.fixed("hag", {**SMALL, "phi": 0.98, "alpha": 1.0}, 5e5)
    calm = ForecastState.fixed("hag", {**SMALL, "phi": 0.3, "alpha": 0.2}, 5e5)
    assert [project(each, QUICK, NO_CHANGE, Plan(), 8).runaway[-1].round() for each in (wild, calm)] == [1, 0]


def test_the_band_is_that_of_the_draws_own_chances():
    rates = np.linspace(2.0, 3.0, 256)
    values = {"mu_lambda": rates, "mu_sigma": np.full(256, 13.8), "xi": np.full(256, 0.3)}
    state = ForecastState("independent", values, 5e5, np.zeros(256), np.zeros(0))
    ends = [
        project(state.select(np.array([at])), QUICK, NO_CHANGE, Plan(), 2).total.chance_of(6e7)[0] for at in (8, 247)
    ]
    assert project(state, QUICK, NO_CHANGE, Plan(), 2).total.band_of(6e7) == pytest.approx(ends, abs=0.03)


def test_the_lessons_two_models_have_the_same_mean():
    means = [assess(each, QUICK).pooled.mean.value for each in like_for_like({**PAPER_PARAMETERS, "xi": 0.3}, 5e5)]
    assert means[0] == pytest.approx(means[1], rel=0.01)
