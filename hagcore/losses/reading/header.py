"""Which row is a header, and the names that it gives the columns."""

from collections.abc import Sequence

import numpy as np

from hagcore.losses.options import comparable
from hagcore.losses.reading import names
from hagcore.losses.reading.dates import readings
from hagcore.losses.reading.sheet import MERGED_ACROSS, Sheet
from hagcore.losses.reading.values import count_values, kind_of

Row = Sequence[str]
# Patterns for the names of two kinds of column that a table must have.
Vocabulary = tuple[tuple[str, ...], tuple[str, ...]]

LOSS_WORDS: Vocabulary = ((names.DATE, names.YEAR), (names.LOSS, names.AMOUNT, names.PERHAPS_AMOUNT))
_LONGEST_NAME = 200


def filled(row: Row) -> int:
    return sum(map(bool, row))


def keywords(row: Row, kinds: Vocabulary) -> int:
    """How many of the two kinds the row names."""
    short = [cell for cell in row if 0 < len(cell) < 60]
    found = [{index for index, cell in enumerate(short) if names.says(cell, *patterns)} for patterns in kinds]
    return min(sum(map(bool, found)), len(found[0] | found[1]))


def years_across(row: Row) -> bool:
    """Whether the row labels its columns with consecutive years, as a pivot table's header does."""
    stamps = [max(readings(cell)) for cell in row if 3 < len(cell) < 12 and not (cell.isdecimal() and len(cell) != 4)]
    years = [stamp // 10_000 for stamp in stamps if stamp and stamp % 10_000 == 0 and stamp > 19_000_000]
    fewest = 2 if any("total" in cell.casefold() for cell in row) and not any(map(str.isdecimal, row[:1])) else 3
    return len(years) >= fewest and set(np.diff(years)) in ({1}, {-1})


def find_header(head: Sequence[Row], words: Vocabulary) -> tuple[int | None, int]:
    """The first header's position among the first rows, None if there is none, and where the data start."""
    values = [0 if years_across(row) else count_values(row) for row in head]
    sizes = list(map(filled, head))
    data = [index for index, found in enumerate(values) if found >= 2]
    if not data:
        position = max(range(len(head)), key=lambda index: (values[index] == 0, sizes[index]))
        return position, position + 1
    if data[0] and values[data[0] - 1] == 0 and keywords(head[data[0] - 1], words) == 2:
        return data[0] - 1, data[0]
    # A preamble may hold a row or two of figures, such as the report's date and its total.
    limit = data[min(3, len(data) - 1)]
    usual = float(np.median([sizes[index] for index in data]))
    candidates = [
        index
        for index in range(limit)
        if sizes[index] >= max(2, usual / 2) and values[index] < sizes[index] / 2
        and (index < data[0] or not values[index])
    ]  # fmt: skip
    if not candidates:
        return None, data[0]

    def merit(index: int) -> tuple[bool, int, int, bool, int]:
        return values[index] == 0, sizes[index], keywords(head[index], words), index < data[0], index

    position = max(candidates, key=merit)
    # Under a header of two rows, the lower may be the emptier.
    lower = head[position + 1] if position + 1 < data[0] and not values[position + 1] else []
    if sum(not names.says(cell, names.PLACEHOLDER) for cell in lower) > 1:
        position += 1
    return position, position + 1


def unique_names(labels: Row, positions: Sequence[int]) -> list[str]:
    found: dict[str, str] = {}
    for label, position in zip(labels, positions, strict=True):
        name = " ".join(label[:_LONGEST_NAME].split()) or f"Column {position}"
        while comparable(name) in found:
            name = f"{name} (column {position})"
        found[comparable(name)] = name
    return list(found.values())


def header_labels(sheet: Sheet, header: int, top: int, words: Vocabulary) -> tuple[list[str], bool]:
    """The header's text for each column, and whether the row above, if not before `top`, is part of it."""
    lower = [column.cells[header].as_py() for column in sheet.columns]
    if header == top:
        return lower, False
    shown = sheet.rows([header - 1])[0]
    upper = [column.cells[header - 1].as_py() for column in sheet.columns]
    merged = any(column.kinds is not None and column.kinds[header - 1] == MERGED_ACROSS for column in sheet.columns)
    given = [comparable(label) for label in lower if label]
    repeats = len(set(given)) < len(given)
    gaps = any(above and not below for above, below in zip(upper, lower, strict=True))
    units = keywords(shown, words) > keywords(lower, words)
    is_title = filled(shown) < 2 and (bool(shown[0]) or not (merged or repeats))
    if is_title or not (merged or repeats or gaps or units) or any(kind_of(cell) == "date" for cell in shown):
        return lower, False
    for index in range(1, len(upper)):  # a text file has lost its merged cells
        if repeats and not upper[index] and not merged and lower[index]:
            upper[index] = upper[index - 1]
    return [" ".join(dict.fromkeys(filter(None, pair))) for pair in zip(upper, lower, strict=True)], True
