"""Decomposition, forecast, reverse stress, sensitivities and the spread of plain runs."""

import itertools
import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from hagcore.model.copula import sample_shocks
from hagcore.model.parameters import SWITCHES
from hagcore.risk.assess import assess
from hagcore.risk.fft import cross_check
from hagcore.risk.forecast import FAN_LEVELS, forecast_fan
from hagcore.risk.headline import FAMILIES, capital_of
from hagcore.risk.inputs import NO_CHANGE, ForecastState, RiskSettings, WhatIf
from hagcore.risk.plain_spread import far_tail
from hagcore.scenarios.decomposition import decompose
from hagcore.scenarios.sensitivity import bound_curve, return_period, stress_curve, tornado
from hagcore.scenarios.what_if_pricer import WhatIfPricer
from tests.support import paper_state

QUICK = RiskSettings(levels=(0.999,), quick=True)
PRICER = WhatIfPricer(paper_state(), QUICK, "fixed")


def test_shapley_values_are_the_mean_gains_over_all_orders_and_sum_to_the_total():
    parts = decompose(PRICER)

    def worth(on):
        return assess(
            paper_state(**{name: off for key, (name, off) in SWITCHES.items() if key not in on}), QUICK
        ).pooled.cvar.value

    for name, share in parts.shares.items():
        gains = [
            worth(order[: order.index(name) + 1]) - worth(order[: order.index(name)])
            for order in itertools.permutations(SWITCHES)
        ]
        assert share.value == pytest.approx(np.mean(gains))
    assert parts.base.value + sum(share.value for share in parts.shares.values()) == pytest.approx(parts.total.value)


def test_an_absent_mechanism_gets_nothing_and_an_infinite_cvar_gives_way_to_var():
    parts = decompose(replace(PRICER, state=paper_state(theta=1, xi=1.2)))
    assert (parts.measure, parts.shares["copula"].value[0]) == ("var", 0)
    assert parts.shares["excitation"].value[0] > 0


def test_the_fan_matches_paths_simulated_loss_by_loss():
    fan, rng, paths = forecast_fan(paper_state(), QUICK), np.random.default_rng(0), 40_000
    stress, history = np.ones(paths), [np.full(paths, count) for count in (30, 45, 80)]
    for year, counts in zip(fan.years, fan.counts, strict=True):
        frequency, severity = sample_shocks(rng, 2.0, paths)
        stress = 0.7 * stress + frequency
        excited = sum(0.3 * past * math.exp(-0.5 * lag) for lag, past in enumerate(reversed(history), 1))
        history.append(rng.poisson(20 * np.exp(0.5 * stress) + excited))
        owners = np.repeat(np.arange(paths), history[-1])
        sizes = 5e5 + stats.genpareto.rvs(0.7, scale=1e6 * np.exp(0.4 * severity[owners]), random_state=rng)
        below = np.mean(np.bincount(owners, sizes, paths)[:, None] < year.var.value, axis=0)
        levels = np.array(FAN_LEVELS)
        np.testing.assert_array_less(abs(below - levels), 5 * np.sqrt(levels * (1 - levels) / paths))
        assert counts[2] == pytest.approx(np.median(history[-1]), abs=1)


def test_reverse_stress_finds_the_stress_that_gave_the_capital():
    curve = stress_curve(PRICER, 0.999, NO_CHANGE)
    stress, error = curve.stress_to_reach(PRICER.capital(WhatIf(stress=1.7)).var.value[0])
    assert stress == pytest.approx(1.7, abs=3 * error)
    assert (curve.stress_to_reach(1.0), curve.stress_to_reach(1e15)) == ((0, 0), None)


@pytest.mark.parametrize("family", FAMILIES)
def test_every_question_on_a_fit_starts_from_its_headline(simulated_analysis, family):
    risk = simulated_analysis.fitted_risks()["hag"]
    pricer = WhatIfPricer(simulated_analysis.state("hag"), replace(QUICK, levels=(0.99, 0.999)), family).anchored(risk)
    var, cvar = (each.at(risk.index(0.999)) for each in (capital_of(risk, family).var, capital_of(risk, family).cvar))
    assert pricer.capital(NO_CHANGE).cvar.at(1) == cvar
    assert pricer.capital_under(pricer.year(NO_CHANGE)).var.at(1) == pytest.approx(var)
    assert pricer.capital(WhatIf(severity_scale=2)).var.at(1) == pytest.approx(2 * np.array(var), rel=0.02)
    if family == "predictive":
        assert stress_curve(pricer, 0.999, NO_CHANGE).var[0] == var[0]
        assert tornado(pricer, 0.999, NO_CHANGE).base.at(0) == decompose(pricer).total.at(1) == cvar
        first = forecast_fan(pricer.state, QUICK).starting_at(risk).years[0]
        assert [*first.var.at(-1), *first.cvar.at(-1)] == pytest.approx([*var, *cvar], rel=1e-12)


def test_capital_climbs_with_the_largest_possible_loss_until_that_no_longer_binds():
    state = paper_state(xi=1.1)
    curve = bound_curve(WhatIfPricer(state, replace(QUICK, largest_loss=7e9), "predictive"), 0.999, 1e9)
    var = dict(zip(curve.bounds, (each.var.value[0] for each in curve.capital), strict=True))
    assert var[1e9] < var[7e9] < var[1e11]
    for bound, at in ((7e9, 7e9), (None, 1e13)):
        assert var[at] == pytest.approx(cross_check(state, replace(QUICK, largest_loss=bound)).var[0], rel=0.01)


def test_var_at_999_comes_once_in_a_thousand_years():
    years, error = return_period(paper_state(), QUICK, NO_CHANGE, 4.6907e9)
    assert years == pytest.approx(1000, abs=max(4 * error, 1))


def test_the_tornado_moves_one_thing_at_a_time():
    state = ForecastState.fixed("independent", {"mu_lambda": 3.0, "mu_sigma": 0.0, "xi": 0.7}, 0.0)
    result = tornado(WhatIfPricer(state, QUICK, "fixed"), 0.999, NO_CHANGE)
    assert [swing.label for swing in result.swings] == ["Tail heaviness ξ", "Loss scale", "Base rate of losses"]
    assert result.swings[1].up.value == pytest.approx(0.1 * result.base.value, rel=1e-3)


def test_the_lessons_plain_runs_are_distributed_as_real_ones():
    state, rng = (
        ForecastState.fixed("independent", {"mu_lambda": 0.0, "mu_sigma": 0.0, "xi": 0.7}, 0.0),
        np.random.default_rng(0),
    )
    real = []
    for _ in range(200):
        owners = np.repeat(np.arange(20_000), rng.poisson(1, 20_000))
        real.append(
            np.sort(np.bincount(owners, np.expm1(0.7 * rng.standard_exponential(owners.size)) / 0.7))[-10:].mean()
        )
    assert stats.ks_2samp(real, far_tail(state, 0.9995).plain_runs(20_000, 2000, 1)).pvalue > 0.001
