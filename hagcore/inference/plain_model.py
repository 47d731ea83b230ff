"""The models as ordinary PyMC graphs, to read, extend and sample. The compiled density is tested against them."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from hagcore.model.history import LossHistory
from hagcore.model.parameters import (
    BANK_MODEL,
    MAX_BRANCHING_RATIO,
    MODEL_PARAMETERS,
    ModelName,
    has_mechanisms,
    has_stress,
)
from hagcore.model.pooling import POOLING
from hagcore.model.priors import Prior


def plain_model(history: LossHistory, model: ModelName, priors: Mapping[str, Prior]) -> Any:
    lag = np.subtract.outer(history.years, history.years)
    with pm.Model(coords={"year": history.years}) as graph:
        p = {name: prior_variable(name, priors[name]) for name in MODEL_PARAMETERS[model] if name != "eta"}
        rate, log_scale = pt.exp(p["mu_lambda"]) * np.ones(len(lag)), p["mu_sigma"] * np.ones(len(lag))
        if has_mechanisms(model):
            eta = subcritical_eta(priors["eta"], p["kappa"])
            frequency, severity = pm.Normal("frequency_shock", dims="year"), pm.Normal("severity_shock", dims="year")
            pm.Potential("copula", gumbel_log_density(frequency, severity, p["theta"]).sum())
            stress = pm.Deterministic(
                "stress", ((lag >= 0) * p["phi"] ** abs(lag) * frequency).sum(axis=1), dims="year"
            )
            memory = ((lag > 0) * pt.exp(-p["kappa"] * abs(lag)) * history.full_counts).sum(axis=1)
            rate, log_scale = rate * pt.exp(p["alpha"] * stress) + eta * memory, log_scale + p["beta_s"] * severity
        elif has_stress(model):
            stress = pm.Normal("stress", dims="year")
            rate, log_scale = rate * pt.exp(p["alpha"] * stress), log_scale + p["beta"] * stress
        pm.Poisson("counts", history.exposure * rate, observed=history.counts, dims="year")
        gpd_variable("excesses", pt.exp(log_scale)[history.year_index], p["xi"], history.excesses)
    return graph


def plain_bank(history: LossHistory, priors: Mapping[str, Prior]) -> Any:
    """A cell's own parameters are `cell_alpha` and so on, and the bank's are their centres."""
    cells = list(history.cells.values())
    lag = np.subtract.outer(history.years, history.years)
    with pm.Model(coords={"cell": list(history.cells), "year": history.years}) as graph:
        p = {name: prior_variable(name, priors[name]) for name in MODEL_PARAMETERS[BANK_MODEL] if name != "eta"}
        eta = subcritical_eta(priors["eta"], p["kappa"])

        def departure(name: str) -> Any:
            """One cell is the bank itself, and departs from nothing."""
            spread, bound = POOLING[name]
            stretched = (
                float(len(cells) > 1) * p[spread] * pm.Normal(f"{spread.removeprefix('tau_')}_score", dims="cell")
            )
            return stretched if np.isinf(bound) else bound * pt.tanh(stretched / bound)

        low, high = priors["xi"].arguments[2:]
        xi_place = pt.sigmoid(pt.log((p["xi"] - low) / (high - p["xi"])) + departure("xi"))
        thresholds = np.array([cell.threshold for cell in cells])
        own = {
            "mu_lambda": p["mu_lambda"] - np.log(len(cells)) + departure("mu_lambda"),
            "alpha": p["alpha"] * pt.exp(departure("alpha")),
            "mu_sigma": p["mu_sigma"] + np.log(thresholds / history.threshold) + departure("mu_sigma"),
            "beta_s": p["beta_s"] * pt.exp(departure("beta_s")),
            "xi": low + (high - low) * xi_place,
        }
        mu_lambda, alpha, mu_sigma, beta, xi = (
            pm.Deterministic(f"cell_{name}", values, dims="cell") for name, values in own.items()
        )

        bank = pm.Normal("bank_shock", dims="year")
        frequency, severity = (pm.Normal(f"{name}_shock", dims=("cell", "year")) for name in ("frequency", "severity"))
        pm.Potential("bank_copula", gumbel_log_density(bank, frequency, p["theta_bank"]).sum())
        pm.Potential("copula", gumbel_log_density(frequency, severity, p["theta"]).sum())
        stress = pm.Deterministic(
            "stress", ((lag >= 0) * p["phi"] ** abs(lag) * frequency[:, None]).sum(axis=2), dims=("cell", "year")
        )
        counts = np.array([cell.counts for cell in cells])
        memory = ((lag > 0) * pt.exp(-p["kappa"] * abs(lag)) * (counts / history.exposure)[:, None]).sum(axis=2)
        rate = history.exposure * (pt.exp(mu_lambda[:, None] + alpha[:, None] * stress) + eta * memory)
        pm.Poisson("counts", rate, observed=counts, dims=("cell", "year"))
        cell, year = np.repeat(np.indices(counts.shape).reshape(2, -1), counts.reshape(-1), axis=1)
        scale = pt.exp(mu_sigma[:, None] + beta[:, None] * severity)
        gpd_variable("excesses", scale[cell, year], xi[cell], np.concatenate([each.excesses for each in cells]))
    return graph


def prior_variable(name: str, prior: Prior) -> Any:
    match prior.family:
        case "1 + HalfNormal":
            return pm.TruncatedNormal(name, 1.0, *prior.arguments, lower=1.0)
        case "TruncatedNormal":
            mean, sd, lower, upper = prior.arguments
            return pm.TruncatedNormal(name, mean, sd, lower=lower, upper=upper)
    return getattr(pm, prior.family)(name, *map(np.float64, prior.arguments))


def subcritical_eta(prior: Prior, kappa: Any) -> Any:
    """Half-normal, with the branching ratio below its limit. A bound is easier to sample than a wall."""
    (sd,), highest = prior.arguments, MAX_BRANCHING_RATIO * pt.expm1(kappa)
    # The joint prior is cut, so pairs that are left keep their weight. This undoes the truncation's rescaling.
    pm.Potential("subcritical", pt.log(pt.erf(highest / sd / np.sqrt(2))))
    return pm.TruncatedNormal("eta", 0.0, sd, lower=0.0, upper=highest)


def gumbel_log_density(first_shock: Any, second_shock: Any, theta: Any) -> Any:
    """The copula of two standard normal shocks."""
    first, second = (-pm.logcdf(pm.Normal.dist(), shock) for shock in (first_shock, second_shock))
    total = first**theta + second**theta
    root = total ** (1 / theta)
    powers = (theta - 1) * pt.log(first * second) - (2 - 1 / theta) * pt.log(total)
    return first + second - root + powers + pt.log(root + theta - 1)


def gpd_variable(name: str, scale: Any, xi: Any, observed: Any) -> Any:
    def log_density(excess: Any, scale: Any, xi: Any) -> Any:
        return -pt.log(scale) - (1 + 1 / xi) * pt.log1p(xi * excess / scale)

    def draw(scale: Any, xi: Any, rng: np.random.Generator, size: Any) -> Any:
        return scale * np.expm1(xi * rng.standard_exponential(size)) / xi

    return pm.CustomDist(name, scale, xi, logp=log_density, random=draw, observed=observed)
