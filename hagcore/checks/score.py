"""The density of one year's losses given the past, with that year's latent shocks integrated out.

The integral is taken by importance sampling, which is unbiased for each draw. Most points come from a
Student t at the mode, since many losses pin the shocks down sharply; the rest come from the shocks' own
distribution, which keeps every weight bounded.
"""

import math
from collections.abc import Callable
from itertools import product

import numpy as np
from scipy.special import gammaln, logsumexp, xlogy

from hagcore.arrays import Floats
from hagcore.model import copula
from hagcore.model.law import Law

_FROM_MODE = 40
_FROM_PRIOR = 8
_FREEDOM = 5
_MODE_STEPS = 12
_NUDGE = 1e-3
_STEP_LENGTHS = np.array([0, 0.1, 0.4, 1, 2])
_CURVATURE_RANGE = (0.3, 1e9)
_TABLE_STEP = 0.1
_TABLE_REACH = 25.0
_LOG_TWO_PI = math.log(2 * math.pi)


def observe_year(law: Law, excesses: Floats, rng: np.random.Generator, exposure: float = 1.0) -> tuple[Floats, Law]:
    """Each draw's log density of the year's count and excesses, and the law with the year taken in."""
    severity = severity_likelihood(excesses)

    def log_joint(shocks: Floats) -> Floats:
        rate = law.rate(shocks[:, 0], exposure)
        count = xlogy(excesses.size, rate) - rate - gammaln(excesses.size + 1)
        return count + severity(law.log_scale(shocks[:, -1]), law.xi) + _log_shock_density(law, shocks)

    mode, precision = _mode(log_joint, np.zeros((law.draws, 1 if law.has_one_shock else 2, 1)))
    root = np.linalg.cholesky(precision).astype(np.float64)
    normal = rng.standard_normal((*mode.shape[:2], _FROM_MODE))
    student = normal / np.sqrt(rng.chisquare(_FREEDOM, (law.draws, 1, _FROM_MODE)) / _FREEDOM)
    from_prior = np.stack(law.shocks(rng, _FROM_PRIOR)[1:], axis=1)[:, : mode.shape[1], :, 0]
    shocks = np.concatenate([mode + np.linalg.inv(root.mT) @ student, from_prior], axis=2)

    log_weights = log_joint(shocks) - np.logaddexp(
        math.log(_FROM_MODE) + _log_student_density(shocks - mode, root),
        math.log(_FROM_PRIOR) + _log_shock_density(law, shocks),
    )
    # The Gumbel-max trick picks one shock for each draw in proportion to its weight.
    chosen = np.argmax(log_weights + rng.gumbel(size=log_weights.shape), axis=1, keepdims=True)
    shock = np.take_along_axis(shocks[:, 0], chosen, axis=1)
    return logsumexp(log_weights, axis=1), law.advanced(shock, excesses.size, exposure)


def severity_likelihood(excesses: Floats) -> Callable[[Floats, Floats], Floats]:
    """The GPD log likelihood as a function of (log sigma, xi), at a cost that is free of the count.

    The data enter only through the sum of log(1 + y xi / sigma), a smooth curve in log(xi / sigma).
    """
    from scipy.interpolate import CubicSpline  # slow to import

    if excesses.size == 0:
        return lambda log_scale, _: np.zeros_like(log_scale)
    first = -np.log(excesses.max()) - _TABLE_REACH
    last = -np.log(excesses.min()) + _TABLE_REACH
    knots = np.linspace(first, last, math.ceil((last - first) / _TABLE_STEP))
    log_sum = CubicSpline(knots, [np.log(np.log1p(excesses * np.exp(knot)).sum()) for knot in knots])

    def log_likelihood(log_scale: Floats, xi: Floats) -> Floats:
        at = np.log(xi) - log_scale
        # Below the table the sum is proportional to xi / sigma, and above it linear in its log.
        total = np.exp(log_sum(np.clip(at, first, last)) + np.minimum(at - first, 0))
        return -excesses.size * log_scale - (1 + 1 / xi) * (total + excesses.size * np.maximum(at - last, 0))

    return log_likelihood


def _mode(log_density: Callable[[Floats], Floats], start: Floats) -> tuple[Floats, Floats]:
    """Each draw's mode (draw, shock, 1) and the precision there, by Newton's method with a line search."""
    size = start.shape[1]
    stencil = np.array(list(product((-1.0, 0.0, 1.0), repeat=size))).T
    # Least squares on this small stencil gives the coefficients of the local quadratic.
    terms = np.vstack([stencil, (stencil[:, None] * stencil).reshape(size**2, -1) / 2, stencil[:1] ** 0])
    to_coefficients = np.linalg.pinv(terms)
    mode = start
    for _ in range(_MODE_STEPS):
        coefficients = log_density(mode + _NUDGE * stencil) @ to_coefficients
        curvatures, axes = np.linalg.eigh(-coefficients[:, size:-1].reshape(-1, size, size) / _NUDGE**2)
        precision = axes * np.clip(curvatures, *_CURVATURE_RANGE)[:, None] @ axes.mT
        step = np.linalg.solve(precision, coefficients[:, :size, None] / _NUDGE)
        trials = mode + step / np.maximum(np.linalg.norm(step, axis=1, keepdims=True) / 2, 1) * _STEP_LENGTHS
        best = np.take_along_axis(trials, log_density(trials).argmax(axis=1)[:, None, None], axis=2)
        settled = np.abs(best - mode).max() < 10 * _NUDGE
        mode = best
        if settled:
            break
    return mode, precision


def _log_student_density(offsets: Floats, root: Floats) -> Floats:
    size = offsets.shape[1]
    squares = ((root.mT @ offsets) ** 2).sum(axis=1)
    constant = gammaln((_FREEDOM + size) / 2) - gammaln(_FREEDOM / 2) - size / 2 * np.log(_FREEDOM * np.pi)
    log_determinant = np.log(np.diagonal(root, axis1=1, axis2=2)).sum(axis=1, keepdims=True)
    return constant + log_determinant - (_FREEDOM + size) / 2 * np.log1p(squares / _FREEDOM)


def _log_shock_density(law: Law, shocks: Floats) -> Floats:
    normal = -0.5 * (shocks**2 + _LOG_TWO_PI).sum(axis=1)
    return normal if law.has_one_shock else normal + copula.log_density(shocks[:, 0], shocks[:, 1], law.theta)
