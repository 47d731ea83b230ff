"""An earlier analysis lends its settings to a later file."""

from collections.abc import Callable
from dataclasses import replace

from hagcore.analysis.analysis import Analysis
from hagcore.analysis.no_history import has_history
from hagcore.analysis.source import Source
from hagcore.analysis.variants import history_at, thresholds_of
from hagcore.errors import InputError
from hagcore.inference.request import requests_like
from hagcore.losses.cells import cell_key
from hagcore.losses.coverage import RecordedYears
from hagcore.losses.data import LossData
from hagcore.losses.exposure import Exposure, held_over
from hagcore.losses.options import ReadOptions, quoted
from hagcore.losses.single import not_found
from hagcore.model.parameters import MODELS
from hagcore.scenarios.expert_table import checked_experts


def _lender(earlier: Analysis) -> LossData:
    if not (has_history(earlier) and earlier.source.losses):
        raise InputError("That analysis read no loss file, so it has no settings for one. Choose another.")
    return earlier.source.losses


def _options(old: LossData, given: ReadOptions) -> ReadOptions:
    """Where the earlier file ended says nothing of where this one does."""
    usual = vars(ReadOptions())
    changes = {name: value for name, value in vars(given).items() if value != usual[name]}
    changes |= {"added_columns": given.added_columns} if given.amount_column else {}
    lent = replace(old.options, date_column=old.date_column, amount_column=old.amount_column, to_year=None, as_of=None)
    return replace(lent, **changes)


def exposure_for(old: LossData, new: LossData) -> dict[str, Exposure]:
    """The old exposure over the new years, by cell. Later years have the size of its last."""
    names = {"", *map(cell_key, new.cell_names)}
    years = range(new.first_year, new.last_year + 2)
    return {name: held_over(sizes, years) for name, sizes in old.exposure_table.items() if cell_key(name) in names}


def _still_recorded(old: LossData, new: LossData) -> dict[int, bool]:
    """The user's word on the years that the new file has too."""
    return {year: said for year, said in old.coverage.recorded if new.first_year <= year <= new.last_year}


def _merged(old: LossData, new: LossData) -> LossData:
    for merge in old.merges if new.options.cell_column else ():
        new = new.merged((merge,)) if cell_key(merge[0]) in map(cell_key, new.cell_names) else new
    return new


def lent(
    earlier: Analysis,
    read: Callable[[ReadOptions], LossData],
    given: ReadOptions,
    with_exposure: Callable[[LossData], LossData] | None = None,
    recorded: RecordedYears = (),
) -> tuple[Analysis, list[str]]:
    """The analysis to run, and what could not be lent as it was. `given` and `recorded` overrule the old choices."""
    old = _lender(earlier)
    losses = _merged(old, read(_options(old, given)).leaving_out(old.left_out))
    found = [(each.loss.stamp, each.reason) for each in losses.left_out]
    remarks = [not_found(each.loss) for each in old.left_out if (each.loss.stamp, each.reason) not in found]
    if old.options.to_year and not given.to_year and losses.last_year > old.last_year:
        remarks.append(f"The earlier history was ended in {old.last_year}, and this one runs to {losses.last_year}.")
    if fresh := [name for name in losses.cell_names if cell_key(name) not in map(cell_key, old.cell_names)]:
        remarks.append(f"The earlier analysis had no cell {quoted(fresh)}. Check its threshold and its years.")
    if with_exposure:
        losses = with_exposure(losses)
    elif sizes := exposure_for(old, losses):
        losses = losses.with_exposure(sizes).with_remarks((), (), old.income)
        remarks += [
            f"The exposure of {old.last_year + 1} is held for the years after it. Give theirs, if the business has "
            "changed in size."
        ] * (losses.last_year > old.last_year)
    losses = losses.with_recorded(tuple(sorted((_still_recorded(old, losses) | dict(recorded)).items())))
    coverage = old.coverage.of_cells(losses.cell_names).rolled(old.last_year, losses.last_year)
    losses = losses.with_years(coverage.years, coverage.smaller_from)
    history = history_at(losses, thresholds_of(earlier.history))
    models = MODELS if earlier.history.cells else list(earlier.requests)
    settings = replace(earlier.settings, experts=checked_experts(map(vars, earlier.settings.experts), history))
    settings.check_for(history)
    requests = requests_like(earlier.richest_request, history, models)
    source = Source(history, losses)
    others = {name: getattr(earlier, name) for name in ("basel_inputs", "choices", "planning")}
    remarks += ["The plans are lent row by row, and now start after the new last year."] * bool(
        earlier.planning and losses.last_year > old.last_year
    )
    return Analysis(source, requests, settings, **others), remarks
