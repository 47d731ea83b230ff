import numpy as np
import pytest
from scipy import stats

from hagcore.model.copula import (
    gaussian_joint_exceedance,
    gumbel_joint_exceedance,
    log_density,
    matching_correlation,
    sample_shocks,
)

SIZE = 200_000


@pytest.mark.parametrize("theta", [1.0, 1.001, 2.0, 10.0, 50.0])
def test_shocks_are_standard_normal_with_the_gumbel_distribution_function(theta):
    frequency, severity = sample_shocks(np.random.default_rng(0), theta, SIZE)
    for shock in (frequency, severity):
        assert stats.kstest(shock, "norm").pvalue > 1e-4
    for u, v in [(0.1, 0.1), (0.3, 0.8), (0.5, 0.5), (0.99, 0.99)]:
        expected = np.exp(-(((-np.log(u)) ** theta + (-np.log(v)) ** theta) ** (1 / theta)))
        found = np.mean((frequency <= stats.norm.ppf(u)) & (severity <= stats.norm.ppf(v)))
        assert found == pytest.approx(expected, abs=4 * np.sqrt(expected * (1 - expected) / SIZE))


def test_joint_exceedance_agrees_with_simulation_and_scipy():
    levels, correlation = np.array([0.5, 0.9, 0.99]), matching_correlation(2.0)
    cuts = stats.norm.ppf(levels)
    frequency, severity = sample_shocks(np.random.default_rng(0), 2.0, SIZE)
    simulated = [np.mean(severity[frequency > cut] > cut) for cut in cuts]
    np.testing.assert_allclose(gumbel_joint_exceedance(levels, 2.0), simulated, atol=0.04)
    assert gumbel_joint_exceedance(np.array([1 - 1e-9]), 2.0)[0] == pytest.approx(2 - np.sqrt(2))
    gaussian = stats.multivariate_normal(cov=[[1, correlation], [correlation, 1]])
    both = np.array([gaussian.cdf([-cut, -cut]) for cut in cuts])
    np.testing.assert_allclose(gaussian_joint_exceedance(levels, correlation), both / (1 - levels), rtol=1e-3)
    assert stats.kendalltau(*gaussian.rvs(SIZE, random_state=0).T)[0] == pytest.approx(0.5, abs=0.01)


@pytest.mark.parametrize("theta", [1.0, 2.0, 6.0])
def test_the_density_integrates_to_one(theta):
    grid = np.linspace(-7, 7, 701)
    weights = stats.norm.pdf(grid) * (grid[1] - grid[0])
    assert weights @ np.exp(log_density(grid[:, None], grid, theta)) @ weights == pytest.approx(1, abs=1e-4)
