"""The columns that sort losses into cells, and the columns that look as if they could."""

from collections import Counter
from dataclasses import replace

import numpy as np

from hagcore.arrays import Ints
from hagcore.errors import InputError
from hagcore.formatting import counted
from hagcore.losses.cells import BLANK, cell_key, in_name_order
from hagcore.losses.options import ChoiceNeededError, ReadOptions, quoted
from hagcore.losses.reading import names
from hagcore.losses.reading.profile import Profile
from hagcore.losses.reading.sheet import Column, distinct
from hagcore.losses.reading.table import RawTable
from hagcore.model.cells import ALL_LOSSES
from hagcore.model.history import MAX_CELLS

_LONGEST_NAME = 80
_MOST_SUGGESTED_CELLS = 30
_ROWS_A_CELL = 5
_MOST_REPEATED = 0.05
# With so many blank rows a label, a repeated one may head a new page.
_SURELY_GROUPED = 5


def _labels(table: RawTable, name: str, rows: Ints) -> tuple[list[str], Ints]:
    """Each label in its commonest spelling, and which one each row has."""
    texts, which = distinct(table.columns[name].cells.take(rows))
    _check_count([name], len(texts), rows.size, 10 * MAX_CELLS)
    spellings: dict[str, Counter[str]] = {}
    shown = [" ".join(text[:_LONGEST_NAME].split()) or BLANK for text in texts]
    for text, count in zip(shown, np.bincount(which), strict=True):
        spellings.setdefault(cell_key(text), Counter())[text] += count
    places = {key: place for place, key in enumerate(spellings)}
    labels = [min(each, key=lambda text: (-each[text], text)) for each in spellings.values()]
    return labels, np.array([places[cell_key(text)] for text in shown])[which]


def _check_count(columns: list[str], cells: int, rows: int, most: int) -> None:
    if cells > most or cells > max(rows / 2, 10):
        raise InputError(
            f"{quoted(columns)} would make {cells:,} cells of {rows:,} losses, as a column of IDs would. The limit is "
            f"{MAX_CELLS} cells, with two losses each on average. Choose a column such as the event type."
        )


def with_labels_filled(table: RawTable, losses: np.ndarray, totals: Ints, options: ReadOptions) -> RawTable:
    """A grouped listing writes each label once, above or beside the first of its rows. `losses` marks those rows."""
    for wanted in dict.fromkeys([*options.cell_column, *(name for name, _ in options.where)]):
        name = table.find(wanted, "cell_column" if wanted in options.cell_column else "where")
        column = table.columns[name]
        labelled = column.filled.copy()
        labelled[totals] = False
        above = np.maximum.accumulate(np.where(labelled, np.arange(labelled.size), -1))
        blank = losses & ~labelled & (above >= 0)
        if not blank.any() or not _is_grouped(name, column, labelled, losses, options):
            continue
        filled = replace(column, cells=column.cells.take(np.where(blank, above, np.arange(above.size))))
        said = f"{counted(int(blank.sum()), 'row')} with no '{name}' took the label above"
        table = replace(table, columns=table.columns | {name: filled})
        if options.blank_cells:
            table = replace(table, notes=(*table.notes, f"{said}."))
        else:
            warning = f"{said}, as each label is written once. If they have none, choose to keep blank cells."
            table = replace(table, warnings=(*table.warnings, warning))
    return table


def _is_grouped(name: str, column: Column, labelled: np.ndarray, losses: np.ndarray, options: ReadOptions) -> bool:
    """Labels that are merely missing leave most rows with one, and often give the same twice running."""
    if options.blank_cells:
        return options.blank_cells == "as-above"
    labels = distinct(column.cells.filter(labelled))[1]
    blank = np.count_nonzero(losses & ~labelled)
    if labels.size < 2 or blank < labels.size or labelled.argmax() > losses.argmax():
        return False
    if np.unique(labels).size == labels.size:
        return True
    if np.mean(labels[1:] == labels[:-1]) > _MOST_REPEATED and blank < _SURELY_GROUPED * labels.size:
        return False
    raise ChoiceNeededError(
        f"Column '{name}' is blank in {blank:,} rows, as if each label stood once above its rows. Say whether those "
        "take the label above, or are kept as a cell of their own.",
        "blank_cells",
    )


def read_cells(
    table: RawTable, rows: Ints, used: tuple[str, ...], options: ReadOptions
) -> tuple[tuple[str, ...], Ints]:
    """The cells' names, and each row's place among them. `used` are the date and amount columns."""
    if not options.cell_column:
        return (ALL_LOSSES,), np.zeros(rows.size, dtype=np.int64)
    columns = list(dict.fromkeys(table.find(name, "cell_column") for name in options.cell_column))
    if taken := [name for name in columns if name in used]:
        raise InputError(f"{quoted(taken)} is the date or the amount, and cannot be the cell. Choose another column.")
    labels, which = _labels(table, columns[0], rows)
    for name in columns[1:]:
        second, within = _labels(table, name, rows)
        pairs, which = np.unique(which * len(second) + within, return_inverse=True)
        labels = [f"{labels[pair // len(second)]} / {second[pair % len(second)]}" for pair in pairs]
    _check_count(columns, len(labels), rows.size, MAX_CELLS)
    return in_name_order(labels, which)


def suggest_cells(columns: dict[str, Profile], used: tuple[str, ...]) -> str | None:
    """The likeliest column of a few labels: by its name, or else one of words that are no currency or flag."""

    def merit(column: Profile) -> tuple[bool, bool, int] | None:
        labels = set(map(cell_key, column.sample))
        if column.name in used or not 2 <= len(labels) <= min(_MOST_SUGGESTED_CELLS, len(column.sample) / _ROWS_A_CELL):
            return None
        if column.coverage < 0.5 or names.says(column.name, names.CURRENCY, names.NOT_A_CELL) or column.is_date:
            return None
        named = names.says(column.name, names.CELL)
        wordy = len(labels) > 2 and not column.is_numeric and sum(map(len, labels)) > 5 * len(labels)
        return (named, wordy, -abs(len(labels) - 7)) if named or wordy else None

    found = {name: points for name, column in columns.items() if (points := merit(column))}
    return max(found, key=found.__getitem__, default=None)
