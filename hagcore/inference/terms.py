"""The terms of the log-density, one for each of the paper's equations.

Each returns its value and then its partial derivatives, which docs/gradient.md derives. Constants that depend on no
parameter are left out.
"""

import math

import numpy as np
from scipy.special import log_ndtr

from hagcore.arrays import Floats
from hagcore.inner_code import inner

# Beyond this many SDs, a normal tail probability is too small for a float.
_FURTHEST_SHOCK = 37
_PIECES_A_UNIT = 8
_DEGREE = 6


def _loglog_cdf_pieces() -> Floats:
    """Tabulate log(-log Phi) as a polynomial on each short interval, highest power first, exact to 11 places."""
    nodes = (1 + np.polynomial.chebyshev.chebpts2(_DEGREE + 1)) / 2
    starts = np.arange(2 * _FURTHEST_SHOCK * _PIECES_A_UNIT)
    shocks = np.add.outer(nodes, starts) / _PIECES_A_UNIT - _FURTHEST_SHOCK
    return np.linalg.solve(np.vander(nodes), np.log(-log_ndtr(shocks))).T.copy()


_LOGLOG_CDF = _loglog_cdf_pieces()


@inner
def counts(count: float, rate: float, exposure: float) -> tuple[float, float]:
    """Return the log-likelihood of count ~ Poisson(exposure x rate), and its derivative with respect to the rate."""
    return (count * math.log(rate) if count else 0.0) - exposure * rate, count / rate - exposure


@inner
def counts_at_log_rate(count: float, log_rate: float, exposure: float) -> tuple[float, float]:
    """Return the log-likelihood of count ~ Poisson(exposure x exp(log_rate)), and its derivative in `log_rate`."""
    expected = exposure * math.exp(log_rate)
    return count * log_rate - expected, count - expected


@inner
def memory(before: float, dbefore_dkappa: float, count: float, decay: float) -> tuple[float, float]:
    """Advance the Hawkes memory, the sum of N_s exp(-kappa (t - s)), and its derivative in kappa by one year.

    `decay` is exp(-kappa), and `count` is the year's number of losses per unit of exposure.
    """
    after = decay * (before + count)
    return after, decay * dbefore_dkappa - after


@inner
def gpd(excesses: Floats, log_scale: float, xi: float) -> tuple[float, float, float]:
    """Return the log-likelihood of excesses ~ GPD(sigma, xi), and its derivatives in log sigma and in xi."""
    if not excesses.size:
        return 0.0, 0.0, 0.0
    ratio = xi * math.exp(-log_scale)
    logs = 0.0
    product = 1.0
    inverses = 0.0
    for index in range(excesses.size):
        factor = 1.0 + ratio * excesses[index]
        inverses += 1.0 / factor
        product *= factor  # one logarithm serves many losses
        if product > 1e150:
            logs = logs + math.log(product)
            product = 1.0
    logs += math.log(product)
    # Both derivatives contain (1 + 1 / xi) times the sum of (1 - 1 / factor).
    weighted_sum = (1 + 1 / xi) * (excesses.size - inverses)
    return (
        -excesses.size * log_scale - (1 + 1 / xi) * logs,
        weighted_sum - excesses.size,
        logs / xi**2 - weighted_sum / xi,
    )


@inner
def margin(shock: float) -> tuple[float, float, float]:
    """Return a standard normal shock's inputs to `copula`: -log Phi(shock), its log, and that log's derivative.

    All three are NaN beyond the table, which the sampler treats as a divergence.
    """
    if not abs(shock) < _FURTHEST_SHOCK - 1 / _PIECES_A_UNIT:
        return math.nan, math.nan, math.nan
    position = (shock + _FURTHEST_SHOCK) * _PIECES_A_UNIT
    piece = int(position)
    within = position - piece
    loglog_cdf = dloglog_dwithin = 0.0
    # Horner's rule, for the polynomial and its derivative together.
    for power in range(_DEGREE + 1):
        dloglog_dwithin = dloglog_dwithin * within + loglog_cdf
        loglog_cdf = loglog_cdf * within + _LOGLOG_CDF[piece, power]
    return math.exp(loglog_cdf), loglog_cdf, dloglog_dwithin * _PIECES_A_UNIT


@inner
def power_sum(log_first: float, log_second: float, theta: float) -> tuple[float, float]:
    """Return log(first^theta + second^theta) without overflow, and the first term's share of that sum.

    `first` and `second` are -log Phi of two shocks, and are given as their logs.
    """
    lesser = math.exp(-theta * abs(log_first - log_second))
    log_sum = theta * max(log_first, log_second) + math.log(1 + lesser)
    return log_sum, (1.0 if log_first > log_second else lesser) / (1 + lesser)


@inner
def copula(
    first_margin: tuple[float, float, float],
    second_margin: tuple[float, float, float],
    powers: tuple[float, float],
    theta: float,
) -> tuple[float, float, float, float]:
    """Return the Gumbel copula's log-density, and its derivatives in the first shock, the second shock and theta.

    The margins come from `margin`, and `powers` from `power_sum`. The paper's Appendix B has the wrong sign on log u
    and log v.
    """
    (first, log_first, dlog_first_dshock) = first_margin
    (second, log_second, dlog_second_dshock) = second_margin
    log_sum, share = powers
    root = math.exp(log_sum / theta)
    shifted = root + (theta - 1)
    value = first + second - root + (theta - 1) * (log_first + log_second) - (2 - 1 / theta) * log_sum
    # The value depends on root through -root + log(shifted), and log(root) = log_sum / theta.
    grad_log_root = root / shifted - root
    grad_log_sum = grad_log_root / theta - (2 - 1 / theta)
    # theta acts within log_sum, and as the divisor of log_sum in log(root) and in the value. Its direct terms are added
    # below.
    grad_theta = (
        grad_log_sum * (share * log_first + (1 - share) * log_second) - (grad_log_root + 1) * log_sum / theta**2
    )
    return (
        value + math.log(shifted),
        (first + theta - 1 + grad_log_sum * theta * share) * dlog_first_dshock,
        (second + theta - 1 + grad_log_sum * theta * (1 - share)) * dlog_second_dshock,
        grad_theta + log_first + log_second + 1 / shifted,
    )
