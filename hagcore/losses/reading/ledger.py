"""Which rows of a table are still in, why each of the others left, and what that did to the total."""

from dataclasses import dataclass, field

import numpy as np

from hagcore.arrays import Floats, Ints
from hagcore.formatting import counted
from hagcore.losses.data import SkippedRow
from hagcore.losses.events.reconciliation import Action, Adjustment, Reconciliation
from hagcore.losses.reading.table import RawTable

_LONGEST_ROW_TEXT = 200
_MOST_LINES_NAMED = 5
# Skipping for these reasons may lose a real loss, so the user is warned.
_WORRYING = {
    "error cell": "An error cell may hide a large loss: mend it in the workbook.",
    "formula with no saved value": "Such formulas may hide large losses: open the workbook in a "
    "spreadsheet and save it.",
    **dict.fromkeys(
        (
            "more cells than the header",
            "no date",
            "unreadable date",
            "placeholder date",
            "unreadable amount",
            "unreadable recovery",
            "total row",
        ),
        "Check the skipped rows, and mend any that is a real loss.",
    ),
}


@dataclass
class Ledger:
    """`values` is each row's amount as it now stands, or NaN."""

    table: RawTable
    kept: np.ndarray
    values: Floats
    skipped: dict[str, Ints] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    adjustments: dict[str, Adjustment] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self._opening = (
            int(np.count_nonzero(self.kept)),
            float(self.values.sum(where=self.kept & ~np.isnan(self.values))),
        )

    def _record(self, name: str, rows: int, amount: float, moved: float = 0.0) -> None:
        so_far = self.adjustments.get(name, Adjustment(name, 0, 0.0))
        self.adjustments[name] = Adjustment(name, so_far.rows + rows, so_far.amount + amount, so_far.moved + moved)

    def reconciliation(self, actions: tuple[Action, ...]) -> Reconciliation:
        return Reconciliation(*self._opening, tuple(self.adjustments.values()), actions)

    def set_aside(self, rows: np.ndarray, name: str) -> int:
        """Take rows out, with their amounts, and return their number. They are counted but not listed."""
        leaving = np.flatnonzero(rows & self.kept)
        if leaving.size:
            self._record(name, -leaving.size, -float(np.nansum(self.values[leaving])))
            self.kept[leaving] = False
        return leaving.size

    def fold(self, rows: np.ndarray, name: str) -> None:
        """Take rows out whose amounts go into other rows, so that the total stays."""
        if count := int(np.count_nonzero(rows)):
            self._record(name, -count, 0.0, float(self.values[rows].sum()))
            self.kept &= ~rows

    def revalue(self, values: Floats, name: str) -> None:
        self._record(name, 0, float(np.nansum(values - self.values, where=self.kept)))
        self.values = values

    def skip(self, rows: np.ndarray, reason: str) -> None:
        if rows.any() and (leaving := np.flatnonzero(rows & self.kept)).size:
            self.skipped[reason] = np.union1d(self.rows(reason), leaving) if reason in self.skipped else leaving
            self.set_aside(rows, f"Skipped: {reason}")

    def rows(self, reason: str) -> Ints:
        return self.skipped.get(reason, np.zeros(0, np.int64))

    def leave_out(self, rows: np.ndarray, why: str) -> None:
        """For rows that the user chose to exclude, which are counted but not listed."""
        if leaving := self.set_aside(rows, f"Left out {why}"):
            self.notes.append(f"Rows left out {why}: {leaving:,}.")

    def lines(self, rows: Ints) -> str:
        """Such as `2 rows, on lines 5, 9`."""
        shown = ", ".join(map(str, self.table.lines[rows[:_MOST_LINES_NAMED]]))
        more = " and more" if rows.size > _MOST_LINES_NAMED else ""
        return f"{counted(rows.size, 'row')}, on line{'s' if rows.size > 1 else ''} {shown}{more}"

    def skipped_rows(self) -> tuple[SkippedRow, ...]:
        found = [
            (row, SkippedRow(line, reason, text))
            for reason, rows in self.skipped.items()
            for row, line, text in zip(
                rows.tolist(),
                self.table.lines[rows].tolist(),
                self.table.row_texts(rows, _LONGEST_ROW_TEXT),
                strict=True,
            )
        ]
        return tuple(skipped for _, skipped in sorted(found, key=lambda pair: pair[0]))

    def warnings(self) -> list[str]:
        return [
            f"Skipped for '{reason}': {self.lines(rows)}. {_WORRYING[reason]}"
            for reason, rows in self.skipped.items()
            if reason in _WORRYING
        ]
