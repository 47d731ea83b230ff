"""The log-density of the latent states and the losses, with its gradient, as one compiled loop for each model.

As a PyTensor graph the same sums take several times as long to run and to compile. Each function takes the
parameters in the order of `MODEL_PARAMETERS`, the raw latent values, and `series`: the number of years, the
counts, the rate centring, the scale centring and the excesses. It returns the log-density, its slopes by
parameter and by raw value, and the latent states.

A raw value is the year's log rate or log scale at centring 1, and an independent shock at centring 0.
"""

import math

import numpy as np
from numba import njit

from hagcore.arrays import Floats

Terms = tuple[float, Floats, Floats, Floats]

# Left unset, fast math would be inherited from whichever caller compiled these first.
_compiled = njit(cache=True, error_model="numpy", fastmath=False)


@_compiled
def _gpd(log_scale: float, xi: float, series: Floats, start: int, count: int) -> tuple[float, float, float]:
    """One year's excesses: the log-likelihood and its slopes by the log scale and by xi."""
    ratio, logs, product, inverses = xi * math.exp(-log_scale), 0.0, 1.0, 0.0
    for index in range(start, start + count):
        factor = 1.0 + ratio * series[index]
        inverses += 1.0 / factor
        product *= factor  # one logarithm serves many losses
        if product > 1e150:
            logs, product = logs + math.log(product), 1.0
    logs += math.log(product)
    pull = (1 + 1 / xi) * (count - inverses)
    return -count * log_scale - (1 + 1 / xi) * logs, pull - count, logs / xi**2 - pull / xi


@_compiled
def _minus_log_cdf(shock: float) -> tuple[float, float]:
    """-log Phi(shock), and the slope of its logarithm."""
    beyond = math.erfc(abs(shock) / math.sqrt(2.0)) / 2
    value = -math.log1p(-beyond) if shock > 0 else -math.log(beyond)
    return value, -math.exp(value - shock**2 / 2) / math.sqrt(2 * math.pi) / value


@_compiled
def _gumbel(frequency_shock: float, severity_shock: float, theta: float) -> tuple[float, float, float, float]:
    """The copula's log-density and its three slopes. The paper's Appendix B has log u and log v with the wrong sign."""
    (first, first_slope), (second, second_slope) = (
        _minus_log_cdf(frequency_shock),
        _minus_log_cdf(severity_shock),
    )
    log_first, log_second = math.log(first), math.log(second)
    log_sum = theta * max(log_first, log_second) + math.log1p(math.exp(-theta * abs(log_first - log_second)))
    share, root = math.exp(theta * log_first - log_sum), math.exp(log_sum / theta)
    shifted = root + (theta - 1)
    value = first + second - root + (theta - 1) * (log_first + log_second) - (2 - 1 / theta) * log_sum
    by_log_root = root / shifted - root
    by_log_sum = by_log_root / theta - (2 - 1 / theta)
    by_theta = by_log_sum * (share * log_first + (1 - share) * log_second) - (by_log_root + 1) * log_sum / theta**2
    return (
        value + math.log(shifted),
        (first + theta - 1 + by_log_sum * theta * share) * first_slope,
        (second + theta - 1 + by_log_sum * theta * (1 - share)) * second_slope,
        by_theta + log_first + log_second + 1 / shifted,
    )


@_compiled
def independent(parameters: Floats, raw: Floats, series: Floats) -> Terms:
    mu_lambda, mu_sigma, xi = parameters
    years = int(series[0])
    losses = series.size - 1 - 3 * years
    value, by_scale, by_xi = _gpd(mu_sigma, xi, series, 1 + 3 * years, losses)
    expected = years * math.exp(mu_lambda)
    return (
        value + losses * mu_lambda - expected,
        np.array((losses - expected, by_scale, by_xi)),
        np.empty(0),
        np.empty(0),
    )


@_compiled
def shared(parameters: Floats, raw: Floats, series: Floats) -> Terms:
    mu_lambda, alpha, mu_sigma, beta, xi = parameters
    years, log_alpha, log_beta = int(series[0]), math.log(alpha), math.log(beta)
    value, start = 0.0, 1 + 3 * years
    slopes, by_raw, stress = np.zeros(5), np.empty(years), np.empty(years)
    for year in range(years):
        count, on_rate, on_scale = series[1 + year], series[1 + years + year], series[1 + 2 * years + year]
        log_stretch = on_rate * log_alpha + on_scale * log_beta
        shrink = math.exp(-log_stretch)
        z = stress[year] = (raw[year] - on_rate * mu_lambda - on_scale * mu_sigma) * shrink
        rate = math.exp(mu_lambda + alpha * z)
        severity, by_scale, by_xi = _gpd(mu_sigma + beta * z, xi, series, start, int(count))
        start += int(count)
        value += count * (mu_lambda + alpha * z) - rate + severity - z**2 / 2 - log_stretch
        by_z = (count - rate) * alpha + by_scale * beta - z
        by_raw[year] = by_z * shrink
        slopes[0] += count - rate - by_raw[year] * on_rate
        slopes[1] += (count - rate) * z - (by_z * z + 1) * on_rate / alpha
        slopes[2] += by_scale - by_raw[year] * on_scale
        slopes[3] += by_scale * z - (by_z * z + 1) * on_scale / beta
        slopes[4] += by_xi
    return value, slopes, by_raw, stress


@_compiled
def hag(parameters: Floats, raw: Floats, series: Floats) -> Terms:
    phi, mu_lambda, alpha, eta, kappa, mu_sigma, beta, xi, theta = parameters
    years, log_alpha, log_beta, decay = int(series[0]), math.log(alpha), math.log(beta), math.exp(-kappa)
    # An uncentred severity shock is measured from its Gaussian regression on the frequency shock.
    angle = math.pi / 2 / theta
    correlation, spread, log_spread = math.cos(angle), math.sin(angle), math.log(math.sin(angle))
    value, start, previous, memory, memory_by_kappa = 0.0, 1 + 3 * years, 0.0, 0.0, 0.0
    slopes, by_raw, states, kept = np.zeros(9), np.empty(2 * years), np.empty(2 * years), np.empty((3, years))
    for year in range(years):
        count, on_rate, on_scale = series[1 + year], series[1 + years + year], series[1 + 2 * years + year]
        rate_stretch, scale_stretch = on_rate * log_alpha, on_scale * log_beta - (1 - on_scale) * log_spread
        rate_shrink, scale_shrink = math.exp(-rate_stretch), math.exp(-scale_stretch)
        wf = (raw[year] - on_rate * mu_lambda) * rate_shrink - on_rate * phi * previous
        own = (raw[years + year] - on_scale * mu_sigma) * scale_shrink
        z, ws = phi * previous + wf, own + (1 - on_scale) * correlation * wf
        stressed = math.exp(mu_lambda + alpha * z)
        rate = stressed + eta * memory
        copula, by_wf, by_ws, by_theta = _gumbel(wf, ws, theta)
        severity, by_scale, by_xi = _gpd(mu_sigma + beta * ws, xi, series, start, int(count))
        value += count * math.log(rate) - rate + severity + copula - (wf**2 + ws**2) / 2 - rate_stretch - scale_stretch

        by_rate = count / rate - 1
        by_ws += by_scale * beta - ws
        by_wf += by_ws * (1 - on_scale) * correlation - wf
        by_stretch = -by_ws * own - 1
        by_raw[years + year] = by_ws * scale_shrink
        slopes[1] += by_rate * stressed
        slopes[2] += by_rate * stressed * z
        slopes[3] += by_rate * memory
        slopes[4] += by_rate * eta * memory_by_kappa
        slopes[5] += by_scale - by_raw[years + year] * on_scale
        slopes[6] += by_scale * ws + by_stretch * on_scale / beta
        slopes[7] += by_xi
        slopes[8] += (
            by_theta + (1 - on_scale) * (by_stretch * correlation / spread + by_ws * spread * wf) * angle / theta
        )
        kept[0, year], kept[1, year], kept[2, year] = by_rate * stressed * alpha, by_wf, rate_shrink
        states[year], states[years + year], previous, start = z, ws, z, start + int(count)
        memory = decay * (memory + count)
        memory_by_kappa = decay * memory_by_kappa - memory

    from_later = 0.0
    for year in range(years - 1, -1, -1):
        on_rate, by_wf, rate_shrink = series[1 + years + year], kept[1, year], kept[2, year]
        by_z = kept[0, year] + by_wf + from_later
        by_carried = by_z * (1 - on_rate) - by_wf
        by_raw[year], from_later = by_z * rate_shrink, by_carried * phi
        slopes[0] += by_carried * states[year - 1] if year else 0.0
        slopes[1] -= by_raw[year] * on_rate
        slopes[2] -= (by_raw[year] * (raw[year] - on_rate * mu_lambda) + 1) * on_rate / alpha
    return value, slopes, by_raw, states
