"""A posterior in ArviZ's layout and as a NetCDF file, made without ArviZ."""

import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from hagcore.analysis.analysis import Analysis
from hagcore.inference.result import Fit
from hagcore.model.history import LossHistory
from hagcore.model.parameters import CELL_PARAMETERS, ModelName, with_derived

_DRAWS = ("chain", "draw")


def posterior_groups(fit: Fit, history: LossHistory, versions: Mapping[str, str]) -> dict[str, Any]:
    import xarray

    posterior = fit.posterior
    variables: dict[str, Any] = {
        name: (_DRAWS, draws) for name, draws in with_derived(posterior.parameters).items() if name in fit.summary
    }
    names = list(fit.cell_summaries)
    cells = [posterior.cells[name] for name in names]
    for name in ("stress", "severity_shock"):
        if cells:
            variables[name] = ((*_DRAWS, "cell", "year"), np.stack([getattr(cell, name) for cell in cells], axis=2))
        elif (series := getattr(posterior, name)) is not None:
            variables[name] = ((*_DRAWS, "year"), series)
    if cells:
        variables["bank_shock"] = ((*_DRAWS, "year"), posterior.stress)
        for name in CELL_PARAMETERS:
            variables[f"cell_{name}"] = ((*_DRAWS, "cell"), np.stack([cell.parameters[name] for cell in cells], axis=2))
    chains, draws = posterior.parameters["xi"].shape
    attributes = {
        "model": posterior.model,
        "threshold": history.threshold,
        "converged": int(fit.converged),
        "divergences": fit.divergences,
        **{f"{name}_version": version for name, version in versions.items()},
    }
    coordinates = {"chain": np.arange(chains), "draw": np.arange(draws), "year": history.years}
    named = {"cell": names} if cells else {}
    observed: dict[str, Any] = {
        "counts": ("year", history.counts),
        "exposure": ("year", history.exposure),
        "loss": ("event", history.amounts),
        "loss_year": ("event", history.years[history.year_index]),
    }
    if cells:
        observed["cell_counts"] = (("cell", "year"), [history.cells[name].counts for name in names])
        observed["cell_exposure"] = (("cell", "year"), [history.cells[name].exposure for name in names])
    return {
        "posterior": xarray.Dataset(variables, {**coordinates, **named}, attributes),
        "observed_data": xarray.Dataset(observed, {"year": history.years, **named}),
    }


def posterior_netcdf(analysis: Analysis, model: ModelName) -> bytes:
    groups = posterior_groups(analysis.fits[model], analysis.history, analysis.versions)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "posterior.nc")
        for group, dataset in groups.items():
            dataset.to_netcdf(path, mode="a" if path.exists() else "w", group=group, engine="h5netcdf")
        return path.read_bytes()
