"""An earlier saved analysis beside the current one: to compare with, and to take the settings from."""

from dataclasses import asdict, replace
from functools import partial
from typing import Any

from hagcore.analysis.analysis import Analysis
from hagcore.analysis.attribution import Attribution, AttributionFits, check_comparable
from hagcore.analysis.roll_forward import rolled_forward
from hagcore.jobs.run import Run, succeeded
from hagcore.jobs.tasks import Task
from hagcore.losses.cells import cell_key
from hagcore.losses.data import LossData
from hagcore.losses.options import ReadOptions
from hagcore.losses.reading.extract import extract_losses
from hagcore.losses.reading.side_tables import Remarks
from hagcore.losses.reading.table_choice import choose_table
from hagcore.losses.stamps import date_of
from hagcore.scenarios.refits import priced_fit
from hagcore.ui.state import inputs
from hagcore.ui.state.keys import Cells, File, Read
from hagcore.ui.state.restoring import restore
from hagcore.ui.state.workspace import Earlier, Upload, Workspace

# The reading options that have a control of their own, and not one of `Read.option`.
_APART = "where rate table cell_column inflation observed_from as_of amount_column added_columns unit"
_OF_A_CELL: tuple[inputs.CellKey, ...] = (Cells.threshold, Cells.first_year, Cells.last_year, Cells.smaller_from)


def keep_earlier(workspace: Workspace, upload: Upload | None, compared: bool = True) -> None:
    """Its run has nothing to do, unless an earlier release left a figure out."""
    saved = upload.saved if upload else None
    if saved:
        check_comparable(saved)
    if workspace.earlier:
        workspace.earlier.run.cancel()
    workspace.earlier = None
    if upload and saved:
        workspace.earlier = Earlier(upload, Run(workspace.pool, saved, compare=False), compared)


def is_compared(workspace: Workspace) -> bool:
    return bool(workspace.earlier and workspace.earlier.compared)


def attribution(workspace: Workspace, analysis: Analysis) -> Attribution | None:
    """None until there is an earlier analysis and the steps between are fitted."""
    old = workspace.snapshot(workspace.earlier.run) if workspace.earlier and is_compared(workspace) else None
    if not (old and old.lead_risk and analysis.lead_risk):
        return None

    def planned() -> tuple[AttributionFits, list[Task[Any]]]:
        route = AttributionFits(old, analysis)
        return route, [Task(priced_fit, each.request, each.settings) for each in route.refits]

    route, tasks = workspace.memo("route", (old.lead_risk, analysis.lead_risk, analysis.unit), planned)
    tickets = [workspace.background(f"Step {at} from the earlier analysis", each) for at, each in enumerate(tasks, 1)]
    if not all(map(succeeded, tickets)):
        return None
    return workspace.memo("attribution", route, lambda: route.attribution([ticket.result() for ticket in tickets]))


def _restore_reading(workspace: Workspace, losses: LossData) -> None:
    options = losses.options
    workspace.update(Read.option, {name: each for name, each in asdict(options).items() if name not in _APART.split()})
    workspace.update(Read.rate, dict(options.rate))
    workspace[Read.amount_columns] = losses.amount_columns
    workspace[Read.table] = list(options.table)
    workspace[Read.cell_columns] = list(options.cell_column)
    workspace[Read.inflation_percent] = round(100 * options.inflation, 10)
    workspace[Read.observed_from] = date_of(losses.period.start) if options.observed_from else None
    workspace[Read.filters] = list(dict(options.where))
    for column in workspace[Read.filters]:
        workspace[Read.filter_values[column]] = [value for name, value in options.where if name == column]
    sizes = losses.exposure_table
    workspace[File.exposure] = sizes.pop("", ())
    workspace[File.cell_exposure] = tuple(sizes.items())
    workspace[File.exposure_remarks] = Remarks(income=losses.income)
    workspace[File.left_out] = losses.left_out


def _restore_merges(workspace: Workspace, names: tuple[str, ...], losses: LossData) -> None:
    """The table of cells has a row for each of the file's `names`, with the values of the cell that it ends in."""
    for name in names:
        into = name
        for source, target in losses.merges:
            into = target if cell_key(source) == cell_key(into) else into
        if into != name:
            workspace[Cells.merge_into[name]] = into
            for key in _OF_A_CELL:
                workspace.update(key, {name: workspace[key[into]]})


def take_settings(workspace: Workspace, upload: Upload, earlier: Analysis) -> list[str]:
    """Set every control for this file as the earlier analysis had it, but for how the user has said to read it."""
    as_read: list[LossData] = []

    def read(options: ReadOptions) -> LossData:
        table = choose_table(inputs.contents(workspace, upload, options.encoding), options)
        as_read.append(extract_losses(table, upload.name, upload.sha256, options))
        return as_read[0]

    given = inputs.read_options(workspace)
    sized = bool(workspace[File.exposure] or workspace[File.cell_exposure])
    with_exposure = partial(inputs.sized_losses, workspace) if sized else None
    analysis, remarks = rolled_forward(earlier, read, given, with_exposure, inputs.said_of_years(workspace))
    losses = analysis.source.losses
    assert losses is not None
    workspace.forget(Cells)
    _restore_reading(workspace, losses)
    restore(workspace, replace(analysis, choices=replace(analysis.choices, unit=analysis.unit)))
    _restore_merges(workspace, as_read[0].cell_names, losses)
    workspace.kept = {
        name: each.rolled_forward(earlier.source, analysis.source) for name, each in workspace.kept.items()
    }
    return remarks
