import json
import math
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
from scipy import optimize, stats

from hagcore import scenario_risk
from hagcore.codec import encode
from hagcore.errors import InputError
from hagcore.model.parameters import Mechanisms
from hagcore.risk.assess import assess
from hagcore.risk.fft import cross_check
from hagcore.risk.headline import headline
from hagcore.risk.inputs import Basis, RiskSettings, WhatIf
from tests.shared_files import reference
from tests.support import FIXTURES, paper_basis

WIDE = (0.5, 0.95, 0.999, 0.99999)
QUICK = RiskSettings(levels=(0.99, 0.999), quick=True)


def independent(rate, xi, threshold=0.5):
    return Basis.fixed("independent", {"mu_lambda": math.log(rate), "mu_sigma": 0.0, "xi": xi}, threshold)


def all_figures(figures):
    return np.array([figures.mean.value, *figures.var.value, *figures.cvar.value])


def assert_agrees_with_the_fft(basis, settings, what_if=None):
    what_if = what_if or WhatIf()
    exact = cross_check(basis, settings, what_if)
    tolerance = 0.01 if basis.parameters["xi"][0] <= 0.3 else 0.003
    found = all_figures(assess(basis, settings, what_if).pooled)
    np.testing.assert_allclose(found, [exact.mean, *exact.var, *exact.cvar], rtol=tolerance)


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
    assert_agrees_with_the_fft(paper_basis(**changes), settings, what_if)


def test_exponential_losses_match_the_closed_form():
    basis, counts = independent(3, 0.0, threshold=0), np.arange(1, 80)

    def exact(tail):
        return optimize.brentq(lambda at: stats.poisson.pmf(counts, 3) @ stats.gamma.sf(at, counts) - tail, 1, 99)

    risk = assess(basis, RiskSettings(levels=(0.01, 0.6, 0.99999))).pooled
    np.testing.assert_allclose(risk.var.value, [0, exact(0.4), exact(1e-5)], rtol=0.003)
    assert risk.cvar.value[0] == pytest.approx(3 / 0.99, rel=0.003)
    far_out, error = assess(basis, replace(QUICK, levels=(1 - 1e-8,))).pooled.var.at(0)
    assert abs(far_out - exact(1e-8)) < 4 * error < 0.1 * far_out


def test_the_mean_is_exact_where_high_persistence_hides_it_from_any_sample():
    basis = paper_basis(phi=0.999, theta=1)
    ratio, variance = 0.3 / math.expm1(0.5), 1 / (1 - 0.999**2)
    exact = 20 / (1 - ratio) * math.exp(0.125 * variance) * (5e5 + 1e6 * math.exp(0.08) / 0.3)
    assert assess(basis, replace(QUICK, rate_cap=None)).pooled.mean.value == pytest.approx(exact, rel=0.03)


def test_about_nineteen_in_twenty_results_lie_within_two_standard_errors():
    basis, settings = independent(20, 0.6), RiskSettings(levels=(0.5, 0.99, 0.9999), quick=True)
    exact, inside = cross_check(basis, settings), []
    for seed in range(50):
        found = assess(basis, replace(settings, seed=seed)).pooled
        inside += [
            *(abs(found.var.value - exact.var) < 2 * found.var.error),
            *(abs(found.cvar.value - exact.cvar) < 2 * found.cvar.error),
        ]
    assert 0.89 < np.mean(inside) < 0.99


def test_the_papers_plain_method_agrees_within_its_errors_and_never_hides_an_infinite_cvar():
    settings = RiskSettings(levels=(0.5, 0.99, 0.999))
    exact, plain = (
        assess(paper_basis(xi=0.3), replace(settings, method=method)).pooled for method in ("conditional", "plain")
    )
    for measure in ("var", "cvar"):
        gap = getattr(plain, measure).minus(getattr(exact, measure))
        assert np.all(abs(gap.value) < 4 * gap.error)
    assert assess(independent(1, 1.0), replace(settings, method="plain")).infinite


def test_threads_do_not_change_the_answer():
    with ThreadPoolExecutor(3) as threads:
        assert len(set(threads.map(lambda _: encode(assess(paper_basis(), QUICK)), range(3)))) == 1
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
    basis = independent(10, 0.5).select(np.zeros(len(xis), dtype=int))
    return replace(basis, parameters=basis.parameters | {"xi": np.array(xis)})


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
    ("extreme", "many", "family", "words", "finite"),
    [
        (0.6, 1, "predictive", "", True),
        (0.999, 2, "by draw", "unstable", True),
        (1.0, 1, "by draw", "infinite", True),
        (1.2, 600, "by draw", "use VaR", False),
    ],
)
def test_the_headline_falls_back_on_medians_and_says_why(extreme, many, family, words, finite):
    xis = np.full(1000, 0.5)
    xis[np.linspace(0, 999, many).astype(int)] = extreme
    risky, tame = assess(draws_of_xi(xis), QUICK), assess(draws_of_xi(np.full(200, 0.4)), QUICK)
    shown = headline({"risky": risky, "tame": tame})
    assert (shown.family, words in shown.reason) == (family, True)
    assert np.isfinite(shown.figures["risky"].cvar.value).all() == finite
    assert (headline({"tame": tame}).family, headline({"tame": tame}, beside=[risky]).family) == ("predictive", family)


def test_the_share_of_capped_years_matches_simulation():
    rng = np.random.default_rng(0)
    rates = 20 * np.exp(0.5 * rng.normal(0, 1 / math.sqrt(0.51), 10**6)) / (1 - 0.3 / math.expm1(0.5))
    assert assess(paper_basis(), replace(QUICK, rate_cap=100)).cap_share == pytest.approx(
        np.mean(rates > 100), rel=0.02
    )


@pytest.mark.parametrize(
    ("what_if", "same_as"),
    [
        (WhatIf(mechanisms=Mechanisms(False, False, False)), paper_basis(phi=0, eta=0, theta=1)),
        (WhatIf(xi=0.4, theta=5), paper_basis(xi=0.4, theta=5)),
        (WhatIf(burst=20), replace(paper_basis(), counts=np.array([30.0, 45, 100]))),
        (WhatIf(severity_scale=1e3), replace(paper_basis(mu_sigma=math.log(1e9)), threshold=5e8)),
        (WhatIf(frequency_scale=2), replace(paper_basis(mu_lambda=math.log(40)), counts=np.array([60.0, 90, 160]))),
    ],
)
def test_a_what_if_is_the_change_that_it_names(what_if, same_as):
    settings = replace(QUICK, view="next-year")
    np.testing.assert_allclose(
        all_figures(assess(paper_basis(), settings, what_if).pooled),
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
        (lambda: assess(paper_basis(), replace(QUICK, largest_loss=1.0)), "not above the threshold"),
        (lambda: assess(independent(1, 0.5), QUICK, WhatIf(stress=1)), "has no stress"),
        (lambda: assess(independent(1e6, 0.5), RiskSettings(rate_cap=None, method="plain")), "use the conditional"),
    ],
)
def test_bad_settings_name_their_remedy(attempt, message):
    with pytest.raises(InputError, match=message):
        attempt()
