"""How capital moves when the priors are raised to a power: below 1 they weaken, above 1 they harden."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
from scipy.special import softmax

from hagcore.arrays import Floats
from hagcore.checks.influence import free_parameters
from hagcore.checks.verdict import Check, verdict_of_size
from hagcore.formatting import percent
from hagcore.inference.weights import WORST_PARETO_K, effective_draws, pareto_k
from hagcore.model.posterior import Posterior
from hagcore.model.priors import Prior, is_informative

POWERS = (0.5, 0.8, 1.0, 1.25, 2.0)
CAUTION_MOVE = 0.10
FAIL_MOVE = 0.25
_LEAST_EFFECTIVE_SHARE = 0.1

# Predictive 99.9% VaR given a weight for each pooled draw, with the same random numbers on every call.
WeightedVar = Callable[[Floats], float]


@dataclass(frozen=True)
class ScaledPrior:
    """99.9% VaR with every prior raised to `power`, by reweighting; only `reliable` ones are judged."""

    power: float
    var: float
    effective_draws: float
    pareto_k: float
    reliable: bool


def sensitivity_check(
    posterior: Posterior, priors: Mapping[str, Prior], weighted_var: WeightedVar
) -> tuple[Check, tuple[ScaledPrior, ...]]:
    log_prior = np.sum(
        [priors[name].distribution().logpdf(posterior.flat_draws(name)) for name in free_parameters(posterior)],
        axis=0,
    )
    scaled = tuple(_scaled(power, (power - 1) * log_prior, weighted_var) for power in POWERS)
    fitted = scaled[POWERS.index(1.0)].var
    if not 0 < fitted < np.inf:
        detail = "The 99.9% VaR is zero or infinite, so a change in it cannot be measured."
        return Check("prior_sensitivity", "too little data", detail, posterior.model), ()
    reliable = [each for each in scaled if each.reliable]
    move = max(abs(each.var / fitted - 1) for each in reliable)
    # An informative prior is there to move the figure, so its weight is a caution however large.
    verdict = verdict_of_size(move, CAUTION_MOVE, math.inf if is_informative(priors) else FAIL_MOVE)
    detail = (
        f"With the priors at {reliable[0].power:g} to {reliable[-1].power:g} times their weight, "
        f"99.9% VaR moves by up to {percent(move)}"
    )
    if len(reliable) == 1:
        detail = "The priors weigh so heavily that no other weight can be tried without a refit"
    elif len(reliable) < len(scaled):
        detail += "; the draws cannot show the effect of a larger change"
    if verdict == "pass" and len(reliable) < len(scaled):
        verdict = "caution"
    return Check("prior_sensitivity", verdict, f"{detail}.", posterior.model), scaled


def _scaled(power: float, log_weights: Floats, weighted_var: WeightedVar) -> ScaledPrior:
    effective = effective_draws(log_weights)
    shape = pareto_k(log_weights)
    reliable = effective >= _LEAST_EFFECTIVE_SHARE * log_weights.size and shape <= WORST_PARETO_K
    return ScaledPrior(power, float(weighted_var(softmax(log_weights))), effective, shape, reliable)
