"""The calls that differ between PyMC 5 with ArviZ 0.23 and PyMC 6 with ArviZ 1. `make test-newest` runs the second."""

import subprocess
import sys

import numpy as np
import pytest
from scipy import signal, stats

import hagcore
from hagcore.inference.arviz_import import import_arviz
from hagcore.inference.fitting import warm_up
from hagcore.inference.summary import summarise
from hagcore.risk import sobol


def test_a_summary_of_independent_normal_draws_has_its_known_values():
    found = summarise(np.random.default_rng(0).normal(3, 2, (4, 5000)))
    assert (found.hdi_low, found.hdi_high) == pytest.approx(stats.norm.interval(0.94, 3, 2), abs=0.15)
    assert (found.ess_bulk, found.ess_tail) == pytest.approx((20_000, 20_000), rel=0.1)
    assert found.mcse_mean == pytest.approx(2 / np.sqrt(20_000), rel=0.05)
    assert found.r_hat == pytest.approx(1, abs=0.002)
    assert summarise(np.ones((4, 100))).r_hat == np.inf
    assert summarise(np.append(np.sin(np.arange(399)), np.nan).reshape(4, 100)).r_hat == np.inf


def autoregressive(memory, chains=4, length=500):
    return signal.lfilter([1], [1, -memory], np.random.default_rng(1).standard_normal((chains, length)))


CHAINS = {
    "independent": autoregressive(0),
    "slow": autoregressive(0.95),
    "never mixing": autoregressive(1),
    "swinging": autoregressive(-0.8),
    "heavy tails": np.exp(3 * autoregressive(0.5)),
    "one chain apart": autoregressive(0.3) + np.eye(4)[:, :1],
    "one chain wider": autoregressive(0.3) * (1 + 2 * np.eye(4)[:, :1]),
    "one chain stuck": autoregressive(0.3) * (1 - np.eye(4)[:, :1]),
    "rejected steps": np.repeat(autoregressive(0.2, length=167), 3, axis=1),
    "two short chains": autoregressive(0.7, 2, 51),
}


@pytest.mark.parametrize("kind", CHAINS)
def test_a_summary_is_the_one_that_arviz_gives(kind):
    arviz, draws = import_arviz(), CHAINS[kind]
    found = summarise(draws)
    assert (found.hdi_low, found.hdi_high) == pytest.approx(arviz.hdi(draws.ravel(), 0.94), rel=1e-9)
    assert found.r_hat == pytest.approx(arviz.rhat(draws), rel=1e-9)
    assert found.ess_bulk == pytest.approx(arviz.ess(draws, method="bulk"), rel=1e-9)
    assert found.ess_tail == pytest.approx(arviz.ess(draws, method="tail", prob=(0.05, 0.95)), rel=1e-9)
    assert found.mcse_mean == pytest.approx(arviz.mcse(draws, method="mean"), rel=1e-9)


def test_a_fit_whose_code_is_on_disk_imports_neither_pymc_nor_arviz_and_nutpie_still_finds_arviz():
    warm_up("independent")
    code = (
        "import sys, hagcore; hagcore.fit(hagcore.simulate(years=5).history, 'independent', draws=100)\n"
        "print(sorted({'arviz', 'pymc', 'matplotlib'} & sys.modules.keys()))\n"
        "print(sys.modules['nutpie.sample'].arviz.from_dict is __import__('arviz').from_dict)"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).split() == ["[]", "True"]


@pytest.mark.parametrize(("model", "cells"), [("independent", None), ("shared", None), ("hag", None), ("hag", 2)])
def test_a_fit_finds_the_true_tail_and_arviz_can_work_on_it(model, cells):
    truth = {"xi": 1.3, "mu_lambda": 4.5, "alpha": 0.1, "beta_s": 0.1} | ({"tau_xi": 0.0} if cells else {})
    history = hagcore.simulate(truth, years=6, cells=cells).history
    result = hagcore.fit(history, model, draws=500, extend=False)
    # The prior alone has a mean of 0.65. Some 900 losses give xi a standard error of 0.08.
    assert result.summary["xi"].mean == pytest.approx(1.3, abs=0.3)
    trace = hagcore.to_arviz(result, history)
    assert float(import_arviz().ess(trace, var_names=["xi"])["xi"]) == pytest.approx(result.summary["xi"].ess_bulk)
    np.testing.assert_array_equal(trace.observed_data["counts"], history.counts)


@pytest.mark.parametrize(("dimensions", "depth"), [(1, 0), (3, 2), (18, 13), (700, 10)])
def test_the_sobol_points_are_scipys_with_or_without_its_table(dimensions, depth, monkeypatch, tmp_path):
    expected = stats.qmc.Sobol(dimensions, scramble=False).random_base2(depth).T * 2**depth
    np.testing.assert_array_equal(sobol.sobol_cells(dimensions, depth), expected)
    assert sobol._SCIPYS_TABLE.exists()
    sobol._directions.cache_clear()
    monkeypatch.setattr(sobol, "_SCIPYS_TABLE", tmp_path / "moved.npz")
    np.testing.assert_array_equal(sobol.sobol_cells(dimensions, depth), expected)
