"""The public functions that make or open an assessment."""

from collections.abc import Collection, Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

from hagcore.analysis import saved
from hagcore.analysis.analysis import Analysis
from hagcore.analysis.no_history import has_history
from hagcore.analysis.source import Source
from hagcore.api.assessment import Assessment
from hagcore.api.reading import Tabular, expert_rows, read_losses
from hagcore.errors import InputError
from hagcore.inference.request import fit_requests, sampler_settings
from hagcore.jobs.inline import completed
from hagcore.losses.data import LossData
from hagcore.losses.reading.opening import file_content
from hagcore.losses.threshold import Rule, proposal_remark, proposed_threshold
from hagcore.model.parameters import MODELS, Mechanisms, check_model
from hagcore.model.priors import PriorChoice, default_prior_set, set_and_edits
from hagcore.model.process import Simulation
from hagcore.risk.inputs import CURVE_LEVELS, PAPER_RATE_CAP, RiskSettings, View
from hagcore.scenarios.expert_table import checked_experts
from hagcore.scenarios.expert_units import LossUnit


def _source(
    data: Any, threshold: float | None, rule: Rule, cell_thresholds: Mapping[str, float]
) -> tuple[Source, list[str]]:
    if isinstance(data, Simulation):
        if threshold not in (None, data.history.threshold) or cell_thresholds:
            raise InputError("A simulation has its own threshold. Give it to simulate, and leave it out here.")
        return Source(data.history, simulation=data), []
    losses = data if isinstance(data, LossData) else read_losses(data)
    remarks = []
    if threshold is None:
        threshold, reason = proposed_threshold(losses.amounts, rule)
        remarks = [proposal_remark(reason)]
    return Source(losses.history(threshold, cell_thresholds), losses), remarks


def analyse(
    data: LossData | Simulation | Tabular,
    threshold: float | None = None,
    *,
    cell_thresholds: Mapping[str, float] | None = None,
    models: Collection[str] = MODELS,
    experts: Tabular = (),
    view: View = "next-year",
    levels: Sequence[float] = (),
    rate_cap: float | None = PAPER_RATE_CAP,
    seed: int = 0,
    priors: PriorChoice = None,
    off: Collection[str] = (),
    quick: bool = False,
    threshold_rule: Rule = "high",
    **sampler: Any,
) -> Assessment:
    """Fit the models and price them, as `hagcore fit` does.

    Args:
        data: Whatever `read_losses` takes, or the result of `read_losses` or `simulate`.
        threshold: The tail is fitted to the losses above this. Left out, the proposed one is used, with a warning.
        threshold_rule: How it is proposed. "steady" and "pickands" give those of earlier releases.
        cell_thresholds: Maps a bank's cells to thresholds of their own.
        models: Those to fit. The richest gives the answer.
        levels: Added to the usual curve of confidence levels.
        quick: Simulates fewer years for the figures, whose stated errors are then a few times larger.
        experts, view, rate_cap: As in `fitted_risk`.
        priors: As in `fit`, but that a loss file starts from the "empirical" set. A simulation has the paper's.
        seed, off, **sampler: As in `fit`.

    Returns:
        An assessment. Printing it gives the answer in words, with every warning.

    Example:
        >>> assessment = analyse("losses.csv", 500_000, models=["independent"], quick=True)
        >>> list(assessment.headline().columns[:2])
        ['var', 'var_se']
        >>> assessment.save("analysis.hagcore")
    """
    source, remarks = _source(data, threshold, threshold_rule, cell_thresholds or {})
    history = source.history
    names = list(map(check_model, [models] if isinstance(models, str) else models))
    prior_set, edits = set_and_edits(priors, default_prior_set(simulated=bool(source.simulation)))
    requests = fit_requests(
        history, names, edits, Mechanisms.without(off), sampler_settings(history, **sampler), seed, prior_set
    )
    curve = tuple(sorted({*CURVE_LEVELS, *levels}))
    rows, cautions = expert_rows(experts)
    checked = checked_experts(rows, history, LossUnit.of(source.unit, source.losses))
    settings = RiskSettings(view, rate_cap, curve, seed, quick=quick, experts=checked)
    return Assessment(completed(Analysis(source, requests, settings)), [*remarks, *cautions])


def open_analysis(path: str | PathLike[str]) -> Assessment:
    """Open a saved analysis of any release, with no refit.

    Args:
        path: A .hagcore file.

    Returns:
        The assessment, with its figures as they were saved. A large fit comes back with fewer draws.

    Example:
        >>> list(open_analysis("analysis.hagcore").fits)
        ['independent']
    """
    analysis = saved.open_analysis(file_content(Path(path)))
    return Assessment(completed(analysis) if has_history(analysis) else analysis)
