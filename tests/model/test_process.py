import math

import numpy as np
import pytest
from scipy import stats

from hagcore.errors import InputError
from hagcore.model.parameters import CELL_PARAMETERS, PAPER_PARAMETERS
from hagcore.model.process import simulate


@pytest.fixture(scope="module")
def long_run():
    return simulate(years=200, seed=1)


def test_kept_truth_follows_the_papers_equations(long_run):
    counts, stress = long_run.history.counts, long_run.stress
    assert stress[0] == long_run.frequency_shock[0]
    np.testing.assert_allclose(stress[1:], 0.7 * stress[:-1] + long_run.frequency_shock[1:], atol=1e-12)
    np.testing.assert_allclose(long_run.stress_rate, 20 * np.exp(0.5 * stress))
    np.testing.assert_allclose(long_run.scale, 1e6 * np.exp(0.4 * long_run.severity_shock))
    hawkes = [sum(0.3 * counts[s] * math.exp(-0.5 * (t - s)) for s in range(t)) for t in range(200)]
    np.testing.assert_allclose(long_run.excited_rate, hawkes)


def test_counts_are_poisson_at_the_kept_rates(long_run):
    rate = long_run.stress_rate + long_run.excited_rate
    dispersion = np.sum((long_run.history.counts - rate) ** 2 / rate)
    assert stats.chi2(200).ppf(1e-4) < dispersion < stats.chi2(200).isf(1e-4)


def test_excesses_are_gpd_at_the_kept_scales(long_run):
    history = long_run.history
    standardised = history.excesses / long_run.scale[history.year_index]
    assert stats.kstest(standardised, stats.genpareto(0.7).cdf).pvalue > 1e-4


def test_mechanisms_switch_off():
    run = simulate({"phi": 0, "eta": 0, "theta": 1}, years=200)
    np.testing.assert_array_equal(run.stress, run.frequency_shock)
    assert not run.excited_rate.any()
    assert stats.kendalltau(run.frequency_shock, run.severity_shock).pvalue > 1e-4


def test_a_seed_fixes_the_history_and_more_years_extend_it():
    short, longer, other = simulate(seed=5), simulate(seed=5, years=20), simulate(seed=6)
    np.testing.assert_array_equal(longer.history.first_years(15).amounts, short.history.amounts)
    assert not np.array_equal(other.stress, short.stress)
    assert short.parameters == PAPER_PARAMETERS


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"parameters": {"eta": 0.7}}, "branching ratio"),
        ({"parameters": {"theta": 0.9}}, "theta .* between 1 and"),
        ({"parameters": {"xi": math.nan}}, "xi .* is nan"),
        ({"parameters": {"mu_lambda": 14}}, "more than 1,000,000 losses"),
        ({"parameters": {"gamma": 1}}, "no parameter gamma"),
        ({"years": 0}, "from 1 to 200"),
        ({"threshold": -1}, "above zero"),
        ({"seed": -1}, "whole number from 0"),
    ],
)
def test_impossible_input_is_refused_with_its_cause(arguments, message):
    with pytest.raises(InputError, match=message):
        simulate(**arguments)


def test_a_simulated_banks_cells_depart_from_the_centres_as_the_priors_say():
    wide = dict.fromkeys(("tau_alpha", "tau_beta", "tau_xi"), 5.0)
    bank = simulate(wide | {"tau_lambda": 0.8, "tau_sigma": 0.3}, years=1, cells=100)
    own = {name: np.array([cell.parameters[name] for cell in bank.cells.values()]) for name in CELL_PARAMETERS}
    centre = bank.parameters
    assert stats.kstest(own["mu_lambda"], "norm", (centre["mu_lambda"] - np.log(100), 0.8)).pvalue > 0.01
    assert stats.kstest(own["mu_sigma"], "norm", (centre["mu_sigma"], 0.3)).pvalue > 0.01
    odds = (own["xi"] - 0.01) / (2 - own["xi"]) * (2 - centre["xi"]) / (centre["xi"] - 0.01)
    for ratio, bound in ((own["alpha"] / centre["alpha"], 0.7), (own["beta_s"] / centre["beta_s"], 0.7), (odds, 1.2)):
        np.testing.assert_allclose([np.log(ratio).min(), np.log(ratio).max()], [-bound, bound], rtol=1e-4)
