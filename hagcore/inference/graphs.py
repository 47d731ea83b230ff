"""The priors of the compiled density, as PyMC graphs. PyMC gives their transforms, densities and gradients.

Prior arguments and the mechanisms' switches are inputs of the graph, so each model compiles once. Money is in units of
the threshold. docs/gradient.md shows how the likelihood's gradient is chained through these graphs.
"""

import math
from collections.abc import Sequence
from typing import Any

import pymc as pm
import pytensor
import pytensor.tensor as pt

from hagcore.inference.inputs import SETTINGS
from hagcore.inference.scalar_code import Program, program_of
from hagcore.model.parameters import BANK_MODEL, MAX_BRANCHING_RATIO, MODEL_PARAMETERS, ModelName, has_mechanisms

# Roughly the share of the losses that a loss triggers which fall within the history. It only shapes a change of
# variables, so any value gives the same posterior.
_TRIGGERED_WITHIN_HISTORY = 0.85


def _xi(given: dict[str, Any]) -> Any:
    """Give xi its truncated normal prior, up to the normalising constant."""
    xi = pm.Uniform("xi", given["xi_lower"], given["xi_upper"])
    pm.Potential("xi_shape", -0.5 * ((xi - given["xi_mean"]) / given["xi_sd"]) ** 2)
    return xi


def _mechanisms(given: dict[str, Any]) -> dict[str, Any]:
    """Define the parameters of self-excitation, persistence and the copula, each multiplied by its switch.

    The branching ratio r is sampled in place of eta, which turns the limit r < 0.95 from a wall in the density into a
    bound. A potential restores eta's prior and adds the Jacobian. r is sampled by its normal score, whose tails are
    shorter than its logit's, so that chains mix sooner.
    """
    kappa = pm.HalfNormal("kappa", given["kappa_sd"])
    r = MAX_BRANCHING_RATIO * pt.erfc(-pm.Normal("r") / math.sqrt(2)) / 2
    eta = r * pt.expm1(kappa)
    pm.Potential("eta_shape", -0.5 * (eta / given["eta_sd"]) ** 2 + pt.log(pt.expm1(kappa)))
    return {
        "kappa": kappa,
        "r": given["excitation"] * r,
        "eta": given["excitation"] * eta,
        "phi": given["persistence"] * pm.Beta("phi", given["phi_a"], given["phi_b"]),
        "theta": 1 + given["copula"] * pm.HalfNormal("theta", given["theta_sd"]),
    }


def _parameters(name: ModelName, given: dict[str, Any]) -> dict[str, Any]:
    values = {"xi": _xi(given), **(_mechanisms(given) if has_mechanisms(name) else {})}
    for key in MODEL_PARAMETERS[name]:
        if key in ("mu_lambda", "mu_sigma") and name == BANK_MODEL:
            # These two are reparameterised with the bank's shocks, so `bank_likelihood` applies their priors.
            values[key] = pm.Flat(key)
        elif key == "mu_lambda" and has_mechanisms(name):
            # The counts determine the total rate, so its log is sampled. The base rate is the part that is not
            # triggered.
            values[key] = pm.Flat(key) + pt.log1p(-_TRIGGERED_WITHIN_HISTORY * values["r"])
            pm.Potential("rate_shape", -0.5 * ((values[key] - given[f"{key}_mean"]) / given[f"{key}_sd"]) ** 2)
        elif key in ("mu_lambda", "mu_sigma"):
            values[key] = pm.Normal(key, given[f"{key}_mean"], given[f"{key}_sd"])
        elif key in ("alpha", "beta", "beta_s") or key.startswith("tau_"):
            values[key] = pm.HalfNormal(key, given[f"{key}_sd"])
        elif key == "theta_bank":
            values[key] = 1 + pm.HalfNormal(key, given[f"{key}_sd"])
    return values


def prior_programs(name: ModelName, scalars: Sequence[str], wanted: Sequence[str]) -> tuple[Program, Program]:
    """Build the forward and backward programs of a model's priors.

    Both take the unconstrained `scalars` and the settings. The forward one returns the `wanted` parameters, with 0 for
    any that the model lacks. The backward one also takes the likelihood's gradient with respect to those parameters. It
    returns the log prior, then the derivative of the whole log-density with respect to each scalar.
    """
    given = {key: pt.dscalar(key) for key in SETTINGS}
    gradient = [pt.dscalar() for _ in wanted]
    # Without a C++ compiler PyTensor folds constants in Python, which is quicker than compiling each one.
    with pytensor.config.change_flags(cxx=""), pm.Model(check_bounds=False) as model:
        values = _parameters(name, given)
        point = [model.rvs_to_values[model[key]] for key in scalars]
        parameters = model.replace_rvs_by_values([values.get(key, pt.constant(0.0)) for key in wanted])
        log_prior = _simplified([pt.add(*model.logp(sum=False))])[0]
        # With the likelihood's gradient held constant, differentiating this sum applies the chain rule.
        chained = log_prior + pt.add(*map(pt.mul, gradient, parameters))
        inputs = [point, list(given.values())]
        return (
            program_of(inputs, _simplified(parameters)),
            program_of([*inputs, gradient], _simplified([log_prior, *pytensor.grad(chained, point)])),
        )


def _simplified(outputs: list[Any]) -> list[Any]:
    return pytensor.graph.rewrite_graph(outputs, include=["canonicalize", "stabilize", "local_remove_check_parameter"])
