"""The public functions for one step each: reading, fitting and pricing."""

import json
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from hagcore.analysis.no_history import check_some_added
from hagcore.api.frames import frame_csv
from hagcore.errors import InputError
from hagcore.inference import fitting
from hagcore.inference.arviz_import import import_arviz
from hagcore.inference.request import FitRequest, fit_requests, sampler_settings
from hagcore.inference.result import Fit
from hagcore.losses.data import LossData
from hagcore.losses.options import ReadOptions
from hagcore.losses.reading import extract
from hagcore.losses.reading.opening import file_content, readable_name
from hagcore.losses.reading.side_tables import read_exposure
from hagcore.model.history import LossHistory
from hagcore.model.parameters import BANK_MODEL, FULL_MODEL, Mechanisms, check_model
from hagcore.report.netcdf import posterior_groups
from hagcore.risk.assess import assess
from hagcore.risk.experts import Expert
from hagcore.risk.inputs import PAPER_RATE_CAP, REPORT_LEVELS, Basis, RiskSettings, View
from hagcore.risk.result import Risk
from hagcore.scenarios.expert_findings import expert_warnings
from hagcore.scenarios.expert_table import checked_experts, read_expert_rows
from hagcore.scenarios.experts import weigh_experts
from hagcore.scenarios.file import read_scenario
from hagcore.versions import versions

Experts = str | PathLike[str] | Sequence[Mapping[str, Any]] | pd.DataFrame


_FRAME_NAME = "dataframe.csv"


def _content(table: str | PathLike[str] | pd.DataFrame) -> bytes:
    return frame_csv(table) if isinstance(table, pd.DataFrame) else file_content(Path(table))


def read_losses(
    path: str | PathLike[str] | pd.DataFrame,
    *,
    where: Mapping[str, str] | None = None,
    rate: Mapping[str, float] | None = None,
    table: int | str | Sequence[int] = (),
    exposure: Mapping[int, float] | str | PathLike[str] | pd.DataFrame | None = None,
    cell_column: str | Sequence[str] = (),
    merge_cell: Mapping[str, str] | None = None,
    **options: Any,
) -> LossData:
    """Read a CSV file, an Excel file or a DataFrame. `options` are the command line's reading flags."""
    chosen = ReadOptions(
        where=tuple((column, str(value)) for column, value in (where or {}).items()),
        cell_column=(cell_column,) if isinstance(cell_column, str) else tuple(cell_column),
        rate=tuple((rate or {}).items()),
        table=tuple(map(str, [table] if isinstance(table, int | str) else table)),
        **options
        | {
            name: str(options[name]) for name in ("observed_from", "as_of", "year_end") if options.get(name) is not None
        },
    )
    name = _FRAME_NAME if isinstance(path, pd.DataFrame) else readable_name(Path(path))
    losses = extract.read_losses(_content(path), name, chosen)
    losses = losses.merged(tuple(merge_cell.items())) if merge_cell else losses
    if exposure is None:
        return losses
    given = exposure.items() if isinstance(exposure, Mapping) else read_exposure(_content(exposure))
    return losses.with_exposure(tuple(given))


def fit(
    history: LossHistory,
    model: str = FULL_MODEL,
    *,
    seed: int = 0,
    priors: Mapping[str, tuple[float, ...]] | None = None,
    off: Collection[str] = (),
    **sampler: Any,
) -> Fit:
    """Sample one model's posterior. Check `converged` before using the result. A history with cells gets the bank's.

    `priors` gives other arguments for some priors, `off` names mechanisms of `hag` to switch off, and `sampler`
    takes `chains`, `tune`, `draws`, `target_accept`, `centring` and `extend`.
    """
    return fitting.fit(
        _request(history, model, priors, Mechanisms.without(off), sampler_settings(history, **sampler), seed)
    )


def _request(
    history: LossHistory, model: str, priors: Mapping[str, tuple[float, ...]] | None, *others: Any
) -> FitRequest:
    name = BANK_MODEL if history.cells and model == BANK_MODEL else check_model(model)
    (request,) = fit_requests(history, [name], priors or {}, *others).values()
    return request


def pymc_model(
    history: LossHistory, model: str = FULL_MODEL, *, priors: Mapping[str, tuple[float, ...]] | None = None
) -> Any:
    """The model as an ordinary `pm.Model`, with the same posterior as `fit`. Sampling it is many times slower."""
    return fitting.pymc_model(_request(history, model, priors, Mechanisms(), sampler_settings(history), 0))


def to_arviz(result: Fit, history: LossHistory) -> Any:
    """The draws and the data of a fit of this history, as ArviZ's `InferenceData`."""
    return import_arviz().InferenceData(**posterior_groups(result, history, versions()))


def fitted_risk(
    result: Fit,
    history: LossHistory,
    *,
    view: View = "next-year",
    levels: Sequence[float] = REPORT_LEVELS,
    rate_cap: float | None = PAPER_RATE_CAP,
    seed: int = 0,
    whole: bool = False,
    experts: Experts = (),
) -> Risk:
    """VaR and CVaR from a fit of this history, predictive in `pooled`. `whole` adds the smaller losses."""
    settings = RiskSettings(view, rate_cap, tuple(levels), seed, tail_only=not whole)
    basis, checked = Basis.fitted(result.posterior, history), experts_from(experts, history)
    weighing = weigh_experts(basis, tuple(expert for expert in checked if expert.weight))
    if any(verdicts.conflicts for verdicts in weighing.verdicts):
        raise InputError(" ".join(expert_warnings(weighing)))
    return assess(weighing.informed(basis), replace(settings, experts=checked))


def experts_from(experts: Experts, history: LossHistory | None) -> tuple[Expert, ...]:
    is_table = isinstance(experts, str | PathLike | pd.DataFrame)
    return checked_experts(read_expert_rows(_content(experts)) if is_table else experts, history)  # type: ignore[arg-type]


def expert_risk(experts: Experts, *, levels: Sequence[float] = REPORT_LEVELS, seed: int = 0) -> Risk:
    """VaR and CVaR of added scenarios alone: a file of them, or mappings with its columns."""
    settings = RiskSettings("next-year", None, tuple(levels), seed, experts=experts_from(experts, None))
    check_some_added(settings)
    return assess(Basis.no_losses(), settings)


def scenario_risk(scenario: Mapping[str, Any] | str | PathLike[str], *, seed: int | None = None) -> Risk:
    """VaR and CVaR of a scenario file, or of a mapping with the same keys."""
    content = json.dumps(scenario).encode() if isinstance(scenario, Mapping) else file_content(Path(scenario))
    read = read_scenario(content)
    return assess(read.basis, read.settings if seed is None else replace(read.settings, seed=seed), read.what_if)
