"""The public functions for one step each: reading, fitting and pricing."""

import json
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from numbers import Integral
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
from hagcore.losses.coverage import CellYears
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
    cell_years: Mapping[str, str | tuple[int | None, int | None]] | None = None,
    smaller_from: int | Mapping[str, int] | None = None,
    **options: Any,
) -> LossData:
    """Read a register of losses, one a row with a date and an amount.

    Args:
        path: A CSV file, an Excel file or a DataFrame.
        where: Keeps the rows that have these values in these columns.
        rate: The worth of each other currency or unit, such as {"USD": 0.92}.
        table: Which tables of the file to read, by number, or "all".
        exposure: The size of the business in each year and the year ahead. A table may have a column `cell`.
        cell_column: One column or two that sort the losses into the cells of a bank.
        merge_cell: Maps a cell to the one that takes its losses.
        cell_years: Maps a cell to the years in which it was recorded, as (2018, None) or "2018-". An end before the
            last year closes it.
        smaller_from: The year from which the losses up to the threshold are complete, for all cells or by cell.
        **options: The command line's other reading flags, with underscores.

    Returns:
        The usable losses. Read their `warnings`; `history(threshold)` gives what a model sees of them.

    Example:
        >>> losses = read_losses("losses.csv", amount_column="loss")
        >>> losses.history(threshold=500_000).threshold
        500000.0
    """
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
    if exposure is not None:
        by_cell = {"": tuple(exposure.items())} if isinstance(exposure, Mapping) else read_exposure(_content(exposure))
        losses = losses.with_exposure(by_cell)
    years = [_cell_years(name, span) for name, span in (cell_years or {}).items()]
    complete = smaller_from.items() if isinstance(smaller_from, Mapping) else [("", smaller_from)]
    return losses.with_years(years, [(str(name), _year(year)) for name, year in complete if year is not None])


def _year(value: Any) -> int:
    if not isinstance(value, Integral):
        raise InputError(f"{value!r} is given as a year. Give a whole number, such as 2018.")
    return int(value)


def _cell_years(name: str, span: Any) -> CellYears:
    if isinstance(span, tuple | list) and len(span) == 2:
        first, last = (None if each is None else _year(each) for each in span)
        return CellYears(str(name), first, last)
    return CellYears.from_text(str(name), str(span))


def fit(
    history: LossHistory,
    model: str = FULL_MODEL,
    *,
    seed: int = 0,
    priors: Mapping[str, tuple[float, ...]] | None = None,
    off: Collection[str] = (),
    **sampler: Any,
) -> Fit:
    """Sample one model's posterior.

    Args:
        history: From `read_losses(...).history(threshold)` or `simulate(...).history`. One with cells gets the bank's
            model.
        model: "independent", "shared" or "hag".
        seed: The same seed gives the same draws.
        priors: Other arguments for some priors, such as {"alpha": (0.5,)}. Each keeps its family.
        off: The mechanisms of `hag` to switch off: "copula", "persistence" or "excitation".
        **sampler: `chains`, `tune`, `draws`, `target_accept`, `centring` and `extend`.

    Returns:
        The `posterior` and its `summary`. Use neither unless it has `converged`; `problems` says why not.

    Example:
        >>> result = fit(simulate(years=10).history, "independent")
        >>> result.converged, list(result.summary)
        (True, ['mu_lambda', 'mu_sigma', 'xi'])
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
    """The model as an ordinary PyMC graph, to read, extend or sample.

    Args:
        history, model, priors: As in `fit`.

    Returns:
        A `pm.Model` with the posterior of `fit`. Sampling it is many times slower.

    Example:
        >>> sorted(each.name for each in pymc_model(simulate(years=5).history, "independent").free_RVs)
        ['mu_lambda', 'mu_sigma', 'xi']
    """
    return fitting.pymc_model(_request(history, model, priors, Mechanisms(), sampler_settings(history), 0))


def to_arviz(result: Fit, history: LossHistory) -> Any:
    """A fit in the form that ArviZ plots and summarises.

    Args:
        result: From `fit`.
        history: The one that was fitted.

    Returns:
        An `InferenceData` with the groups `posterior` and `observed_data`.

    Example:
        >>> history = simulate(years=10).history
        >>> to_arviz(fit(history, "independent"), history).posterior["xi"].dims
        ('chain', 'draw')
    """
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
    """VaR and CVaR of the annual loss, from a fit.

    Args:
        result: From `fit`.
        history: The one that was fitted.
        view: "next-year" starts from the last year's state, and "paper" is a long-run year.
        levels: Confidence levels as fractions.
        rate_cap: The most losses a year in the paper's view, or None.
        seed: Of the simulation behind the figures.
        whole: Adds the losses up to the threshold.
        experts: Scenarios, as a file, a DataFrame or mappings with the file's columns.

    Returns:
        A risk. Set capital by `pooled`, the predictive figures; `by_draw` shows the doubt about the parameters. Each
        figure has a `value` by level, and the standard `error` of its computation.

    Example:
        >>> history = simulate(years=10).history
        >>> fitted_risk(fit(history, "independent"), history, levels=[0.99, 0.999]).pooled.var.value.shape
        (2,)
    """
    settings = RiskSettings(view, rate_cap, tuple(levels), seed, tail_only=not whole)
    basis = Basis.fitted(result.posterior, history)
    checked = experts_from(experts, history)
    weighing = weigh_experts(basis, tuple(expert for expert in checked if expert.weight))
    if any(verdicts.conflicts for verdicts in weighing.verdicts):
        raise InputError(" ".join(expert_warnings(weighing)))
    return assess(weighing.informed(basis), replace(settings, experts=checked))


def experts_from(experts: Experts, history: LossHistory | None) -> tuple[Expert, ...]:
    is_table = isinstance(experts, str | PathLike | pd.DataFrame)
    return checked_experts(read_expert_rows(_content(experts)) if is_table else experts, history)  # type: ignore[arg-type]


def expert_risk(experts: Experts, *, levels: Sequence[float] = REPORT_LEVELS, seed: int = 0) -> Risk:
    """VaR and CVaR of experts' scenarios alone, for a firm with no loss history.

    Args:
        experts, levels, seed: As in `fitted_risk`. Only scenarios whose use is "add" count.

    Returns:
        A risk, which takes the scenarios as exact and independent. `cells` has each one's share.

    Example:
        >>> flood = {"name": "Flood", "once_in_years": 25, "typical_loss": 3e7, "severe_loss": 9e7, "use": "add"}
        >>> list(expert_risk([flood]).cells)
        ['Scenario: Flood']
    """
    settings = RiskSettings("next-year", None, tuple(levels), seed, experts=experts_from(experts, None))
    check_some_added(settings)
    return assess(Basis.no_losses(), settings)


def scenario_risk(scenario: Mapping[str, Any] | str | PathLike[str], *, seed: int | None = None) -> Risk:
    """VaR and CVaR at given parameters, with no fit.

    Args:
        scenario: A scenario file, or a mapping with the same keys.
        seed: Overrides the scenario's.

    Returns:
        A risk, with its figures in `pooled`.

    Example:
        >>> parameters = {"mu_lambda": 3.9, "mu_sigma": 13.8, "xi": 0.7}
        >>> scenario_risk({"model": "independent", "parameters": parameters, "threshold": 500_000}).levels
        (0.999, 0.9995, 0.99995)
    """
    content = json.dumps(scenario).encode() if isinstance(scenario, Mapping) else file_content(Path(scenario))
    read = read_scenario(content)
    return assess(read.basis, read.settings if seed is None else replace(read.settings, seed=seed), read.what_if)
