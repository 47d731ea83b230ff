"""A workbook's scattered cells gathered into a sheet."""

from array import array
from collections import defaultdict
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa

from hagcore.arrays import Ints
from hagcore.errors import InputError
from hagcore.losses.reading.limits import MAX_CELLS, MAX_UNPACKED_BYTES, check_shape
from hagcore.losses.reading.sheet import MERGED_ACROSS, MERGED_DOWN, Column, Sheet, bytes_of, text_column

# No date, amount or label is longer, and one long text could otherwise be repeated down a million rows.
LONGEST_CELL = 300


@dataclass
class Scattered:
    """The filled cells of one column. Rows count from 1."""

    rows: array = field(default_factory=lambda: array("i"))
    texts: list[str] = field(default_factory=list)
    kinds: bytearray = field(default_factory=bytearray)
    marks: list[str] = field(default_factory=list)


@dataclass
class Grid:
    """Each of `merged` is (first row, first column, last row, last column)."""

    columns: defaultdict[int, Scattered] = field(default_factory=lambda: defaultdict(Scattered))
    merged: list[tuple[int, int, int, int]] = field(default_factory=list)
    hidden_rows: list[int] = field(default_factory=list)
    hidden_columns: list[range] = field(default_factory=list)

    def add(self, row: int, column: int, text: str, kind: int, mark: str = "") -> None:
        cells = self.columns[column]
        cells.rows.append(row)
        cells.texts.append(text[:LONGEST_CELL])
        cells.kinds.append(kind)
        cells.marks.append(mark)

    def sheet(self, name: str) -> Sheet:
        check_shape(0, len(self.columns))
        lines = _with_gaps(np.concatenate([np.zeros(0, np.int64), *(each.rows for each in self.columns.values())]))
        positions = _with_gaps(np.array(list(self.columns), dtype=np.int64))
        check_shape(lines.size, positions.size)
        # For each cell, which of its column's texts it shows. The last is the empty one.
        sources = np.full((positions.size, lines.size), -1, np.int32)
        kinds = np.zeros((positions.size, lines.size), np.uint8)
        scattered = [self.columns[position] for position in positions.tolist()]
        for index, cells in enumerate(scattered):
            rows = np.searchsorted(lines, cells.rows)
            sources[index, rows] = np.arange(rows.size)
            kinds[index, rows] = np.frombuffer(cells.kinds, np.uint8)
        self._spread_merged(lines, positions, scattered, sources, kinds)
        columns = []
        for position, cells, source, kind in zip(positions.tolist(), scattered, sources, kinds, strict=True):
            picks = np.where(source < 0, len(cells.texts), source)
            marks = pa.array([*cells.marks, ""]).take(picks) if any(cells.marks) else None
            hidden = any(position in stretch for stretch in self.hidden_columns)
            columns.append(Column(text_column([*cells.texts, ""]).take(picks), position, kind, marks, hidden))
        if sum(bytes_of(column.cells)[0].size for column in columns) > MAX_UNPACKED_BYTES:
            raise InputError(
                f"Sheet '{name}' holds over {MAX_UNPACKED_BYTES >> 20} MB of text. Delete its long columns."
            )
        return Sheet(name, tuple(columns), lines, hidden_rows=np.isin(lines, self.hidden_rows))

    def _spread_merged(
        self, lines: Ints, positions: Ints, scattered: list[Scattered], sources: np.ndarray, kinds: np.ndarray
    ) -> None:
        budget = MAX_CELLS
        for top, left, bottom, right in self.merged:
            rows, columns = (
                range(*np.searchsorted(axis, [low, high + 1]))
                for axis, low, high in ((lines, top, bottom), (positions, left, right))
            )
            if not (rows and columns) or (first := sources[columns[0], rows[0]]) < 0:
                continue
            if (budget := budget - len(rows) * len(columns)) < 0:
                raise InputError("The workbook's merged cells overlap. Save the sheet with the losses as CSV.")
            text = scattered[columns[0]].texts[first]
            for index in columns:
                across = index > columns[0]
                cells = scattered[index]
                part = np.s_[index, rows.start + (not across) : rows.stop]
                sources[part] = len(cells.texts)
                kinds[part] = MERGED_ACROSS if across else MERGED_DOWN
                cells.texts.append(text)
                cells.marks.append("")


def _with_gaps(numbers: Ints) -> Ints:
    """The numbers in order, with one more for each gap between them."""
    used = np.unique(numbers)
    return np.union1d(used, used[:-1] + 1).astype(np.int64)
