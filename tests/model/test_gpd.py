import numpy as np
import pytest
from scipy.stats import genpareto

from hagcore.model import gpd

EXCESSES = np.geomspace(1e-6, 1e3, 30)


@pytest.mark.parametrize("xi", [0.0, 1e-9, 0.01, 0.5, 1.0, 2.0])
def test_agrees_with_scipy(xi):
    reference = genpareto(xi, scale=3.0)
    np.testing.assert_allclose(gpd.log_density(EXCESSES, 3.0, xi), reference.logpdf(EXCESSES), rtol=1e-9)
    np.testing.assert_allclose(gpd.log_survival(EXCESSES, 3.0, xi), reference.logsf(EXCESSES), rtol=1e-9)
    exponentials = np.linspace(0.01, 30, 20)
    np.testing.assert_allclose(
        gpd.from_exponential(exponentials, 3.0, xi), reference.isf(np.exp(-exponentials)), rtol=1e-9
    )
