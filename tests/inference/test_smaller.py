"""The smaller losses, against processes that are not their model: Poisson sums at a lognormal, persistent rate."""

import numpy as np
import pytest
from scipy import stats

from hagcore.inference.smaller import fit_cells_smaller, fit_smaller
from hagcore.model.history import LossHistory
from tests.inference.smaller_banks import place_of_next_year, smaller_bank

DRAWS = 300


def history_of(rng, rates, exposure):
    years = np.repeat(np.arange(rates.size), rng.poisson(rates * exposure))
    return LossHistory.from_losses(years, rng.beta(1, 3, years.size), 1.0, 0, exposure)


@pytest.mark.parametrize(("rate", "spread"), [(0.4, 0.2), (3, 0.3), (200, 0.0), (200, 0.3)])
def test_next_year_falls_evenly_within_its_forecast(rate, spread):
    rng, exposure, places = np.random.default_rng(0), np.append(np.linspace(0.4, 1, 14), [0.3, 1]), []
    for _ in range(200):
        strain, drift = rng.normal(0, 0.4, 16), np.zeros(16)
        for year in range(16):
            drift[year] = 0.6 * drift[year - 1] + spread * rng.normal()
        history = history_of(rng, rate * np.exp(0.6 * strain + drift), exposure)
        if law := fit_smaller(history.first_years(15), np.tile(strain[:15], (DRAWS, 1)), rng):
            totals, observed = law.total(strain[15], rng.standard_normal(DRAWS)), history.whole_totals[15]
            places.append(np.mean(totals < observed) + rng.random() * np.mean(totals == observed))
    assert stats.kstest(places, "uniform").pvalue > 0.001
    assert np.mean(np.array(places) > 0.97) < 0.07


@pytest.mark.parametrize("elasticity", [0.0, 0.5, 1.0])
def test_it_moves_with_stress_as_far_as_the_data_do(elasticity):
    rng = np.random.default_rng(0)
    strain = rng.normal(0, 0.6, 40)
    law = fit_smaller(history_of(rng, 300 * np.exp(elasticity * strain), np.ones(40)), np.tile(strain, (DRAWS, 1)), rng)
    assert law.elasticity.mean() == pytest.approx(elasticity, abs=0.1)
    assert law.total(0.0, rng.standard_normal(DRAWS)).mean() == pytest.approx(300 / 4, rel=0.05)


def test_one_small_loss_or_years_that_recorded_none_give_sane_totals():
    rng = np.random.default_rng(0)
    lone = fit_smaller(
        LossHistory.from_losses(np.array([3]), np.array([0.5]), 1.0, 0, np.ones(20)), np.zeros((4000, 20)), rng
    )
    assert np.mean(lone.total(0.0, rng.standard_normal(4000)) > 0) == pytest.approx(-np.expm1(-1 / 20), abs=0.012)
    late = history_of(rng, np.append(np.zeros(6), np.full(8, 400.0)), np.ones(14))
    totals = fit_smaller(late, np.zeros((4000, 14)), rng).total(0.0, rng.standard_normal(4000))
    np.testing.assert_allclose(np.quantile(totals, [0.03, 0.5, 0.97]), 100, rtol=0.25)


@pytest.mark.parametrize(("common_sd", "own_sd"), [(0.3, 0.0), (0.2, 0.2)])
def test_a_banks_next_year_falls_evenly_when_its_cells_share_a_factor(common_sd, own_sd):
    rng = np.random.default_rng(0)
    places = np.array([place_of_next_year(rng, 10, common_sd, own_sd) for _ in range(60)])
    assert stats.kstest(places, "uniform").pvalue > 0.01
    assert np.mean(abs(places - 0.5) < 0.47) > 0.85


@pytest.mark.parametrize(("common_sd", "own_sd", "share"), [(0.3, 0.0, 1.0), (0.2, 0.2, 0.5), (0.0, 0.3, 0.0)])
def test_the_common_share_is_recovered(common_sd, own_sd, share):
    rng = np.random.default_rng(0)
    bank = smaller_bank(rng, 6, common_sd, own_sd, years=80)
    laws = fit_cells_smaller(bank.cells, lambda _: np.zeros((DRAWS, 80)), rng)
    assert laws["0"].common.mean() == pytest.approx(share, abs=0.12)
