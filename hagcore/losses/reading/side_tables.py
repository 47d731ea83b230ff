"""The short tables that go with a loss file, read as that file is."""

from collections.abc import Mapping, Sequence

import numpy as np
import pyarrow as pa

from hagcore.arrays import Floats
from hagcore.errors import InputError
from hagcore.losses.exposure import Exposure
from hagcore.losses.options import ChoiceNeededError, DecimalMark, ReadOptions, quoted
from hagcore.losses.reading import names
from hagcore.losses.reading.amounts import parse_amounts
from hagcore.losses.reading.date_column import parse_dates
from hagcore.losses.reading.opening import read_contents
from hagcore.losses.reading.sheet import Column
from hagcore.losses.reading.workbook import is_workbook
from hagcore.model.history import MAX_CELLS, MAX_YEARS

# An exposure for each year of each cell of the largest bank.
_MOST_ROWS = (MAX_CELLS + 1) * (MAX_YEARS + 1)


class SideTable:
    """The first table of a file that has the needed columns, each found by a pattern of its name."""

    def __init__(
        self, content: bytes, title: str, needed: Mapping[str, str], optional: Mapping[str, str], shared_process: bool
    ) -> None:
        try:
            tables = read_contents(content, shared_process=shared_process).tables
        except InputError as error:
            raise InputError(
                f"The {title} cannot be read: {str(error).partition('. ')[0]}. It needs the "
                f"columns {quoted(list(needed))}."
            ) from error
        for table in tables:
            left = list(table.names)
            found = {}
            for role, pattern in {**needed, **optional}.items():
                fitting = [name for name in left if names.words(name) == names.words(role)] or [
                    name for name in left if names.says(name, pattern)
                ]
                if len(fitting) > 1:
                    raise InputError(f"In the {title}, {quoted(fitting)} could each be '{role}'. Give one that name.")
                if fitting:
                    found[role] = table.columns[left.pop(left.index(fitting[0]))]
            if needed.keys() <= found.keys():
                break
        else:
            raise InputError(f"The {title} has the columns {quoted(tables[0].names)}. It needs {quoted(list(needed))}.")
        used = np.any([column.filled for column in found.values()], axis=0)
        if np.count_nonzero(used) > _MOST_ROWS:
            raise InputError(f"The {title} has over {_MOST_ROWS:,} rows. Check that it is the right file.")
        if table.overlong.any():
            raise InputError(
                f"Line {table.lines[table.overlong.argmax()]} of the {title} has more cells than "
                "the header. Put quotation marks around values that contain the separator."
            )
        self._typed = is_workbook(content)
        self._by_commas = content.count(b",") > content.count(b";") + content.count(b"\t")
        self.title = title
        self.columns = found
        self.rows = np.flatnonzero(used)
        self.lines = table.lines

    def texts(self, role: str) -> list[str]:
        return self.columns[role].cells.take(self.rows).to_pylist() if role in self.columns else [""] * self.rows.size

    def numbers(self, role: str, decimal: DecimalMark | None = None) -> Floats:
        """Not a number where a cell is blank."""
        if role not in self.columns:
            return np.full(self.rows.size, np.nan)
        read = parse_amounts(self.columns[role], role, decimal)
        self.refuse(role, (np.isnan(read.values) & ~read.blank)[self.rows], "a number")
        return read.values[self.rows]

    def decimal_mark(self, roles: Sequence[str]) -> DecimalMark | None:
        """One for all these columns, as a few rows seldom settle it in each. None if each settles its own."""
        cells = pa.concat_arrays([self.columns[role].cells for role in roles if role in self.columns])
        if self._typed or not (marked := [text for text in cells.to_pylist() if "." in text or "," in text]):
            return None
        if self._by_commas and not any("," in text for text in marked):
            return "point"
        try:
            together = parse_amounts(Column(cells, 0), "", None).values
        except ChoiceNeededError as question:
            raise InputError(
                f"In the {self.title}, {quoted(marked[:1])} can be read in two ways. Write no marks between thousands."
            ) from question
        return (
            "point"
            if np.array_equal(together, parse_amounts(Column(cells, 0), "", "point").values, equal_nan=True)
            else "comma"
        )

    def refuse(self, role: str, wrong: np.ndarray, kind: str) -> None:
        if wrong.any():
            cell = self.texts(role)[wrong.argmax()]
            line = self.lines[self.rows[wrong.argmax()]]
            raise InputError(f"Line {line} of the {self.title} has {quoted([cell])} as '{role}'. Write {kind} there.")


def read_exposure(content: bytes, shared_process: bool = False) -> dict[str, Exposure]:
    """By cell. The rows that name none, which are the whole bank's, have the empty name."""
    size = r"exposure|revenue|income|asset|transaction|turnover|size|volume|headcount|umsatz"
    table = SideTable(
        content, "exposure file", {"year": names.YEAR, "exposure": size}, {"cell": r"^cells?$"}, shared_process
    )
    years = parse_dates(table.columns["year"].cells, "year", ReadOptions(), False).stamps[table.rows] // 10_000
    table.refuse("year", years == 0, "a year")
    try:
        values = table.numbers("exposure")
    except ChoiceNeededError as question:
        # Only ratios matter, so 1.050 and 1.100 need no answer.
        values = table.numbers("exposure", "point")
        other = table.numbers("exposure", "comma")
        if not np.allclose(values * np.nanmax(other), other * np.nanmax(values), equal_nan=True):
            raise InputError(
                "The exposure file's decimal mark is unclear. Write no marks between thousands."
            ) from question
    found: dict[str, Exposure] = {}
    for cell, year, value in zip(table.texts("cell"), years.tolist(), values.tolist(), strict=True):
        found[cell.strip()] = (*found.get(cell.strip(), ()), (year, value))
    return found
