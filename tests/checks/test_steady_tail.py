import numpy as np
import pandas as pd
import pytest
from scipy import stats

from hagcore import example, fit, read_losses
from hagcore.analysis.lower_threshold import is_too_low, safe_lower_threshold
from hagcore.checks.steady_tail import steady_tail
from hagcore.checks.tail_posterior import tail_posterior
from hagcore.losses.threshold import scan_thresholds
from hagcore.model.priors import usual_priors
from tests.support import command_json


def pareto(seed, size=2000, xi=0.6):
    return stats.genpareto.rvs(xi, 1e4, 1e4, size=size, random_state=seed)


def share_called_steady(registers):
    return np.mean([steady_tail(each, scan_thresholds(each), 12) is not None for each in registers])


def test_a_pareto_law_is_often_called_steady_and_one_with_a_heavier_middle_never():
    assert share_called_steady(pareto(seed) for seed in range(20)) > 1 / 3
    assert share_called_steady(np.random.default_rng(seed).lognormal(10, 2.5, 2000) for seed in range(20)) == 0


def test_a_thin_register_is_never_told_to_go_lower():
    assert share_called_steady(pareto(seed, 400) for seed in range(10)) == 0


def test_the_example_bank_is_told_so_with_what_it_gains():
    losses = read_losses(example.REGISTER)
    scan = scan_thresholds(losses.amounts)
    steady = safe_lower_threshold(losses, scan)
    assert steady.lower.threshold <= 100_000 < steady.proposed.threshold
    assert np.ptp(steady.lower.xi_band) < np.ptp(steady.proposed.xi_band) / 2
    assert [is_too_low(each, scan, steady) for each in (100_000, 20_000)] == [False, True]
    assert any("so a threshold that low is safe" in each for each in command_json("inspect", example.REGISTER)["notes"])


def test_it_stays_above_a_floor_that_held_in_some_years():
    table = pd.read_csv(example.REGISTER)
    early = table["Accounting date"] < "2018"
    losses = read_losses(table[~early | (table["Gross loss (EUR)"] >= 130_000)])
    scan = scan_thresholds(losses.amounts)
    assert steady_tail(losses.amounts, scan, 12).lower.threshold < 130_000
    assert safe_lower_threshold(losses, scan).lower.threshold >= 130_000


def test_the_quadrature_agrees_with_the_sampler():
    amounts = pareto(1, 40)
    history = read_losses(pd.DataFrame({"year": 2000 + np.arange(40) % 8, "loss": amounts})).history(1e4)
    draws = fit(history, "independent", priors="empirical").posterior
    xi, scale = draws.flat_draws("xi"), np.exp(draws.flat_draws("mu_sigma"))
    found = tail_posterior(amounts, 1e4, usual_priors(1e4, False, "empirical"))
    assert found.xi_band() == pytest.approx(np.quantile(xi, [0.03, 0.5, 0.97]), abs=0.025)
    assert stats.genpareto.sf(found.predictive_loss(1e-3), xi, 1e4, scale).mean() == pytest.approx(1e-3, rel=0.06)
    assert found.loss_band(1e-3)[1] == pytest.approx(np.median(stats.genpareto.isf(1e-3, xi, 1e4, scale)), rel=0.05)
