"""The full process in its long-run state, and an independent one with the same mean rate and mean loss."""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from scipy.special import ndtri

from hagcore.model.copula import partner_shock
from hagcore.model.parameters import BASELINE_MODEL, FULL_MODEL, branching_ratio
from hagcore.risk.inputs import ForecastState

_STATES = 512
_REMEMBERED_YEARS = 60


def like_for_like(parameters: Mapping[str, float], threshold: float) -> tuple[ForecastState, ForecastState]:
    """Return the stationary full process, and the independent model with the same mean rate and mean loss.

    The first has one draw for each of many equally likely values of the last year's stress.
    """
    one = ForecastState.fixed(FULL_MODEL, parameters, threshold)
    alpha, phi = parameters["alpha"], parameters["phi"]
    stress_sd = 1 / math.sqrt(1 - phi**2)
    base_rate = math.exp(parameters["mu_lambda"] + (alpha * stress_sd) ** 2 / 2)
    rate = base_rate / (1 - branching_ratio(parameters["eta"], parameters["kappa"]))
    scores = ndtri((np.arange(_STATES) + 0.5) / _STATES)
    # Losses from stress cluster in years with a high severity shock, so they are larger than excited ones. Weighting by
    # their rate shifts the frequency shock's mean by alpha.
    shocks = partner_shock(scores[:, None] + alpha, scores[None], np.array(parameters["theta"]))
    stressed = np.exp(parameters["beta_s"] * shocks).mean()
    scale = (base_rate * stressed + (rate - base_rate) * math.exp(parameters["beta_s"] ** 2 / 2)) / rate
    matched = {
        "mu_lambda": math.log(rate),
        "mu_sigma": parameters["mu_sigma"] + math.log(scale),
        "xi": parameters["xi"],
    }
    stresses = np.random.default_rng(0).permutation(stress_sd * scores)
    many = replace(
        one.select(np.zeros(_STATES, dtype=int)), last_stress=stresses, counts=np.full(_REMEMBERED_YEARS, rate)
    )
    return many, ForecastState.fixed(BASELINE_MODEL, matched, threshold)
