"""The calls that differ between PyMC 5 with ArviZ 0.23 and PyMC 6 with ArviZ 1. `make test-newest` runs the second."""

import numpy as np
import pytest
from scipy import stats

import hagcore
from hagcore.inference.arviz_import import import_arviz
from hagcore.inference.diagnostics import summarise


def test_a_summary_of_independent_normal_draws_has_its_known_values():
    found = summarise(np.random.default_rng(0).normal(3, 2, (4, 5000)))
    assert (found.hdi_low, found.hdi_high) == pytest.approx(stats.norm.interval(0.94, 3, 2), abs=0.15)
    assert (found.ess_bulk, found.ess_tail) == pytest.approx((20_000, 20_000), rel=0.1)
    assert found.mcse_mean == pytest.approx(2 / np.sqrt(20_000), rel=0.05)
    assert found.r_hat == pytest.approx(1, abs=0.002)
    assert summarise(np.ones((4, 100))).r_hat == np.inf


@pytest.mark.parametrize(("model", "cells"), [("independent", None), ("shared", None), ("hag", None), ("hag", 2)])
def test_a_fit_finds_the_true_tail_and_arviz_can_work_on_it(model, cells):
    history = hagcore.simulate({"xi": 0.4, "alpha": 0.1, "beta_s": 0.1}, years=6, cells=cells).history
    result = hagcore.fit(history, model, draws=500, extend=False)
    assert result.summary["xi"].mean == pytest.approx(0.4, abs=3 * result.summary["xi"].sd)
    trace = hagcore.to_arviz(result, history)
    assert float(import_arviz().ess(trace, var_names=["xi"])["xi"]) == pytest.approx(result.summary["xi"].ess_bulk)
    np.testing.assert_array_equal(trace.observed_data["counts"], history.counts)
