import json
import math
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
from scipy import integrate, optimize, stats

from hagcore import scenario_risk
from hagcore.codec import encode
from hagcore.errors import InputError
from hagcore.model.parameters import Mechanisms
from hagcore.risk.assess import assess, pooled_figures
from hagcore.risk.cautions import family_caution, noise_caution
from hagcore.risk.fft import cross_check
from hagcore.risk.headline import headline
from hagcore.risk.inputs import ForecastState, RiskSettings, WhatIf
from hagcore.risk.year import priced_year
from tests.shared_files import reference
from tests.support import FIXTURES, paper_state

WIDE = (0.5, 0.95, 0.999, 0.99999)
QUICK = RiskSettings(levels=(0.99, 0.999), quick=True)


def independent(rate, xi, threshold=0.5):
    return ForecastState.fixed("independent", {"mu_lambda": math.log(rate), "mu_sigma": 0.0, "xi": xi}, threshold)


def all_figures(figures):
    return np.array([figures.mean.value, *figures.var.value, *figures.cvar.value])


def assert_agrees_with_the_fft(state, settings, what_if=None):
    what_if = what_if or WhatIf()
    exact = cross_check(state, settings, what_if)
    tolerance = 0.01 if state.parameters["xi"][0] <= 0.3 else 0.003
    found = assess(state, settings, what_if).pooled
    np.testing.assert_allclose(all_figures(found), [exact.mean, *exact.var, *exact.cvar], rtol=tolerance)
    np.testing.assert_allclose(found.limited_cvar.value, exact.limited_cvar, rtol=0.003)


@pytest.mark.parametrize("case", range(12))
def test_reference_scenarios_on_any_seed(case):
    scenario, expected = reference("risk")[case].values()
    wanted = np.array([expected["mean"], *expected["var"], *expected["cvar"]], dtype=float)
    for seed in (case, 1000 + case):
        found = all_figures(scenario_risk(scenario, seed=seed).pooled)
        np.testing.assert_allclose(found, wanted, rtol=0.01 if scenario["parameters"]["xi"] <= 0.3 else 0.003)


@pytest.mark.parametrize(
    ("rate", "xi"),
    [(0.1, 0.01), (5, 0.0), (30, 0.01), (1e4, 0.01), (20, 1 / 3), (100, 0.5), (1e4, 1), (0.1, 2), (1e4, 2)],
)
def test_the_range_of_rates_and_tails_agrees_with_the_fft(rate, xi):
    assert_agrees_with_the_fft(independent(rate, xi), RiskSettings(rate_cap=None, levels=WIDE))


@pytest.mark.parametrize(
    ("changes", "settings", "what_if"),
    [
        ({"theta": 10, "phi": 0.99}, RiskSettings(levels=(0.9, 0.99999)), WhatIf()),
        ({}, RiskSettings("next-year", levels=(0.5, 0.999)), WhatIf(2, 30, 1.2, 1.5, deductible=2e6, limit=5e8)),
        ({"xi": 1.3}, RiskSettings(levels=(0.999,), largest_loss=1e8), WhatIf(deductible=1e5, limit=1e6)),
    ],
    ids=["strong dependence", "stressed and insured", "a largest loss"],
)
def test_dependence_and_what_ifs_agree_with_the_fft(changes, settings, what_if):
    assert_agrees_with_the_fft(paper_state(**changes), settings, what_if)


def test_the_published_var_of_schaller_and_temnov():
    state = ForecastState.fixed(
        "independent", {"mu_lambda": math.log(18), "mu_sigma": math.log(12_000), "xi": 1.0}, 7000
    )
    settings = RiskSettings(levels=(0.9,))
    assert assess(state, settings).pooled.var.value[0] == pytest.approx(3_132_643, rel=0.002)
    assert cross_check(state, settings).var[0] == pytest.approx(3_132_643, rel=1e-4)


@pytest.mark.parametrize(("level", "limit_tail"), [(0.999, 1e-6), (0.99995, 1e-6), (0.99999, 2e-7)])
def test_limited_cvar_is_the_mean_of_the_var_curve_held_at_its_limit(level, limit_tail):
    state, tails = draws_of_xi(np.random.default_rng(0).normal(0.9, 0.15, 800)), np.geomspace(limit_tail, 1 - level, 33)
    curve = pooled_figures(priced_year(state, QUICK, WhatIf()), replace(QUICK, levels=tuple(1 - tails))).figures
    area = limit_tail * curve.var.value[0] + integrate.simpson(curve.var.value * tails, x=np.log(tails))
    assert (curve.limited_cvar.value[-1], curve.limit.value[-1]) == pytest.approx(
        (area / (1 - level), curve.var.value[0]), rel=1e-3
    )
    assert np.isinf(curve.cvar.value).all()


def test_the_error_of_limited_cvar_is_its_spread_between_posterior_samples():
    runs = []
    for seed in range(40):
        settings = replace(QUICK, levels=(0.999,), seed=seed)
        law = priced_year(draws_of_xi(np.random.default_rng(seed).normal(0.6, 0.1, 4000).clip(0)), settings, WhatIf())
        runs.append(pooled_figures(law, settings).figures.limited_cvar.at(0))
    values, errors = np.transpose(runs)
    # The SD of forty runs is itself good to about 12%.
    assert values.std(ddof=1) == pytest.approx(np.sqrt(np.mean(errors**2)), rel=0.36)


def test_exponential_losses_match_the_closed_form():
    state, counts = independent(3, 0.0, threshold=0), np.arange(1, 80)

    def exact(tail):
        return optimize.brentq(lambda at: stats.poisson.pmf(counts, 3) @ stats.gamma.sf(at, counts) - tail, 1, 99)

    risk = assess(state, RiskSettings(levels=(0.01, 0.6, 0.99999))).pooled
    np.testing.assert_allclose(risk.var.value, [0, exact(0.4), exact(1e-5)], rtol=0.003)
    assert risk.cvar.value[0] == pytest.approx(3 / 0.99, rel=0.003)
    far_out, error = assess(state, replace(QUICK, levels=(1 - 1e-8,))).pooled.var.at(0)
    assert abs(far_out - exact(1e-8)) < 4 * error < 0.1 * far_out


def test_the_mean_is_exact_where_high_persistence_hides_it_from_any_sample():
    state = paper_state(phi=0.999, theta=1)
    ratio, variance = 0.3 / math.expm1(0.5), 1 / (1 - 0.999**2)
    exact = 20 / (1 - ratio) * math.exp(0.125 * variance) * (5e5 + 1e6 * math.exp(0.08) / 0.3)
    assert assess(state, replace(QUICK, rate_cap=None)).pooled.mean.value == pytest.approx(exact, rel=0.03)


def test_about_nineteen_in_twenty_results_lie_within_two_standard_errors():
    state, settings = independent(20, 0.6), RiskSettings(levels=(0.5, 0.99, 0.9999), quick=True)
    exact, inside, limited = cross_check(state, settings), [], []
    for seed in range(50):
        found = assess(state, replace(settings, seed=seed)).pooled
        inside += [
            *(abs(found.var.value - exact.var) < 2 * found.var.error),
            *(abs(found.cvar.value - exact.cvar) < 2 * found.cvar.error),
        ]
        limited += [*(abs(found.limited_cvar.value - exact.limited_cvar) < 2 * found.limited_cvar.error)]
    assert 0.89 < np.mean(inside) < 0.99
    assert 0.89 < np.mean(limited) < 0.99


def test_the_papers_plain_method_agrees_within_its_errors_and_never_hides_an_infinite_cvar():
    settings = RiskSettings(levels=(0.5, 0.99, 0.999))
    exact, plain = (
        assess(paper_state(xi=0.3), replace(settings, method=method)).pooled for method in ("conditional", "plain")
    )
    for measure in ("var", "cvar", "limited_cvar", "median"):
        gap = getattr(plain, measure).minus(getattr(exact, measure))
        assert np.all(abs(gap.value) < 4 * gap.error)
    assert assess(independent(1, 1.0), replace(settings, method="plain")).infinite


def test_threads_do_not_change_the_answer():
    with ThreadPoolExecutor(3) as threads:
        assert len(set(threads.map(lambda _: encode(assess(paper_state(), QUICK)), range(3)))) == 1
    outputs = [
        subprocess.run(
            [sys.executable, "-m", "hagcore", "risk", FIXTURES / "scenario-v1.json", "--json"],
            env={
                **os.environ,
                **dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "NUMBA_NUM_THREADS"), threads),
            },
            capture_output=True,
            check=True,
        ).stdout
        for threads in ("1", "2")
    ]
    assert json.loads(outputs[0]) == json.loads(outputs[1])


def draws_of_xi(xis):
    state = independent(10, 0.5).select(np.zeros(len(xis), dtype=int))
    return replace(state, parameters=state.parameters | {"xi": np.array(xis)})


def test_both_families_match_a_mixture_worked_out_draw_by_draw():
    xis = np.random.default_rng(0).permutation(np.repeat([0.3, 0.5, 0.7], 400))
    settings = RiskSettings(levels=(0.999,))
    risk, each = (
        assess(draws_of_xi(xis), settings),
        [cross_check(independent(10, xi), settings) for xi in (0.3, 0.5, 0.7)],
    )
    for family, exact in zip((risk.by_draw.low, risk.by_draw.median, risk.by_draw.high), each, strict=True):
        np.testing.assert_allclose(all_figures(family), [exact.mean, *exact.var, *exact.cvar], rtol=0.03)
    rng, years = np.random.default_rng(1), 2_000_000
    counts = rng.poisson(10, years)
    shapes = np.repeat(rng.choice([0.3, 0.5, 0.7], years), counts)
    losses = 0.5 + np.expm1(shapes * rng.standard_exponential(shapes.size)) / shapes
    passed = np.sum(np.bincount(np.repeat(np.arange(years), counts), losses) > risk.pooled.var.value[0])
    assert stats.binomtest(int(passed), years, 0.001).pvalue > 0.001


def test_the_error_of_a_fit_includes_that_of_a_slowly_mixing_chain():
    xis = np.random.default_rng(0).normal(0.5, 0.08, 3200)
    mixing, stuck = (assess(draws_of_xi(each), QUICK) for each in (xis, np.repeat(xis[:64], 50)))
    assert stuck.pooled.var.error[1] > 3 * mixing.pooled.var.error[1]
    assert stuck.by_draw.median.var.error[1] > 3 * mixing.by_draw.median.var.error[1]


@pytest.mark.parametrize(
    ("extreme", "many", "unlimited", "by_draw"),
    [(0.6, 1, None, None), (0.999, 2, "unstable", None), (1.0, 1, "infinite", None), (1.2, 600, "infinite", "Use VaR")],
)
def test_no_draw_changes_which_figures_lead_and_the_others_say_when_they_fail(extreme, many, unlimited, by_draw):
    xis = np.full(1000, 0.5)
    xis[np.linspace(0, 999, many).astype(int)] = extreme
    risk = assess(draws_of_xi(xis), QUICK)
    lead = headline({"": risk}, "predictive").figures[""]
    assert (lead.var, lead.cvar, lead.centre) == (risk.pooled.var, risk.pooled.limited_cvar, risk.pooled.median)
    assert np.all((lead.var.value < lead.cvar.value) & (lead.cvar.value < risk.pooled.cvar.value))
    for family, words in {"predictive": None, "unlimited": unlimited, "by-draw": by_draw}.items():
        assert words in family_caution(risk, family) if words else family_caution(risk, family) is None


def test_a_headline_that_one_draw_carries_is_warned_of():
    steady, carried = (assess(draws_of_xi([0.3] * 999 + [last]), QUICK) for last in (0.3, 2.0))
    found = [
        noise_caution(each, "predictive", 1)
        for each in headline({0: steady, 1: carried}, "predictive").figures.values()
    ]
    assert found[0] is None
    assert "rests on a few extreme draws" in found[1]


def test_the_share_of_capped_years_matches_simulation():
    rng = np.random.default_rng(0)
    rates = 20 * np.exp(0.5 * rng.normal(0, 1 / math.sqrt(0.51), 10**6)) / (1 - 0.3 / math.expm1(0.5))
    assert assess(paper_state(), replace(QUICK, rate_cap=100)).cap_share == pytest.approx(
        np.mean(rates > 100), rel=0.02
    )


@pytest.mark.parametrize(
    ("what_if", "same_as"),
    [
        (WhatIf(mechanisms=Mechanisms(False, False, False)), paper_state(phi=0, eta=0, theta=1)),
        (WhatIf(xi=0.4, theta=5), paper_state(xi=0.4, theta=5)),
        (WhatIf(burst=20), replace(paper_state(), counts=np.array([30.0, 45, 100]))),
        (WhatIf(severity_scale=1e3), replace(paper_state(mu_sigma=math.log(1e9)), threshold=5e8)),
        (WhatIf(frequency_scale=2), replace(paper_state(mu_lambda=math.log(40)), counts=np.array([60.0, 90, 160]))),
    ],
)
def test_a_what_if_is_the_change_that_it_names(what_if, same_as):
    settings = replace(QUICK, view="next-year")
    np.testing.assert_allclose(
        all_figures(assess(paper_state(), settings, what_if).pooled),
        all_figures(assess(same_as, settings).pooled),
        rtol=1e-4,
    )


def test_insurance_takes_its_expected_payout_off_the_mean():
    net = assess(independent(10, 0.5), QUICK, WhatIf(deductible=2, limit=10)).pooled.mean.value
    losses = stats.genpareto(0.5, loc=0.5)
    payout = losses.expect(lambda loss: loss - 2, lb=2, ub=12) + 10 * losses.sf(12)
    assert net == pytest.approx(10 * (losses.mean() - payout), rel=0.003)


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: RiskSettings(levels=(99.9,)), "as a fraction"),
        (lambda: RiskSettings(rate_cap=0), "rate cap is 0"),
        (lambda: assess(paper_state(), replace(QUICK, largest_loss=1.0)), "not above the threshold"),
        (lambda: assess(independent(1, 0.5), QUICK, WhatIf(stress=1)), "has no stress"),
        (lambda: assess(independent(1e6, 0.5), RiskSettings(rate_cap=None, method="plain")), "use the conditional"),
    ],
)
def test_bad_settings_name_their_remedy(attempt, message):
    with pytest.raises(InputError, match=message):
        attempt()
