"""Roll an analysis forward: a later file gets all of its settings."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from hagcore.analysis.analysis import Analysis
from hagcore.analysis.no_history import has_history
from hagcore.analysis.source import Source
from hagcore.analysis.variants import history_at, thresholds_of
from hagcore.errors import InputError
from hagcore.formatting import capitalised, rounded, times
from hagcore.inference.request import requests_like
from hagcore.losses.cells import cell_key, find_cell
from hagcore.losses.coverage import RecordedYears
from hagcore.losses.data import LossData
from hagcore.losses.exposure import Exposure, held_over
from hagcore.losses.largest import could_be_copies
from hagcore.losses.matching import match_losses
from hagcore.losses.options import ReadOptions, quoted
from hagcore.losses.single import Loss, not_found
from hagcore.model.history import LossHistory
from hagcore.model.parameters import MODELS
from hagcore.risk.basel import BaselInputs
from hagcore.risk.plan import Planning
from hagcore.scenarios.expert_table import checked_experts
from hagcore.scenarios.expert_units import LossUnit, same_currency

# The largest losses of one register do not grow or shrink by this factor. Those in another unit do.
_UNIT_SLIP = 30
_LARGEST_COMPARED = 10


def _losses_of(earlier: Analysis) -> LossData:
    if not (has_history(earlier) and earlier.source.losses):
        raise InputError("That analysis read no loss file, so it has no settings for one. Choose another.")
    return earlier.source.losses


def _options(old: LossData, given: ReadOptions) -> ReadOptions:
    """Where the earlier file ended says nothing of where this one does."""
    usual = vars(ReadOptions())
    changes = {name: value for name, value in vars(given).items() if value != usual[name]}
    changes |= {"added_columns": given.added_columns} if given.amount_column else {}
    kept = replace(old.options, date_column=old.date_column, amount_column=old.amount_column, to_year=None, as_of=None)
    return replace(kept, **changes)


def _are_other_units(first: str, second: str) -> bool:
    one, other = (LossUnit(each).label for each in (first, second))
    same_scale = (one.scale or 1.0) == (other.scale or 1.0)
    return bool(first and second) and not (same_scale and same_currency(one.currency, other.currency))


def _check_one_unit(old: LossData, new: LossData, old_unit: str) -> None:
    """Thresholds, limits, scenarios and plans are bare numbers in the earlier file's unit."""
    if 2 * match_losses(old, new).same.sum() > min(old.rows, new.rows):
        return
    before, after = (np.median(np.sort(each.written)[-_LARGEST_COMPARED:]) for each in (old, new))
    if _are_other_units(old_unit, new.unit):
        cause = f"The earlier analysis is in {quoted([old_unit])}, and this file in {quoted([new.unit])}."
    elif not 1 / _UNIT_SLIP < after / before < _UNIT_SLIP:
        cause = f"This file's largest losses are {times(after / before)} times the earlier ones, as in another unit."
    else:
        return
    raise InputError(
        f"{cause} The earlier threshold, limits and scenarios would not fit it. Give its amounts in the earlier unit, "
        "or fit it as a new analysis."
    )


def _is_same(first: Loss, second: Loss) -> bool:
    return first.stamp == second.stamp and bool(np.isclose(first.amount, second.amount, rtol=1e-9, atol=0))


def _copies(losses: LossData, loss: Loss) -> int:
    same_amount = np.isclose(losses.written, loss.amount, rtol=1e-9, atol=0)
    return int(np.sum(same_amount & (could_be_copies(losses, loss) | (losses.stamps == loss.stamp))))


def _with_left_out(old: LossData, new: LossData) -> tuple[LossData, list[str]]:
    """A duplicate is left out again only while the file has more copies of it than the earlier analysis kept."""
    anew = new.left_out
    remarks = []
    for each in old.left_out:
        if any(_is_same(each.loss, done.loss) for done in anew):
            continue
        if 0 < _copies(new, each.loss) <= _copies(old, each.loss):
            remarks.append(
                f"{capitalised(str(each.loss))}, was left out beside a copy of it. This file no longer has both, so it "
                "is not left out again."
            )
        elif len((without := new.leaving_out([each])).left_out) > len(new.left_out):
            new = without
        else:
            remarks.append(not_found(each.loss))
    return new, remarks


def exposure_for(old: LossData, new: LossData) -> dict[str, Exposure]:
    """The old exposure over the new years, by cell. Later years have the size of its last."""
    names = {"", *map(cell_key, new.cell_names)}
    years = range(new.first_year, new.last_year + 2)
    return {name: held_over(sizes, years) for name, sizes in old.exposure_table.items() if cell_key(name) in names}


def _merged(old: LossData, new: LossData) -> LossData:
    for merge in old.merges if new.options.cell_column else ():
        new = new.merged((merge,)) if cell_key(merge[0]) in map(cell_key, new.cell_names) else new
    return new


def _with_years(old: LossData, new: LossData, recorded: RecordedYears) -> LossData:
    """With the user's word on which years were recorded, in the whole file and in each cell."""
    still = {year: said for year, said in old.coverage.recorded if new.first_year <= year <= new.last_year}
    new = new.with_recorded(tuple(sorted((still | dict(recorded)).items())))
    coverage = old.coverage.of_cells(new.cell_names).rolled(old.last_year, new.last_year)
    return new.with_years(coverage.years, coverage.smaller_from)


def _cell_remarks(old: LossData, new: LossData) -> list[str]:
    def lacking(first: LossData, second: LossData) -> list[str]:
        return [name for name in first.cell_names if cell_key(name) not in map(cell_key, second.cell_names)]

    found = []
    if fresh := lacking(new, old):
        found.append(f"The earlier analysis had no cell {quoted(fresh)}. Check its threshold and its years.")
    if (gone := lacking(old, new)) and old.options.cell_column:
        found.append(f"This file has no cell {quoted(gone)}, so what was set for it is dropped.")
    return found


def _planning_for(planning: Planning, history: LossHistory) -> Planning:
    """With its what-if on the cell as that is now spelt. A plan may name no cell that is gone."""
    cells = list(history.cells)
    named = [(plan.name, event.cell) for plan in planning.plans for year in plan.years for event in year.events]
    for plan, cell in [*named, (planning.plans[0].name, planning.what_if.cell)]:
        if cell and cell_key(cell) not in map(cell_key, cells):
            raise InputError(
                f"The plan {quoted([plan])} names the cell {quoted([cell])}, which this file does not have. Change "
                "that plan in the earlier analysis, or give the cell its earlier name in the file."
            )
    if not planning.what_if.cell:
        return planning
    return replace(planning, what_if=replace(planning.what_if, cell=find_cell(planning.what_if.cell, cells)))


def _later_year_remarks(earlier: Analysis, old: LossData, basel_inputs: BaselInputs | None) -> list[str]:
    """What holds for one year, and is now used for the next."""
    found = []
    if earlier.basel_inputs and not basel_inputs:
        found.append(
            f"The business indicator of {rounded(earlier.basel_inputs.business_indicator, 0)} euros is that of the "
            f"analysis to {old.last_year}. Give this year's."
        )
    if earlier.planning:
        found.append("The plans are carried over row by row, and now start after the new last year.")
    return found


def rolled_forward(
    earlier: Analysis,
    read: Callable[[ReadOptions], LossData],
    given: ReadOptions,
    with_exposure: Callable[[LossData], LossData] | None = None,
    recorded: RecordedYears = (),
    basel_inputs: BaselInputs | None = None,
) -> tuple[Analysis, list[str]]:
    """The analysis to run, and remarks on what could not be carried over as it was.

    The arguments after `read` are what the user has given anew. They overrule the earlier choices.
    """
    old = _losses_of(earlier)
    losses = read(_options(old, given))
    _check_one_unit(old, losses, earlier.unit)
    losses, remarks = _with_left_out(old, losses)
    losses = _merged(old, losses)
    is_later = losses.last_year > old.last_year
    if old.options.to_year and not given.to_year and is_later:
        remarks.append(f"The earlier history was ended in {old.last_year}, and this one runs to {losses.last_year}.")
    remarks += _cell_remarks(old, losses)
    if with_exposure:
        losses = with_exposure(losses)
    elif sizes := exposure_for(old, losses):
        losses = losses.with_exposure(sizes).with_remarks((), (), old.income)
        if is_later:
            remarks.append(
                f"The exposure of {old.last_year + 1} is held for the years after it. Give theirs, if the business has "
                "changed in size."
            )
    losses = _with_years(old, losses, recorded)
    history = history_at(losses, thresholds_of(earlier.history))
    models = MODELS if earlier.history.cells else list(earlier.requests)
    settings = replace(earlier.settings, experts=checked_experts(map(vars, earlier.settings.experts), history))
    settings.check_for(history)
    analysis = Analysis(
        Source(history, losses),
        requests_like(earlier.richest_request, history, models),
        settings,
        basel_inputs=basel_inputs or earlier.basel_inputs,
        choices=earlier.choices,
        planning=earlier.planning and _planning_for(earlier.planning, history),
    )
    return analysis, remarks + (_later_year_remarks(earlier, old, basel_inputs) if is_later else [])
