"""The short tables that go with a loss file. They are found as its tables are, and then read cell by cell."""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from hagcore.errors import InputError, PassingError
from hagcore.formatting import listed
from hagcore.losses.exposure import Income
from hagcore.losses.options import DecimalMark, quoted
from hagcore.losses.reading import names
from hagcore.losses.reading.affixes import Affix, header_unit, read_label, stated_unit
from hagcore.losses.reading.amounts import number_readings
from hagcore.losses.reading.header import Vocabulary
from hagcore.losses.reading.money import as_label, format_label
from hagcore.losses.reading.opening import read_sheets, tables_in
from hagcore.losses.reading.sheet import MERGED_ACROSS, NUMBER, Column, Sheet
from hagcore.losses.reading.table import RawTable
from hagcore.model.history import MAX_CELLS, MAX_YEARS

# An exposure for each quarter of each cell of the largest bank.
_MOST_ROWS = 4 * (MAX_CELLS + 1) * (MAX_YEARS + 1)
_MOST_CELLS = 500_000
_MOST_LINES_NAMED = 5
_NUMBER = re.compile(r"\d[\d.,'’]*\d|\d")
_FOOTNOTE_MARK = re.compile(r"(?<=\S)\s*(?:[*†‡¹²³⁴⁵⁶⁷⁸⁹]+|\((?:\d|[ac-j])\)|\[(?:\d|[a-j])\])$")
_PASSED_OVER = r"\b(?:examples?|template|old|previous|prior|last year|archived?|superseded|retired)\b"


class Entry(NamedTuple):
    """A cell. A `typed` one is a number in Python's own text, and `mark` is what its format shows beside it."""

    text: str
    typed: bool = False
    mark: str = ""

    @property
    def value_text(self) -> str:
        """With no footnote's mark."""
        return _FOOTNOTE_MARK.sub("", self.text)


@dataclass
class Remarks:
    """What the reader did, and what may be wrong. `income` is what an exposure measures, if it is that."""

    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    income: Income | None = None


@dataclass(frozen=True)
class SideTable:
    """`headings` add to a column's name what a row of units says of it. `around` is its titles and footnotes."""

    kind: str
    source: RawTable
    columns: dict[str, list[Entry]]
    lines: list[int]
    headings: dict[str, str]
    around: tuple[str, ...]

    def texts(self, column: str | None) -> list[str]:
        return [entry.text for entry in self.columns[column]] if column else [""] * len(self.lines)

    def place(self, row: int) -> str:
        sheet = self.source.sheet.name
        return f"Line {self.lines[row]} of the {self.kind}" + (f", on sheet {quoted([sheet])}," if sheet else "")

    def with_rows(self, rows: Sequence[int]) -> "SideTable":
        columns = {name: [entries[row] for row in rows] for name, entries in self.columns.items()}
        return replace(self, columns=columns, lines=[self.lines[row] for row in rows])

    def data_rows(self, is_data: Callable[[int], bool], remarks: Remarks) -> "SideTable":
        """Rows of units above the data join the headings, and the other rows of text join what is `around`."""
        data = [row for row in range(len(self.lines)) if is_data(row)]
        others = sorted({*range(len(self.lines))} - {*data})
        headings = dict(self.headings)
        around = list(self.around)
        left_out = []
        for row in others:
            texts = {name: entries[row].text for name, entries in self.columns.items() if entries[row].text}
            if (
                data
                and row < data[0]
                and any(map(is_unit, list(texts.values())))
                and list(texts) != [*self.columns][:1]
            ):
                headings |= {name: f"{headings[name]} ({text})" for name, text in texts.items()}
            else:
                around.append(", ".join(texts.values()))
                left_out.append(row)
        if left_out:
            said = quoted(around[-len(left_out) :], _MOST_LINES_NAMED)
            remarks.notes.append(f"Left out of the {self.kind}, as text with no values: {said}.")
        self._check_rows({self.lines[row] for row in data}, remarks)
        return replace(self.with_rows(data), headings=headings, around=tuple(around))

    def _check_rows(self, lines: set[int], remarks: Remarks) -> None:
        source = self.source
        if overlong := sorted(lines & set(source.lines[source.overlong].tolist())):
            raise InputError(
                f"Line {overlong[0]} of the {self.kind} has more cells than the header. Put quotation marks around "
                "values that contain the separator."
            )
        if hidden := sorted(lines & set(source.lines[source.hidden_rows].tolist())):
            remarks.warnings.append(
                f"The {self.kind} has hidden rows, which were read too: {listed(map(str, hidden[:_MOST_LINES_NAMED]))}"
                f"{' and more' * (len(hidden) > _MOST_LINES_NAMED)}. Delete any that should not count."
            )

    def labels(self, column: str, usual: Affix) -> list[Affix]:
        """Each row's currency and scale, but for those in the cell's own text. The nearest word on each wins."""
        beside = [
            [as_label(text, names.says(name, names.CURRENCY)) for text in self.texts(name)]
            for name in sorted(self.columns, key=lambda name: -_shared_words(name, column))
            if name != column and self._holds_labels(name)
        ]
        in_formats = [format_label(entry.mark) for entry in self.columns[column]]
        heading = header_unit(self.headings[column])
        # A header that names a currency has converted amounts, as in a loss file.
        return [
            first_said([own, replace(heading, scale=None), *others, heading, usual])
            for own, *others in zip(in_formats, *beside, strict=True)
        ]

    def _holds_labels(self, column: str) -> bool:
        texts = set(filter(None, self.texts(column)))
        if names.says(column, names.CURRENCY, names.UNIT):
            return not any(map(number_readings, texts - {"1", "1000", "1000000"}))
        return (
            bool(texts)
            and all(len(text) > 2 and read_label(text) for text in texts)
            and not names.says(column, names.CELL, "name|scenario")
        )

    def stated_units(self) -> set[Affix]:
        """Those in its titles, its footnotes and the name of its sheet."""
        return set(filter(None, map(stated_unit, (*self.around, self.source.sheet.name or ""))))

    def numbers_written(self, columns: Iterable[str]) -> list[str]:
        """The runs of digits in these columns' text, which show the decimal mark."""
        texts = (entry.value_text for name in columns for entry in self.columns[name] if not entry.typed)
        return [digits for text in texts for digits in _NUMBER.findall(text)]


def is_unit(text: str) -> bool:
    return bool(read_label(text) or names.says(text, r"^\W*(?:in |per )?(?:years?|yrs|months|%|p a)\W*$"))


def _shared_words(first: str, second: str) -> int:
    return len({*names.words(first).split()} & {*names.words(second).split()})


def first_said(labels: Sequence[Affix]) -> Affix:
    """The first scale and the first currency among them."""
    return Affix(
        scale=next((each.scale for each in labels if each.scale), None),
        currency=next((each.currency for each in labels if each.currency), ""),
    )


def with_points(text: str, mark: DecimalMark) -> str:
    """With every number in it written as in English."""
    swap = str.maketrans(",.", ".,")
    return _NUMBER.sub(lambda digits: digits[0].translate(swap), text) if mark == "comma" else text


def possible_marks(numbers: Sequence[str], kind: str) -> list[DecimalMark]:
    """The decimal marks that fit them all. There is one only, unless the choice changes a value."""
    readings = {digits: found for digits in numbers if (found := number_readings(digits))}
    marks: list[DecimalMark] = ["point", "comma"]
    fitting = [mark for mark in marks if all(mark in found for found in readings.values())]
    if not fitting:
        mixed = [next(digits for digits, found in readings.items() if mark not in found) for mark in marks]
        raise InputError(f"The {kind} mixes number formats, as in {quoted(mixed)}. Write all its numbers in one.")
    differ = any(len(set(found.values())) > 1 for found in readings.values())
    return fitting if differ else fitting[:1]


def side_sheets(content: bytes, kind: str, shared_process: bool = False) -> list[Sheet]:
    try:
        return read_sheets(content, shared_process=shared_process)
    except PassingError:
        raise  # the machine is at fault, and not the file
    except InputError as error:
        cause = str(error).partition(". ")[0]
        raise InputError(f"The {kind} cannot be read: {cause}. Save it as a CSV or Excel table.") from error


def _entries(column: Column) -> list[Entry]:
    texts = np.where(column.is_kind(MERGED_ACROSS), "", np.array(column.cells.to_pylist(), dtype=object))
    marks = [""] * len(texts) if column.marks is None else column.marks.to_pylist()
    return list(map(Entry, texts.tolist(), column.is_kind(NUMBER).tolist(), marks))


def side_tables(sheets: Sequence[Sheet], kind: str, words: Vocabulary, remarks: Remarks) -> list[SideTable]:
    """Those in view, without their empty rows. Hidden ones, and examples or old ones beside others, are passed over."""
    rows = sum(sheet.lines.size for sheet in sheets)
    if rows > _MOST_ROWS or sum(sheet.lines.size * len(sheet.columns) for sheet in sheets) > _MOST_CELLS:
        raise InputError(
            f"The {kind} has over {_MOST_ROWS:,} rows or {_MOST_CELLS:,} cells. Check that it is the right file."
        )
    if not (tables := tables_in(sheets, words)):
        raise InputError(f"The {kind} has no rows below its header. Fill it in.")
    shown = [table for table in tables if not table.sheet.hidden] or tables
    if hidden := [table.heading for table in tables if table not in shown]:
        remarks.notes.append(f"Hidden sheets of the {kind} were not read: {quoted(hidden)}.")
    current = [table for table in shown if not names.says(table.heading, _PASSED_OVER)]
    current = current if any(table.has_values for table in current) else shown
    if old := [table.heading for table in shown if table not in current and table.has_values]:
        remarks.warnings.append(f"In the {kind}, {quoted(old)} was not read, for its name. Rename it if it counts.")
    return [_side_table(table, kind) for table in current]


def _side_table(table: RawTable, kind: str) -> SideTable:
    columns = {name: _entries(column) for name, column in table.columns.items()}
    whole = SideTable(kind, table, columns, table.lines.tolist(), {name: name for name in columns}, table.above)
    return whole.with_rows(np.flatnonzero(np.any([each.filled for each in table.columns.values()], axis=0)).tolist())
