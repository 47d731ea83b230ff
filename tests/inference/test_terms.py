"""Each term against SciPy or the paper's formula, and each gradient against differences."""

import math
from types import SimpleNamespace

import numba
import numpy as np
import pytest
from scipy import stats
from scipy.differentiate import derivative

from hagcore.inference import terms as inner_terms
from hagcore.model import copula

# The same code, compiled so that Python can call it.
terms = SimpleNamespace(
    **{
        name: numba.njit(getattr(inner_terms, name).py_func, error_model="numpy")
        for name in ("counts", "counts_at_log_rate", "memory", "gpd", "margin", "power_sum", "copula")
    }
)
EXCESSES = stats.genpareto.rvs(0.9, size=700, random_state=0)
PAST = np.array([3.0, 0.0, 11.0, 4.0])


def remembered(kappa):
    state = (0.0, 0.0)
    for count in PAST:
        state = terms.memory(*state, count, math.exp(-kappa))
    return state


def copula_at(first, second, theta):
    margins = [terms.margin(shock) for shock in (first, second)]
    return terms.copula(*margins, terms.power_sum(margins[0][1], margins[1][1], theta), theta)


# A term, an independent statement of its value, and points to try.
CASES = {
    "counts": (
        lambda rate: terms.counts(7.0, rate, 0.5),
        lambda rate: stats.poisson.logpmf(7, 0.5 * rate) + math.lgamma(8) - 7 * math.log(0.5),
        [(0.3,), (40.0,)],
    ),
    "counts at a log rate": (
        lambda at: terms.counts_at_log_rate(7.0, at, 3.0),
        lambda at: stats.poisson.logpmf(7, 3 * math.exp(at)) + math.lgamma(8) - 7 * math.log(3),
        [(-1.0,), (2.0,)],
    ),
    "memory": (remembered, lambda kappa: PAST @ np.exp(-kappa * np.arange(4, 0, -1)), [(0.05,), (2.0,)]),
    "gpd": (
        lambda log_scale, xi: terms.gpd(EXCESSES, log_scale, xi),
        lambda log_scale, xi: stats.genpareto.logpdf(EXCESSES, xi, scale=math.exp(log_scale)).sum(),
        [(0.2, 0.02), (-3.0, 1.7)],
    ),
    "copula": (
        copula_at,
        copula.log_density,
        [(0.3, -1.2, 1.05), (5.0, 4.5, 6.0), (-4.0, 2.0, 2.0)],
    ),
}


@pytest.mark.parametrize("name", CASES)
def test_a_term_has_the_right_value_and_gradient(name):
    term, expected, points = CASES[name]
    for point in points:
        value, *gradient = term(*point)
        assert value == pytest.approx(expected(*point), rel=1e-10)
        assert len(gradient) == len(point)
        for at, partial in enumerate(gradient):
            moved = np.vectorize(lambda x, at=at, point=point: expected(*point[:at], x, *point[at + 1 :]))
            assert partial == pytest.approx(derivative(moved, point[at], initial_step=0.01).df, rel=1e-6)


def test_the_tabled_margin_is_scipys_everywhere_and_refuses_what_lies_beyond():
    shocks = np.random.default_rng(0).uniform(-36, 36, 2000)
    _, loglog_cdf, gradient = np.transpose(list(map(terms.margin, shocks)))
    neg_log_cdf = -stats.norm.logcdf(shocks)
    assert loglog_cdf == pytest.approx(np.log(neg_log_cdf), abs=1e-11)
    assert gradient == pytest.approx(-np.exp(stats.norm.logpdf(shocks) + neg_log_cdf) / neg_log_cdf, rel=1e-8)
    assert np.isnan([terms.margin(each) for each in (-37.0, 37.0, 1e300, math.nan)]).all()
