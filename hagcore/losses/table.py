"""A file's cells as text under their headers, and how the header row is found."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hagcore.arrays import Ints
from hagcore.errors import InputError
from hagcore.losses.amounts import looks_like_amount
from hagcore.losses.dates import readings
from hagcore.losses.options import MAX_COLUMNS, MAX_ROWS, ChoiceNeededError, quoted

HEAD_ROWS = 150
_HEADER_WORDS = re.compile(r"(?i)date|year|loss|amount|cost")


@dataclass(frozen=True, eq=False)
class RawTable:
    """`lines` is each row's line in the file. `overlong` marks rows with more cells than the header."""

    cells: dict[str, Any]
    lines: Ints
    overlong: np.ndarray
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    typed: dict[str, np.ndarray] = field(default_factory=dict)
    sheet: str | None = None

    @property
    def columns(self) -> list[str]:
        return list(self.cells)

    def find(self, wanted: str, option: str) -> str:
        """A column by name, in any letter case."""
        exact = [wanted] if wanted in self.cells else []
        for name in exact or self.columns:
            if comparable(name) == comparable(wanted):
                return name
        raise ChoiceNeededError(f"There is no column '{wanted}'. Choose from {quoted(self.columns, 40)}.", option)

    def distinct(self, column: str, most: int) -> list[str]:
        """A column's commonest values, in alphabetical order."""
        counted = pc.value_counts(self.cells[column])
        commonest = np.argsort(-counted.field("counts").to_numpy(), kind="stable")[:most]
        return sorted(counted.field("values").take(commonest).to_pylist())

    def row_texts(self, rows: Ints) -> list[str]:
        return pc.binary_join_element_wise(*(cells.take(rows) for cells in self.cells.values()), " | ").to_pylist()


def comparable(text: str) -> str:
    return " ".join(text.casefold().split())


def count_values(row: Sequence[str]) -> int:
    return sum(1 for cell in row[:60] if cell and (looks_like_amount(cell) or any(readings(cell))))


def find_header(head: Sequence[Sequence[str]]) -> tuple[int | None, int]:
    """The header's position among the first rows, None if there is none, and where the data start."""
    values = [count_values(row) for row in head]
    filled = [sum(map(bool, row)) for row in head]
    data = [index for index, found in enumerate(values) if found >= 2]
    if not data:
        position = max(range(len(head)), key=lambda index: (values[index] == 0, filled[index]))
        return position, position + 1
    # A preamble may hold a row or two of figures, such as the report's date and its total.
    limit, usual = data[min(3, len(data) - 1)], float(np.median([filled[index] for index in data]))
    candidates = [
        index
        for index in range(limit)
        if filled[index] >= max(2, usual / 2) and values[index] < filled[index] / 2
        and (index < data[0] or not values[index])
    ]  # fmt: skip
    if not candidates:
        return None, data[0]

    def merit(index: int) -> tuple[bool, int, int, bool, int]:
        keywords = sum(bool(_HEADER_WORDS.search(cell)) for cell in head[index])
        return values[index] == 0, filled[index], keywords, index < data[0], index

    position = max(candidates, key=merit)
    return position, position + 1


def column_names(header: Sequence[str], width: int) -> list[str]:
    if width > MAX_COLUMNS:
        raise InputError(f"The file has {width:,} columns; the limit is {MAX_COLUMNS:,}. Keep one loss a row.")
    names: list[str] = []
    for index in range(width):
        name = " ".join(header[index].split()) if index < len(header) else ""
        name = name or f"Column {index + 1}"
        names.append(f"{name} (column {index + 1})" if comparable(name) in map(comparable, names) else name)
    return names


def layout_notes(head: Sequence[Sequence[str]], header: int | None, start: int) -> tuple[str, ...]:
    above = sum(any(row) for row in head[: start if header is None else header])
    titles = (f"Rows above the table, left out as titles: {above}.",) if above else ()
    return (*titles, "The file has no header row.") if header is None else titles


def check_row_count(rows: int) -> None:
    if rows > MAX_ROWS + HEAD_ROWS:
        raise InputError(
            f"The file has about {rows:,} rows; the limit is {MAX_ROWS:,}. Leave out the small "
            "losses or split it by cell."
        )


def text_column(cells: Any) -> Any:
    cells = cells.combine_chunks() if isinstance(cells, pa.ChunkedArray) else pa.array(cells, pa.string())
    return pc.utf8_trim_whitespace(cells) if _may_need_trimming(cells) else cells


def _may_need_trimming(cells: Any) -> bool:
    """Whether some cell starts or ends with anything but visible ASCII, which as a signed byte is above 32."""
    text, offsets = np.frombuffer(cells.buffers()[2], np.int8), np.frombuffer(cells.buffers()[1], np.int32)
    if not text.size or text.min() > 32:
        return False
    return bool(min(text.take(offsets, mode="clip").min(), text.take(offsets - 1, mode="clip").min()) <= 32)
