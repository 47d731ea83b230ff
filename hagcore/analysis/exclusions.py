"""Leaving out the losses that a specification names, and putting them back."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from hagcore.formatting import capitalised
from hagcore.losses.cells import cell_key, in_name_order
from hagcore.losses.data import LossData
from hagcore.losses.largest import could_be_copies
from hagcore.losses.single import LeftOut, Loss, not_found
from hagcore.spec.parts import Exclusion


def _is_same(first: Loss, second: Loss) -> bool:
    return first.stamp == second.stamp and bool(np.isclose(first.amount, second.amount, rtol=1e-9, atol=0))


def _copies(losses: LossData, loss: Loss) -> int:
    same_amount = np.isclose(losses.written, loss.amount, rtol=1e-9, atol=0)
    return int(np.sum(same_amount & (could_be_copies(losses, loss) | (losses.stamps == loss.stamp))))


def without_excluded(losses: LossData, exclusions: Sequence[Exclusion]) -> tuple[LossData, list[str]]:
    """The losses that stay, and a remark on each exclusion that no longer applies."""
    by_line = [LeftOut(losses.loss_on(each.line), each.reason) for each in exclusions if each.amount is None]
    losses = losses.leaving_out(by_line)
    remarks = []
    for each in exclusions:
        if each.amount is None or any(_is_same(each.loss, done.loss) for done in by_line):
            continue
        if 0 < _copies(losses, each.loss) <= each.copies_kept:
            remarks.append(
                f"{capitalised(str(each.loss))}, was left out beside a copy of it. This file no longer has both, so it "
                "is not left out again."
            )
        elif len((fewer := losses.leaving_out([LeftOut(each.loss, each.reason)])).left_out) > len(losses.left_out):
            losses = fewer
        else:
            remarks.append(not_found(each.loss))
    return losses, remarks


def exclusions_of(losses: LossData) -> tuple[Exclusion, ...]:
    """Those that were applied, in the form that finds them again in a later file."""
    found = []
    for each in losses.left_out:
        loss = replace(each.loss, cell=each.loss.cell and _merged_name(losses, each.loss.cell))
        found.append(Exclusion.of(loss, each.reason, _copies(losses, loss)))
    return tuple(found)


def with_excluded_back(losses: LossData) -> LossData:
    """Each goes back to its place in the file, and into the cell that its own has been merged into."""
    if not losses.left_out:
        return losses
    back = sorted((each.loss for each in losses.left_out), key=lambda loss: loss.line)
    names = [_merged_name(losses, each.cell) for each in back]
    stamps = np.array([each.stamp for each in back])
    years = losses.period.years_of(stamps)
    amounts = np.array([each.amount for each in back]) * (1 + losses.options.inflation) ** (losses.last_year - years)
    lines = np.array([each.line for each in back])
    places = np.searchsorted(np.maximum.accumulate(losses.lines), lines)
    cells = np.insert(losses.cells, places, len(losses.cell_names) + np.arange(len(back)))
    cell_names, cells = in_name_order([*losses.cell_names, *names], cells)
    return replace(
        losses,
        stamps=np.insert(losses.stamps, places, stamps),
        years=np.insert(losses.years, places, years),
        amounts=np.insert(losses.amounts, places, amounts),
        lines=np.insert(losses.lines, places, lines),
        cell_names=cell_names,
        cells=cells,
        left_out=(),
    )


def _merged_name(losses: LossData, cell: str) -> str:
    if not losses.options.cell_column:
        return losses.cell_names[0]
    for name, into in losses.merges:
        cell = into if cell_key(name) == cell_key(cell) else cell
    return next((name for name in losses.cell_names if cell_key(name) == cell_key(cell)), cell)
