"""Turn a fit request into the numbers that the compiled density takes: prior settings, data and starting points."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from hagcore.arrays import Floats
from hagcore.inference.cell_data import PER_CELL, CellData, CellEstimates, Header, flat_series
from hagcore.inference.request import FitRequest
from hagcore.inference.rough_fit import cell_data, cell_estimates, rough_tails
from hagcore.inference.view_likelihood import flat_views
from hagcore.model.parameters import BANK_MODEL, SWITCHES, ModelName, shocks_a_year
from hagcore.model.pooling import POOLING
from hagcore.model.posterior import Posterior
from hagcore.model.priors import ARGUMENT_NAMES, BANK_PRIORS, paper_priors

_EVERY_PRIOR = paper_priors(1.0) | BANK_PRIORS
# The layout of the graphs' `settings` vector: each mechanism's switch, then each prior's arguments.
SETTINGS = (
    *SWITCHES,
    *(f"{name}_{key}" for name, prior in _EVERY_PRIOR.items() for key in ARGUMENT_NAMES[prior.family]),
)


@dataclass(frozen=True, eq=False)
class GraphData:
    """The graph's `settings` and `series`, any experts' `views`, and a starting point for each seed."""

    settings: Floats
    series: Floats
    views: Floats
    start: Callable[[int], dict[str, Floats]]


def _prior_settings(request: FitRequest) -> dict[str, float]:
    """Return the value of each of `SETTINGS`. Rounding gives the very same draws in any unit of money."""
    given = {name: float(getattr(request.mechanisms, name)) for name in SWITCHES}
    for name, prior in (_EVERY_PRIOR | request.priors).items():
        given |= {
            f"{name}_{key}": value for key, value in zip(ARGUMENT_NAMES[prior.family], prior.arguments, strict=True)
        }
    given["mu_sigma_mean"] = round(given["mu_sigma_mean"] - math.log(request.history.threshold), 8)
    return {key: given[key] for key in SETTINGS}


def graph_data(request: FitRequest, earlier: Posterior | None) -> GraphData:
    """Prepare the density's inputs. The posterior of an `earlier` run, if any, improves the approximations.

    The sampler's `centring` is the share of the data's information that the Gaussian approximations use: all by
    default.
    """
    given = _prior_settings(request)
    history = request.history
    bounds = given["xi_lower"], given["xi_upper"]
    centring = 1.0 if request.settings.centring is None else request.settings.centring
    tails = rough_tails(history, earlier, bounds)
    cells = [cell_data(cell, history, tail, centring) for cell, tail in zip(history.parts.values(), tails, strict=True)]
    estimates = [
        CellEstimates(each.observed.round(3), (centring * each.information).round(3))
        for each in cell_estimates(history, tails, earlier, bounds)
    ]
    header = Header(
        history.counts.size,
        len(cells),
        given["mu_lambda_mean"],
        given["mu_lambda_sd"],
        given["mu_sigma_mean"],
        given["mu_sigma_sd"],
        *bounds,
    )
    series = flat_series(header, list(zip(estimates, cells, strict=True)))
    start = partial(_starting_point, request.model, cells, history.exposure.sum())
    views = flat_views(request.views, history) if request.views else np.zeros(0)
    return GraphData(np.array(list(given.values()), dtype=float), series, views, start)


def _starting_point(model: ModelName, cells: list[CellData], exposure: float, seed: int) -> dict[str, Floats]:
    """Draw a chain's unconstrained starting point. Chains start apart, so that R-hat can show a failure to mix."""
    rng = np.random.default_rng(seed)
    years = cells[0].counts.size
    excesses = np.concatenate([cell.excesses for cell in cells])
    centres = {
        "theta_bank": 0.0,
        "mu_lambda": math.log(excesses.size / exposure),
        "mu_sigma": math.log(max(float(np.median(excesses)), 1e-30)),
        **{pooling.spread: -1.0 for pooling in POOLING.values()},
        **dict.fromkeys(("alpha", "beta", "beta_s", "xi", "r"), -1.0),
        **dict.fromkeys(("kappa", "theta", "phi"), 0.0),
    }
    point = {name: centre + rng.uniform(-0.7, 0.7, 1) for name, centre in centres.items()}
    raw_values = len(cells) * shocks_a_year(model) * years
    if model == BANK_MODEL:
        raw_values += years + len(cells) * PER_CELL
    return point | {"raw": rng.uniform(-0.3, 0.3, raw_values)}
