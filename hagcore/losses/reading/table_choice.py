"""Which of a file's tables holds the losses. Tables are joined only where they plainly continue one another."""

import itertools
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pyarrow.compute as pc

from hagcore.losses.options import ALL_TABLES, ChoiceNeededError, ReadOptions, comparable, quoted
from hagcore.losses.reading import names
from hagcore.losses.reading.columns import amount_points, date_points
from hagcore.losses.reading.opening import Contents
from hagcore.losses.reading.profile import NAMED, profiles
from hagcore.losses.reading.table import RawTable, joined

_PERIOD = r"(?:19|20)\d\d|\bfy ?\d\d|\b[qh][1-4]\b|\bpage \d"
_MOST_LISTED = 8


class _Candidate:
    """A table, judged by the columns that would be proposed for it."""

    def __init__(self, number: int, table: RawTable, options: ReadOptions) -> None:
        self.number = number
        self.table = table
        columns = profiles(table)
        dates = date_points(list(columns.values()))
        amounts = amount_points(list(columns.values()))
        date, amount = (max(each, key=each.__getitem__, default=None) for each in (dates, amounts))
        self.pair = [table.columns[name] for name in (date, amount) if name]
        self.years = columns[date].years if date else np.zeros(1, np.int64)
        self.rows = int(np.count_nonzero(np.all([column.filled for column in self.pair], axis=0))) if self.pair else 0
        yearly = bool(date and columns[date].years_only and np.unique(self.years).size == self.years.size > 1)
        asked = {comparable(name) for name in (options.date_column, options.amount_column) if name}
        # Tables are compared on these in turn, and by size only where all are equal.
        self.standing = (
            asked <= {*map(comparable, [*table.columns, *table.aliases])},
            not table.sheet.hidden or options.sheet is not None,
            len(self.pair) == 2,
            not yearly,
            not names.says(table.title, names.OTHER_TABLE) + names.says(table.sheet.name or "", names.OTHER_TABLE),
            bool(amount and columns[amount].name_points >= NAMED / 2),
        )

    def share_within(self, other: "_Candidate") -> float:
        """The share of rows whose date and amount the other table has too."""
        if len(self.pair) < 2 or len(other.pair) < 2:
            return 0.0
        own, theirs = (
            pc.binary_join_element_wise(*(column.cells for column in each.pair), "|") for each in (self, other)
        )
        filled = self.pair[0].filled & self.pair[1].filled
        return float(pc.is_in(own, theirs).to_numpy(zero_copy_only=False)[filled].mean()) if filled.any() else 0.0


def describe(numbered: Sequence[tuple[int, RawTable]]) -> str:
    shown = "; ".join(f"{number} ({table.label})" for number, table in numbered[:_MOST_LISTED])
    return shown + (f" and {len(numbered) - _MOST_LISTED} more" if len(numbered) > _MOST_LISTED else "")


def choose_table(contents: Contents, options: ReadOptions) -> RawTable:
    everything = list(enumerate(contents.tables, 1))
    numbered = _on_sheet(contents, everything, options.sheet)
    if options.table and ALL_TABLES not in options.table:
        return _join(_by_number(numbered, options.table))
    if len(numbered) == 1:
        return numbered[0][1]
    candidates = [_Candidate(number, table, options) for number, table in numbered]
    best = max(candidates, key=lambda each: (each.standing, each.rows))
    # A list of the largest losses may be longer than a year's sheet, but is never most of the file.
    if larger := [
        each
        for each in candidates
        if each.standing[:4] == best.standing[:4] and each.rows > 3 * best.rows and best.share_within(each) > 0.8
    ]:
        best = larger[0]
    if options.table:
        chosen = [
            each
            for each in candidates
            if each.table.header_key == best.table.header_key and each.standing[1] == best.standing[1]
        ]
    else:
        chosen = _with_continuations(
            best, [each for each in candidates if each is not best and each.standing == best.standing]
        )
    table = _join([(each.number, each.table) for each in chosen])
    rest = [each for each in candidates if each not in chosen and len(each.pair) == 2]
    if hidden := [each.table.heading for each in rest if each.table.sheet.hidden]:
        table = replace(table, notes=(*table.notes, f"Hidden sheets were not read: {quoted(hidden)}."))
    if shown := [(each.number, each.table) for each in rest if not each.table.sheet.hidden]:
        read = describe([(each.number, each.table) for each in chosen])
        warning = f"Only table {read} was read, and not table {describe(shown)}. Choose the table if that is wrong."
        table = replace(table, warnings=(*table.warnings, warning))
    return table


def _on_sheet(
    contents: Contents, numbered: list[tuple[int, RawTable]], wanted: str | None
) -> list[tuple[int, RawTable]]:
    if wanted is None:
        return numbered
    if not contents.sheets:
        raise ChoiceNeededError(
            f"Sheet '{wanted}' was asked for, but this is a text file, which has none. Leave the sheet out.", "sheet"
        )
    if comparable(wanted) not in map(comparable, contents.sheets):
        raise ChoiceNeededError(f"There is no sheet '{wanted}'. Choose from {quoted(contents.sheets)}.", "sheet")
    found = [(number, table) for number, table in numbered if comparable(table.sheet.name or "") == comparable(wanted)]
    if not found:
        raise ChoiceNeededError(f"Sheet '{wanted}' has no rows of losses. Choose another sheet.", "sheet")
    return found


def _by_number(numbered: list[tuple[int, RawTable]], wanted: Sequence[str]) -> list[tuple[int, RawTable]]:
    if unknown := [each for each in wanted if each not in {str(number) for number, _ in numbered}]:
        raise ChoiceNeededError(
            f"There is no table {quoted(unknown)}. Choose from {describe(numbered)}; or {ALL_TABLES}.", "table"
        )
    return [(number, table) for number, table in numbered if str(number) in wanted]


def _join(numbered: list[tuple[int, RawTable]]) -> RawTable:
    tables = [table for _, table in numbered]
    if len(tables) == 1:
        return tables[0]
    if len({table.header_key for table in tables}) > 1:
        raise ChoiceNeededError(
            f"Tables {describe(numbered)} have different headers, and cannot be joined. Choose one.", "table"
        )
    table = joined(tables)
    return replace(table, notes=(*table.notes, f"Tables that share a header were joined: {describe(numbered)}."))


def _with_continuations(best: _Candidate, peers: list[_Candidate]) -> list[_Candidate]:
    peers = [each for each in peers if each.share_within(best) < 0.8]  # copies and extracts add nothing
    kin = [each for each in peers if each.table.header_key == best.table.header_key]
    chosen = sorted([best, *kin], key=lambda each: each.number)
    rivals = [each for each in peers if each not in kin and 2 * each.rows >= sum(each.rows for each in chosen)]
    if rivals or (kin and not _continue_one_another(chosen, best)):
        listed = [(each.number, each.table) for each in sorted([*chosen, *rivals], key=lambda each: each.number)]
        joining = f", or join those that share a header with '{ALL_TABLES}'" if kin else ""
        raise ChoiceNeededError(
            f"Several tables could hold the losses: {describe(listed)}. Choose the table{joining}.", "table"
        )
    return chosen


def _continue_one_another(tables: list[_Candidate], best: _Candidate) -> bool:
    spans = sorted((each.years.min(), each.years.max()) for each in tables)
    if all(earlier[1] < later[0] for earlier, later in itertools.pairwise(spans)):
        return True
    headings = {each.table.heading for each in tables}
    pages = (
        len(tables) > 2
        and len({each.table.heading for each in tables[1:]}) == 1
        and len({each.table.sheet.name for each in tables}) == 1
    )
    periods = len(headings) == len(tables) and all(names.says(heading, _PERIOD) for heading in headings)
    return (pages or periods) and all(each.share_within(best) < 0.2 for each in tables if each is not best)
