"""Fixing what a specification leaves to the data, so that a later file or release gets the very same choices."""

from dataclasses import replace

from hagcore.losses.cells import find_cell
from hagcore.losses.data import LossData
from hagcore.model.history import LossHistory
from hagcore.spec.spec import Spec


def _thresholds(spec: Spec, history: LossHistory) -> tuple[float, dict[str, float]]:
    """The common threshold, and those of the cells that have their own."""
    own = {find_cell(name, list(history.cells)): threshold for name, threshold in spec.cell_threshold}
    if spec.threshold is not None:
        return spec.threshold, own
    others = {name: cell.threshold for name, cell in history.parts.items() if name not in own}
    values = sorted(others.values()) or [history.threshold]
    commonest = max(values, key=values.count)
    return commonest, own | {name: threshold for name, threshold in others.items() if threshold != commonest}


def pinned(spec: Spec, losses: LossData, history: LossHistory) -> Spec:
    """With the columns, cells and thresholds as they came out, and each cell spelt as the losses have it."""
    threshold, own = _thresholds(spec, history)
    return replace(
        spec.without("threshold_rule", "gather_below"),
        date_column=losses.date_column,
        amount_column=losses.amount_column,
        added_columns=losses.options.added_columns,
        merge_cell=losses.merges,
        cell_years=tuple(sorted(losses.coverage.years, key=lambda span: span.cell)),
        smaller_from=tuple(sorted(dict(losses.coverage.smaller_from).items())),
        threshold=threshold,
        cell_threshold=tuple(sorted(own.items())),
    )
