"""The models as ordinary PyMC graphs, to read, extend and sample. The compiled density is tested against them."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from hagcore.model.history import LossHistory
from hagcore.model.parameters import (
    BANK_MODEL,
    CELL_PARAMETERS,
    MAX_BRANCHING_RATIO,
    MODEL_PARAMETERS,
    ModelName,
    has_mechanisms,
    has_stress,
)
from hagcore.model.pooling import POOLING
from hagcore.model.priors import Prior


def plain_model(history: LossHistory, model: ModelName, priors: Mapping[str, Prior]) -> Any:
    """Build the PyMC model. Its latent variables have the dims (cell, year) in a bank, and year in a single history."""
    cells = list(history.parts.values())
    coords: dict[str, Any] = (
        {"cell": list(history.cells), "year": history.years} if model == BANK_MODEL else {"year": history.years}
    )
    dims = tuple(coords)
    shape = tuple(map(len, coords.values()))
    counts = np.reshape([cell.counts for cell in cells], shape)
    full_counts = np.reshape([cell.full_counts for cell in cells], shape)
    exposure = history.exposures.T.reshape(shape)
    lag = np.subtract.outer(history.years, history.years)
    with pm.Model(coords=coords) as graph:
        p = {name: prior_variable(name, priors[name]) for name in MODEL_PARAMETERS[model] if name != "eta"}
        if model == BANK_MODEL:
            p |= {name: own[:, None] for name, own in cell_variables(history, p, priors).items()}
        log_rate = p["mu_lambda"] * np.ones(shape)
        log_scale = p["mu_sigma"] * np.ones(shape)
        excited = 0.0
        if has_mechanisms(model):
            frequency = pm.Normal("frequency_shock", dims=dims)
            severity = pm.Normal("severity_shock", dims=dims)
            pm.Potential("copula", gumbel_log_density(frequency, severity, p["theta"]).sum())
            carried = (lag >= 0) * p["phi"] ** abs(lag) * frequency[..., None, :]
            stress = pm.Deterministic("stress", carried.sum(axis=-1), dims=dims)
            memory = ((lag > 0) * pt.exp(-p["kappa"] * abs(lag)) * full_counts[..., None, :]).sum(axis=-1)
            excited = subcritical_eta(priors["eta"], p["kappa"]) * memory
            log_rate += p["alpha"] * stress
            log_scale += p["beta_s"] * severity
        elif has_stress(model):
            stress = pm.Normal("stress", dims=dims)
            log_rate += p["alpha"] * stress
            log_scale += p["beta"] * stress
        if model == BANK_MODEL:
            bank = pm.Normal("bank_shock", dims="year")
            pm.Potential("bank_copula", gumbel_log_density(bank, frequency, p["theta_bank"]).sum())
        # A year that was not recorded has a count of zero at a rate of nearly zero, which says nothing.
        pm.Poisson("counts", exposure * (pt.exp(log_rate) + excited) + 1e-300, observed=counts, dims=dims)
        of_each_loss = np.repeat(np.arange(counts.size), counts.reshape(-1))
        scale = pt.exp(log_scale).flatten()[of_each_loss]
        xi = (p["xi"] * np.ones(shape)).flatten()[of_each_loss]
        gpd_variable("excesses", scale, xi, np.concatenate([cell.excesses for cell in cells]))
    return graph


def cell_variables(history: LossHistory, centres: Mapping[str, Any], priors: Mapping[str, Prior]) -> dict[str, Any]:
    """Define each cell's own parameters under the hierarchical prior, named `cell_alpha` and so on."""
    thresholds = np.array([cell.threshold for cell in history.cells.values()])

    def departure(name: str) -> Any:
        """Define the cells' departures from one centre. In a bank of one cell they are zero."""
        spread, bound = POOLING[name]
        score = pm.Normal(f"{spread.removeprefix('tau_')}_score", dims="cell")
        stretched = float(thresholds.size > 1) * centres[spread] * score
        return stretched if np.isinf(bound) else bound * pt.tanh(stretched / bound)

    low, high = priors["xi"].arguments[2:]
    xi_place = pt.sigmoid(pt.log((centres["xi"] - low) / (high - centres["xi"])) + departure("xi"))
    own = {
        "mu_lambda": centres["mu_lambda"] - np.log(thresholds.size) + departure("mu_lambda"),
        "alpha": centres["alpha"] * pt.exp(departure("alpha")),
        "mu_sigma": centres["mu_sigma"] + np.log(thresholds / history.threshold) + departure("mu_sigma"),
        "beta_s": centres["beta_s"] * pt.exp(departure("beta_s")),
        "xi": low + (high - low) * xi_place,
    }
    return {name: pm.Deterministic(f"cell_{name}", own[name], dims="cell") for name in CELL_PARAMETERS}


def prior_variable(name: str, prior: Prior) -> Any:
    match prior.family:
        case "1 + HalfNormal":
            return pm.TruncatedNormal(name, 1.0, *prior.arguments, lower=1.0)
        case "TruncatedNormal":
            mean, sd, lower, upper = prior.arguments
            return pm.TruncatedNormal(name, mean, sd, lower=lower, upper=upper)
    return getattr(pm, prior.family)(name, *map(np.float64, prior.arguments))


def subcritical_eta(prior: Prior, kappa: Any) -> Any:
    """Give eta its half-normal prior, truncated so that the branching ratio stays below its limit.

    NUTS handles a bounded variable better than a potential of minus infinity.
    """
    (sd,) = prior.arguments
    highest = MAX_BRANCHING_RATIO * pt.expm1(kappa)
    # The constraint truncates the joint prior of eta and kappa. This cancels TruncatedNormal's normalising constant,
    # which depends on kappa.
    pm.Potential("subcritical", pt.log(pt.erf(highest / sd / np.sqrt(2))))
    return pm.TruncatedNormal("eta", 0.0, sd, lower=0.0, upper=highest)


def gumbel_log_density(first_shock: Any, second_shock: Any, theta: Any) -> Any:
    """Return the Gumbel copula's log-density at two standard normal shocks."""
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
