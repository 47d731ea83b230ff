"""A specification that was made for one loss file, used with a later one: what is adapted, pointed out or refused."""

from collections.abc import Callable, Collection, Iterable
from dataclasses import replace

import numpy as np

from hagcore.errors import InputError
from hagcore.formatting import rounded, times
from hagcore.losses.cells import cell_key
from hagcore.losses.coverage import Coverage
from hagcore.losses.data import LossData
from hagcore.losses.exposure import held_over
from hagcore.losses.options import quoted
from hagcore.losses.stamps import stamp_text
from hagcore.model.parameters import PAPER_THRESHOLD
from hagcore.model.priors import usual_priors
from hagcore.scenarios.expert_units import LossUnit, same_currency
from hagcore.spec.parts import MadeFor
from hagcore.spec.spec import SETTINGS, Given, Spec

# The largest losses of one register do not grow or shrink by this factor. Those in another unit do.
_UNIT_SLIP = 30
_LARGEST_COMPARED = 10


def _keys(names: Iterable[str]) -> set[str]:
    return set(map(cell_key, names))


def _large_loss(losses: LossData) -> float:
    return float(f"{np.median(np.sort(losses.written)[-_LARGEST_COMPARED:]):.3g}")


def made_for(losses: LossData, spec: Spec) -> MadeFor:
    cells = (*losses.cell_names, *(name for name, _ in losses.merges)) if losses.options.cell_column else ()
    return MadeFor(
        sha256=losses.sha256,
        last_year=losses.last_year,
        last_day=stamp_text(losses.period.end),
        large_loss=_large_loss(losses),
        unit=spec.unit or losses.unit,
        cells=tuple(dict.fromkeys(cells)),
        business_indicator=spec.business_indicator,
    )


def relabelled(spec: Spec, unit_of_the_file: str) -> Spec:
    """With its record brought up to date, after the unit or the business indicator was changed with no new build."""
    if not spec.made_for:
        return spec
    record = replace(spec.made_for, unit=spec.unit or unit_of_the_file, business_indicator=spec.business_indicator)
    return replace(spec, made_for=record)


def _are_other_units(first: str, second: str) -> bool:
    one, other = (LossUnit(each).label for each in (first, second))
    same_scale = (one.scale or 1.0) == (other.scale or 1.0)
    return bool(first and second) and not (same_scale and same_currency(one.currency, other.currency))


def _check_one_unit(spec: Spec, earlier: MadeFor, losses: LossData, given: Given) -> None:
    """Thresholds, limits, scenarios and plans are bare numbers in the earlier file's unit."""
    has_old_amounts = any(SETTINGS[name].is_amount and name not in given for name in spec.changed())
    if losses.sha256 == earlier.sha256 or not (has_old_amounts or "mu_sigma" in dict(spec.prior)):
        return
    unit = spec.unit or losses.unit
    ratio = _large_loss(losses) / earlier.large_loss
    if _are_other_units(earlier.unit, unit):
        cause = f"The earlier analysis is in {quoted([earlier.unit])}, and this file in {quoted([unit])}."
    elif not 1 / _UNIT_SLIP < ratio < _UNIT_SLIP:
        cause = f"This file's largest losses are {times(ratio)} times the earlier ones, as in another unit."
    else:
        return
    raise InputError(
        f"{cause} The earlier threshold, limits and scenarios would not fit it. Give its amounts in the earlier unit, "
        "or fit it as a new analysis."
    )


def _merges_that_apply(spec: Spec, losses: LossData, may_go: Callable[[str], bool]) -> tuple[Spec, set[str]]:
    """Without the merges of cells that are gone, and with the keys of the cells that are then left."""
    cells = _keys(losses.cell_names) if losses.options.cell_column else set()
    merges = []
    for name, into in spec.merge_cell:
        if cell_key(name) in cells or not may_go(name):
            merges.append((name, into))
            cells = cells - {cell_key(name)} | {cell_key(into)}
    return replace(spec, merge_cell=tuple(merges)), cells


def adapted(spec: Spec, losses: LossData, earlier_last_year: int, earlier_cells: Collection[str] | None) -> Spec:
    """Without what it says of cells and years that these losses lack, and running on to their last year.

    Only a name among `earlier_cells` is dropped, so that a misspelt one is still refused. None lets any name go.
    """

    def may_go(cell: str) -> bool:
        return earlier_cells is None or cell_key(cell) in _keys(earlier_cells)

    spec, cells = _merges_that_apply(spec, losses, may_go)

    def stays(cell: str) -> bool:
        return not cell or cell_key(cell) in cells or not may_go(cell)

    observed = range(losses.first_year, losses.last_year + 1)
    with_year_ahead = range(losses.first_year, losses.last_year + 2)
    spans = Coverage(tuple(each for each in spec.cell_years if stays(each.cell)))
    priors = usual_priors(PAPER_THRESHOLD, bank=bool(losses.options.cell_column))
    is_cut_alike = earlier_cells is not None and bool(earlier_cells) == bool(losses.options.cell_column)
    return replace(
        spec,
        cell_years=spans.rolled(earlier_last_year, losses.last_year).years,
        cell_threshold=tuple(each for each in spec.cell_threshold if stays(each[0])),
        smaller_from=tuple(each for each in spec.smaller_from if stays(each[0])),
        gather_below=spec.gather_below if losses.options.cell_column or is_cut_alike else None,
        recorded=tuple(year for year in spec.recorded if year in observed),
        not_recorded=tuple(year for year in spec.not_recorded if year in observed),
        exposure_table=tuple(
            replace(each, sizes=held_over(each.sizes, with_year_ahead))
            for each in spec.exposure_table
            if stays(each.cell)
        ),
        prior=tuple(each for each in spec.prior if each[0] in priors or is_cut_alike),
    )


def _remarks(spec: Spec, carried: Spec, earlier: MadeFor, losses: LossData, given: Given) -> list[str]:
    """On what held for the earlier file, and is now used for this one."""
    found = []
    ends = [name for name in ("as_of", "to_year") if getattr(spec, name) and name not in given]
    if ends and losses.sha256 != earlier.sha256 and stamp_text(losses.period.end) == earlier.last_day:
        found.append(
            f"The specification was made for another file, and still ends the history on {earlier.last_day}. If this "
            f"file runs on, change {ends[0]}."
        )
    last_sized = [max(each.sizes)[0] for each in spec.exposure_table if each.sizes]
    if last_sized and min(last_sized) <= losses.last_year > earlier.last_year:
        found.append(
            f"The exposure of {earlier.last_year + 1} is held for the years after it. Give theirs, if the business has "
            "changed in size."
        )
    if losses.last_year <= earlier.last_year:
        return found
    if still_open := [each.cell for each in carried.cell_years if each not in spec.cell_years]:
        found.append(
            f"The years of {quoted(still_open)} ran to the last one, {earlier.last_year}, and now run on. If such a "
            "cell has closed, give its years anew."
        )
    indicator = spec.business_indicator
    if indicator and indicator == earlier.business_indicator and "business_indicator" not in given:
        found.append(
            f"The business indicator of {rounded(indicator, 0)} euros is that of the analysis to {earlier.last_year}. "
            "Give this year's."
        )
    if spec.planning:
        found.append("The plans are carried over row by row, and now start after the new last year.")
    return found


def for_this_file(spec: Spec, losses: LossData, given: Given) -> tuple[Spec, list[str]]:
    """The specification for these losses, and remarks. The settings `given` anew are taken at their word."""
    if not (earlier := spec.made_for):
        return spec, []
    _check_one_unit(spec, earlier, losses, given)
    anew = {name: value for name, value in given.items() if SETTINGS[name].adds and name != "merge_cell"}
    carried = adapted(spec, losses, earlier.last_year, earlier.cells).overruled(anew)
    return carried, _remarks(spec, carried, earlier, losses, given)


def cell_remarks(spec: Spec, losses: LossData) -> list[str]:
    """On cells that are new or gone, once the losses are arranged."""
    if not (spec.made_for and spec.made_for.cells and losses.options.cell_column):
        return []
    before = spec.made_for.cells
    now = _keys(made_for(losses, spec).cells)
    chosen = _keys(into for _, into in losses.merges)
    found = []
    if fresh := [name for name in losses.cell_names if cell_key(name) not in _keys(before) | chosen]:
        found.append(f"The earlier analysis had no cell {quoted(fresh)}. Check its threshold and its years.")
    if losses.sha256 != spec.made_for.sha256 and (gone := [name for name in before if cell_key(name) not in now]):
        found.append(f"This file has no cell {quoted(gone)}, so what was set for it is dropped.")
    return found
