"""From a workspace's control values to the library's inputs."""

import hashlib
import math
from collections.abc import Mapping
from dataclasses import fields, replace
from typing import Any

from hagcore.analysis.analysis import Analysis, Choices
from hagcore.analysis.source import Source
from hagcore.codec import encode
from hagcore.errors import InputError
from hagcore.inference.request import FitRequest, SamplerSettings, fit_requests, sampler_settings
from hagcore.losses.cells import cell_key, find_cell
from hagcore.losses.coverage import CellYears, RecordedYears
from hagcore.losses.data import LossData
from hagcore.losses.gaps import recorded_years
from hagcore.losses.options import ReadOptions, amount_options
from hagcore.losses.reading.extract import extract_losses
from hagcore.losses.reading.opening import Contents, read_contents
from hagcore.losses.reading.table import RawTable
from hagcore.losses.reading.table_choice import choose_table
from hagcore.losses.threshold import ThresholdScan, proposed_threshold, scan_thresholds
from hagcore.model.parameters import (
    BANK_PARAMETERS,
    MODELS,
    PAPER_PARAMETERS,
    Mechanisms,
    ModelName,
)
from hagcore.model.priors import ARGUMENT_NAMES, Prior, PriorSet, usual_priors
from hagcore.model.process import Simulation, simulate
from hagcore.risk.basel import BaselInputs
from hagcore.risk.inputs import CURVE_LEVELS, RiskSettings, View
from hagcore.ui.state.key import Key
from hagcore.ui.state.keys import (
    SAMPLERS,
    Basel,
    Cells,
    Choice,
    Data,
    Figures,
    File,
    Fitting,
    Process,
    Read,
    Sampler,
    Shown,
)
from hagcore.ui.state.workspace import Upload, Workspace

CellKey = Key[Any]

# People think in losses a year and in money, not in their logarithms.
_LOGS = {"rate": "mu_lambda", "scale": "mu_sigma"}


def process_controls(parameters: Mapping[str, float]) -> dict[str, float]:
    plain = {name: float(f"{math.exp(parameters[log]):.12g}") for name, log in _LOGS.items()}
    return plain | {name: value for name, value in parameters.items() if name not in _LOGS.values()}


_PROCESS_SIZES = ("threshold", "years", "seed", "cells")
PROCESS_DEFAULTS: dict[str, Any] = process_controls(
    {**PAPER_PARAMETERS, "theta_bank": BANK_PARAMETERS["theta_bank"]}
) | {name: Process.named(name).default for name in _PROCESS_SIZES}


def process_values(workspace: Workspace) -> dict[str, Any]:
    return PROCESS_DEFAULTS | workspace.given(Process) | workspace.given(Process.parameter)


def set_process(workspace: Workspace, values: Mapping[str, Any]) -> None:
    for name, value in values.items():
        workspace.update(Process if name in _PROCESS_SIZES else Process.parameter, {name: value})


def simulation_of(values: Mapping[str, Any]) -> Simulation:
    if empty := [name for name in (*_LOGS, "threshold") if not 0 < values[name] < math.inf]:
        raise InputError(f"The {empty[0]} is {values[empty[0]]:g}. Set it above zero.")
    parameters = {name: values[name] for name in PAPER_PARAMETERS if name in values}
    parameters |= {log: math.log(values[name]) for name, log in _LOGS.items()}
    cells = None if values["cells"] == 1 else values["cells"]
    parameters |= {"theta_bank": values["theta_bank"]} if cells else {}
    return simulate(parameters, threshold=values["threshold"], years=values["years"], seed=values["seed"], cells=cells)


def simulation(workspace: Workspace) -> Simulation:
    values = process_values(workspace)
    return workspace.memo("simulation", tuple(values.items()), lambda: simulation_of(values))


def active_upload(workspace: Workspace) -> Upload | None:
    return workspace.upload if workspace[Data.source] == "file" else None


def read_options(workspace: Workspace) -> ReadOptions:
    tables = workspace[Read.table]
    first = workspace[Read.observed_from]
    last = workspace[Read.as_of]
    columns = workspace[Read.cell_columns]
    return ReadOptions(
        where=tuple((name, value) for name in workspace[Read.filters] for value in workspace[Read.filter_values[name]]),
        rate=tuple((label, rate) for label, rate in workspace.given(Read.rate).items() if rate is not None),
        table=tuple(tables),
        cell_column=tuple(columns),
        inflation=workspace[Read.inflation_percent] / 100,
        observed_from=first.isoformat() if first else None,
        as_of=last.isoformat() if last else None,
        **amount_options(workspace[Read.amount_columns]),
        **workspace.given(Read.option),
    )


def contents(workspace: Workspace, upload: Upload, encoding: str | None) -> Contents:
    key = upload.sha256, encoding
    return workspace.memo("contents", key, lambda: read_contents(upload.content, encoding, shared_process=True))


def table(workspace: Workspace, upload: Upload) -> RawTable:
    given = read_options(workspace)
    found = contents(workspace, upload, given.encoding)
    options = ReadOptions(sheet=given.sheet, table=given.table)
    return workspace.memo("table", (found, options), lambda: choose_table(found, options))


def _as_read(workspace: Workspace) -> LossData | None:
    upload = active_upload(workspace)
    if upload is None or upload.saved:
        return upload.saved.source.losses if upload and upload.saved else None
    options = read_options(workspace)
    return workspace.memo(
        "losses",
        (upload, options),
        lambda: extract_losses(table(workspace, upload), upload.name, upload.sha256, options),
    )


def losses(workspace: Workspace) -> LossData | None:
    """None for simulated data."""
    data = _as_read(workspace)
    left_out = workspace[File.left_out]
    return data and workspace.memo("kept", (data, left_out), lambda: data.leaving_out(left_out))


def scan(workspace: Workspace, data: LossData) -> ThresholdScan:
    return workspace.memo("scan", data, lambda: scan_thresholds(data.amounts))


def file_threshold(workspace: Workspace, data: LossData) -> float:
    chosen = workspace[File.threshold]
    return workspace.memo("proposal", data, lambda: proposed_threshold(data.amounts)[0]) if chosen is None else chosen


def sized_losses(workspace: Workspace, data: LossData) -> LossData:
    banks = workspace[File.exposure]
    given = (*([("", banks)] if banks else []), *workspace[File.cell_exposure])
    remarks = workspace[File.exposure_remarks]

    def sized() -> LossData:
        return data.with_exposure(dict(given)).with_remarks(remarks.notes, remarks.warnings, remarks.income)

    return workspace.memo("sized", (data, given, str(remarks)), sized) if given else data


def unit(workspace: Workspace) -> str:
    """Of the data now chosen, which may not be those of the last fit."""
    try:
        data = losses(workspace)
    except InputError:
        return ""
    return choices(workspace).unit or (data.unit if data else "")


def set_for_cell(workspace: Workspace, key: CellKey, cell: str, value: float) -> None:
    """In every row of the table of cells that went into this cell."""
    data = source(workspace).losses
    merged = [name for name, into in data.merges if cell_key(into) == cell_key(cell)] if data else []
    workspace.update(key, dict.fromkeys([cell, *merged], value))


def _of_merged_cells(workspace: Workspace, key: CellKey, targets: Mapping[str, str], what: str) -> dict[str, Any]:
    """Each row's value, for the cell that it went into."""
    found: dict[str, Any] = {}
    for name, into in targets.items():
        given = workspace[key[name]]
        if given is not None and found.setdefault(into, given) != given:
            raise InputError(f"The cells merged as '{into}' have different {what}. Keep one.")
    return found


def _with_years(workspace: Workspace, data: LossData, targets: Mapping[str, str]) -> LossData:
    ends = [_of_merged_cells(workspace, key, targets, "years") for key in (Cells.first_year, Cells.last_year)]
    for name, into in targets.items():
        if [workspace[key[name]] for key in (Cells.first_year, Cells.last_year)] != [end.get(into) for end in ends]:
            raise InputError(
                f"The cells merged as '{into}' have different years. Give them the same, or keep them apart."
            )
    years = [CellYears(name, ends[0].get(name), ends[1].get(name)) for name in dict.fromkeys([*ends[0], *ends[1]])]
    complete = _of_merged_cells(workspace, Cells.smaller_from, targets, "years of complete smaller losses")
    if year := workspace[File.smaller_from]:
        complete[""] = year
    # A saved analysis may have these in another order, and must stay the same data.
    same = set(years) == set(data.coverage.years) and complete == dict(data.coverage.smaller_from)
    return data if same else data.with_years(years, list(complete.items()))


def said_of_years(workspace: Workspace) -> RecordedYears:
    recorded = workspace[File.recorded]
    not_recorded = workspace[File.not_recorded]
    return recorded_years(recorded, not_recorded)


def _recorded(workspace: Workspace, data: LossData) -> RecordedYears:
    """What was said of a year that is no longer among those read has no meaning."""
    return tuple(each for each in said_of_years(workspace) if data.first_year <= each[0] <= data.last_year)


def _arranged(workspace: Workspace, data: LossData, threshold: float) -> Source:
    """With the cells merged, and each threshold and year given to the cell that its row went into."""
    data = data.with_recorded(_recorded(workspace, data))
    if not data.options.cell_column:
        data = _with_years(workspace, data, {})
        return Source(data.history(threshold), data)
    typed = {name: (workspace[Cells.merge_into[name]] or "").strip() for name in data.cell_names}
    merges = tuple((name, into) for name, into in typed.items() if into)
    for name, into in merges:
        if any(cell_key(into) == cell_key(other) != cell_key(further) for other, further in merges):
            raise InputError(
                f"'{name}' is merged into '{into}', which is itself merged away. Name the last cell in both rows."
            )
    data = data.merged(merges) if merges else data
    targets = {name: find_cell(into or name, data.cell_names) for name, into in typed.items()}
    own = _of_merged_cells(workspace, Cells.threshold, targets, "thresholds")
    data = _with_years(workspace, data, targets)
    data = data.gathered(workspace[Cells.gather_below], threshold, own) if workspace[Cells.gather_below] else data
    return Source(data.history(threshold, own), data)


def source(workspace: Workspace) -> Source:
    upload = active_upload(workspace)
    data = losses(workspace)
    if data:
        threshold = file_threshold(workspace, data)
        sized = sized_losses(workspace, data)
        families = (Cells, Cells.merge_into, Cells.threshold, Cells.first_year, Cells.last_year, Cells.smaller_from)
        years = workspace[File.smaller_from], _recorded(workspace, data)
        plan = (*years, *(tuple(workspace.given(each).items()) for each in families))
        return workspace.memo("source", (sized, threshold, plan), lambda: _arranged(workspace, sized, threshold))
    if upload and upload.saved:
        return upload.saved.source
    run = simulation(workspace)
    return workspace.memo("source", run, lambda: Source(run.history, simulation=run))


def prior_set_key(workspace: Workspace) -> Key[PriorSet]:
    return File.prior_set if active_upload(workspace) else Fitting.prior_set


def requests(workspace: Workspace) -> dict[ModelName, FitRequest]:
    history = source(workspace).history
    sampler = workspace[Fitting.sampler]
    prior_set = workspace[prior_set_key(workspace)]
    edits = {
        name: tuple(workspace[key] for key in prior_keys(name, prior))
        for name, prior in usual_priors(history.threshold or 1.0, bool(history.cells), prior_set).items()
    }
    custom = {
        each.name: workspace[Sampler.named(each.name)] for each in fields(SamplerSettings) if sampler == SAMPLERS[2]
    }
    settings = None if sampler == SAMPLERS[1] else sampler_settings(history, **custom)
    models = workspace[Fitting.models]
    mechanisms = Mechanisms(**workspace.given(Fitting.mechanism))
    return fit_requests(
        history, MODELS if history.cells else models, edits, mechanisms, settings, workspace[Fitting.seed], prior_set
    )


def prior_keys(name: str, usual: Prior) -> list[Key[float]]:
    arguments = zip(ARGUMENT_NAMES[usual.family], usual.arguments, strict=True)
    return [Fitting.prior[name][argument].starting_at(value) for argument, value in arguments]


def fingerprint(*values: object) -> str:
    return hashlib.sha256(encode(values)).hexdigest()


def _with_todays_priors(analysis: Analysis) -> dict[ModelName, FitRequest]:
    """A bank of an earlier release lacks some. That has a notice of its own, and is no change of the inputs."""
    if not analysis.has_earlier_priors:
        return analysis.requests
    return {model: replace(each, priors=each.usual_priors | each.priors) for model, each in analysis.requests.items()}


def is_current(workspace: Workspace, analysis: Analysis) -> bool:
    """Whether the analysis is the one that the inputs now describe."""
    try:
        same_data = source(workspace).fingerprint == analysis.source.fingerprint
        return same_data and fingerprint(requests(workspace)) == fingerprint(_with_todays_priors(analysis))
    except InputError:
        return False


def view_key(workspace: Workspace) -> Key[View]:
    """A file starts at next year, and a simulation at the long-run year."""
    return File.view if active_upload(workspace) else Shown.view


def levels(workspace: Workspace) -> tuple[float, ...]:
    extra = workspace[Figures.extra_level_percent]
    chosen = () if extra is None else (round(extra / 100, 14),)
    return tuple(sorted({*CURVE_LEVELS, *workspace[File.levels], *chosen}))


def level(workspace: Workspace) -> float:
    chosen = workspace[Shown.level]
    return chosen if chosen in levels(workspace) else Shown.level.default


def shown_level(workspace: Workspace, analysis: Analysis) -> float:
    chosen = level(workspace)
    return chosen if chosen in analysis.settings.levels else analysis.settings.main_level


def risk_settings(workspace: Workspace, seed: int = 0, view: View | None = None) -> RiskSettings:
    shown = workspace[view_key(workspace)]
    return RiskSettings(
        view or shown,
        workspace[Figures.rate_cap] if workspace[Figures.capped] else None,
        levels(workspace),
        seed,
        workspace[Figures.method],
        workspace[Figures.largest_loss],
        workspace[Figures.quick],
    )


def quick_settings(workspace: Workspace) -> RiskSettings:
    """For figures that follow a control."""
    return replace(risk_settings(workspace), method="conditional", quick=True)


def choices(workspace: Workspace) -> Choices:
    """A unit that was named for a file does not pass to the simulation."""
    named = " ".join(workspace[Choice.unit].split()) if active_upload(workspace) else ""
    return replace(Choices(**workspace.given(Choice)), unit=named)


def basel_inputs(workspace: Workspace) -> BaselInputs | None:
    billions = workspace[Basel.billions]
    euros = workspace[Basel.euros_per_unit]
    return BaselInputs(billions * 1e9, euros, workspace[Basel.ilm_is_one]) if billions and euros else None
