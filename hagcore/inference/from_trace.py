"""A fit from draws that another sampler made of the plain PyMC model, or of an extension of it."""

from typing import Any

import numpy as np

from hagcore.arrays import Floats
from hagcore.errors import InputError
from hagcore.inference.request import SamplerSettings
from hagcore.inference.result import Fit
from hagcore.inference.smaller import with_smaller
from hagcore.inference.summary import cell_summaries, summaries
from hagcore.model.history import LossHistory
from hagcore.model.parameters import (
    BANK_MODEL,
    BASELINE_MODEL,
    CELL_PARAMETERS,
    FULL_MODEL,
    MODEL_PARAMETERS,
    ModelName,
    has_mechanisms,
    has_stress,
)
from hagcore.model.posterior import Posterior

_DRAWS = ("chain", "draw")


def _variable(draws: Any, name: str, *dims: str) -> Floats:
    if name not in draws:
        raise InputError(f"The trace has no variable '{name}'. Sample pymc_model of this history, and keep them all.")
    if set(draws[name].dims) != {*_DRAWS, *dims}:
        raise InputError(f"The trace's '{name}' goes by {', '.join(draws[name].dims)}. Give its own history.")
    values = np.array(draws[name].transpose(*_DRAWS, *dims), dtype=float, order="C")
    if not np.isfinite(values).all():
        raise InputError(f"The trace's '{name}' has draws that are not finite. Sample it again.")
    return values


def _check_made_of(draws: Any, history: LossHistory) -> None:
    """Refuse a trace whose years or cells are not this history's. The independent model has none to check."""
    for dim, wanted in {"year": history.years.tolist(), "cell": list(history.cells)}.items():
        if dim in draws.coords and draws[dim].values.tolist() != wanted:
            raise InputError(f"The trace has other {dim}s than this history. Give the history that was sampled.")


def _check_observed(trace: Any, history: LossHistory) -> None:
    """Refuse a trace that was sampled from other losses, or at another threshold, as far as it records them."""
    observed = getattr(trace, "observed_data", {})
    wanted = {
        "excesses": np.concatenate([cell.excesses for cell in history.parts.values()]),  # as pm.sample names them
        "loss": history.amounts,  # as to_arviz does
    }
    for name, values in wanted.items():
        if name in observed and not np.array_equal(np.ravel(observed[name]), values):
            raise InputError(
                "The trace is of other losses, or of another threshold. Give the history that was sampled."
            )


def _single(draws: Any, model: ModelName, renamed: dict[str, str]) -> Posterior:
    return Posterior(
        model,
        {name: _variable(draws, renamed.get(name, name)) for name in MODEL_PARAMETERS[model]},
        _variable(draws, "stress", "year") if has_stress(model) else None,
        _variable(draws, "severity_shock", "year") if has_mechanisms(model) else None,
    )


def _posterior(draws: Any, history: LossHistory) -> Posterior:
    if not history.cells:
        model = FULL_MODEL if "severity_shock" in draws else "shared" if "stress" in draws else BASELINE_MODEL
        return _single(draws, model, {})
    shock = _variable(draws, "bank_shock", "year")
    renamed = {name: f"cell_{name}" for name in CELL_PARAMETERS}
    cells = {name: _single(draws.sel(cell=name), FULL_MODEL, renamed) for name in history.cells}
    centres = {name: _variable(draws, name) for name in MODEL_PARAMETERS[BANK_MODEL]}
    return Posterior(BANK_MODEL, centres, shock, cells=cells)


def fit_from_trace(trace: Any, history: LossHistory, seed: int) -> Fit:
    """Build a fit from an ArviZ trace. It records no priors, since a trace does not say what they were."""
    if not isinstance(history, LossHistory):
        raise InputError(f"A {type(history).__name__} is not a history. Give the one that pymc_model was given.")
    if not hasattr(trace, "posterior"):
        raise InputError("The trace has no posterior group. Give what pm.sample returned.")
    draws = trace.posterior
    draws = draws.to_dataset() if hasattr(draws, "to_dataset") else draws  # ArviZ 1 has a tree of them
    _check_made_of(draws, history)
    settings = SamplerSettings(chains=draws.sizes["chain"], draws=draws.sizes["draw"], extend=False)
    posterior = _posterior(draws, history)
    _check_observed(trace, history)
    statistics = getattr(trace, "sample_stats", {})
    divergences = statistics["diverging"].sum() if "diverging" in statistics else draws.attrs.get("divergences", 0)
    return Fit(
        with_smaller(posterior, history, seed),
        summaries(posterior),
        int(divergences),
        settings,
        (),
        0.0,
        cell_summaries(posterior),
    )
