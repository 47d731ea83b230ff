"""What a user may tell the reader, and the question that it asks when it will not guess."""

import codecs
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, Literal, get_args

from hagcore.errors import InputError
from hagcore.setting import setting

DecimalMark = Literal["point", "comma"]
DateOrder = Literal["year-first", "day-first", "month-first"]
DayZero = Literal["excel", "excel-1904", "sas", "unix", "gregorian", "buddhist"]
LossSign = Literal["positive", "negative", "either"]
HiddenRows = Literal["keep", "skip"]
BlankDates = Literal["skip", "as-above"]
BlankCells = Literal["keep", "as-above"]
RowsAre = Literal["losses"]
Repeats = Literal["parts", "total", "latest", "separate"]
RowTypes = Literal["gross", "net", "ignore"]

DATE_ORDERS: tuple[DateOrder, ...] = get_args(DateOrder)
# The options that take one of a few words.
CHOICES: dict[str, tuple[str, ...]] = {
    "decimal": get_args(DecimalMark),
    "date_order": DATE_ORDERS,
    "day_zero": get_args(DayZero),
    "blank_dates": get_args(BlankDates),
    "blank_cells": get_args(BlankCells),
    "loss_sign": get_args(LossSign),
    "hidden_rows": get_args(HiddenRows),
    "rows_are": get_args(RowsAre),
    "repeats": get_args(Repeats),
    "row_types": get_args(RowTypes),
}
ALL_TABLES = "all"
WITH_THE_DATA = "data"
LONGEST_UNIT = 20
# Python lists these among its text encodings, but no file is saved in them.
_NOT_FOR_FILES = ("idna", "punycode", "undefined", "unicode-escape", "raw-unicode-escape")


_reading = partial(setting, section="reading", effect="data", cause="revised past losses")
_years = partial(_reading, section="years")
_cells = partial(_reading, section="cells", cause="cells")


@dataclass(frozen=True)
class ReadOptions:
    """How a loss file is read. None leaves a choice to the reader."""

    date_column: str | None = _reading(None, "The column of dates. Proposed if left out.")
    amount_column: str | None = _reading(
        None, "The column of amounts. Proposed if left out.", replaces=("added_columns",)
    )
    sheet: str | None = _reading(None, "The sheet of a workbook. Found if left out.")
    from_year: int | None = _years(None, "The first year observed.")
    to_year: int | None = _years(None, "The last year observed.", is_carried=False)
    where: tuple[tuple[str, str], ...] = _reading(
        (), "Keep matching rows only. Values of one column are alternatives.", metavar="COLUMN=VALUE"
    )
    recovery_column: str | None = _reading(None, "Subtract this column from the amount.")
    event_column: str | None = _reading(None, "The column of event IDs, whose rows are summed. Found if left out.")
    inflation: float = _reading(0.0, "A yearly rate, such as 0.03.", cause="settings")
    decimal: DecimalMark | None = _reading(None, "The decimal mark, where it is unclear.")
    date_order: DateOrder | None = _reading(None, "The order of a date's parts, where it is unclear.")
    encoding: str | None = _reading(None, "The encoding of a text file, such as cp1252.")
    table: tuple[str, ...] = _reading((), "Which of several tables to read; more than one are joined.", metavar="N|all")
    rate: tuple[tuple[str, float], ...] = _reading(
        (), "The worth of another currency or unit, such as 0.92 for USD.", metavar="LABEL=WORTH"
    )
    day_zero: DayZero | None = _reading(
        None, "The system of dates that are bare numbers, or the era of two-digit years."
    )
    blank_dates: BlankDates | None = _reading(None, "Whether a row with no date takes the one above.")
    loss_sign: LossSign | None = _reading(None, "Which amounts are losses.")
    hidden_rows: HiddenRows | None = _reading(None, "A workbook's hidden rows. Kept, with a warning, if left out.")
    rows_are: RowsAre | None = _reading(None, "Confirms that rows which look like totals are single losses.")
    observed_from: str | None = _years(
        None, "The first day observed. Found from the dates if left out.", metavar="DATE"
    )
    as_of: str | None = _years(
        None, "The last day observed. Found from the dates if left out.", metavar="DATE", is_carried=False
    )
    year_end: str | None = _years(
        None,
        "The month in which fiscal years end, or data to end them with the data.",
        metavar="MONTH|data",
        cause="settings",
    )
    unit: str | None = _reading(
        None,
        "The unit of the amounts, such as 'DKK m'. From the header if left out.",
        effect="presentation",
        cause=None,
    )
    cell_column: tuple[str, ...] = _cells((), "Fit a bank of cells, by one column or two.", metavar="COLUMN")
    blank_cells: BlankCells | None = _cells(None, "Whether a row with no cell takes the label above.")
    added_columns: tuple[str, ...] = _reading((), "Further columns that are added to the amount.", has_flag=False)
    repeats: Repeats | None = _reading(
        None,
        "What rows that share an event ID are: parts to add up, a repeated total, versions of which the latest counts, "
        "or separate losses. Found if left out.",
    )
    row_types: RowTypes | None = _reading(
        None,
        "Rows typed as recoveries are set aside for gross losses, or subtracted for net ones. ignore takes every row "
        "as a loss, near misses and cancelled ones too.",
    )

    def __post_init__(self) -> None:
        if not -0.5 <= self.inflation <= 0.5:
            raise InputError(
                f"Inflation is {self.inflation:g} a year. Give it as a fraction from -0.5 to 0.5, such as 0.03."
            )
        for name, allowed in CHOICES.items():
            if (value := getattr(self, name)) not in (None, *allowed):
                raise InputError(f"'{value}' is not one of {', '.join(allowed)}. Choose one of those.")
        for label, rate in self.rate:
            if not 1e-15 <= rate <= 1e15:
                raise InputError(f"The rate of '{label}' is {rate:g}. Give what one is worth, above zero.")
        for year in (self.from_year, self.to_year):
            if year is not None and not 0 < year < 10_000:
                raise InputError(f"{year} is not a year. Write it with four digits, such as 2015.")
        if len(self.cell_column) > 2:
            raise InputError("Cells come from one column or two. Leave the others out.")
        if self.unit and len(self.unit) > LONGEST_UNIT:
            raise InputError(f"The unit has over {LONGEST_UNIT} characters. Shorten it, as in 'DKK m'.")
        if self.encoding and not _is_file_encoding(self.encoding):
            raise InputError(f"There is no text encoding '{self.encoding}' for files. Try utf-8 or cp1252.")


def _is_file_encoding(name: str) -> bool:
    try:
        b"a".decode(name, "ignore")
        return codecs.lookup(name).name not in _NOT_FOR_FILES
    except (LookupError, ValueError):
        return False


class ChoiceNeededError(InputError):
    """The file can be read in more than one way. `option` names the field of `ReadOptions` that settles it."""

    def __init__(self, message: str, option: str) -> None:
        super().__init__(message)
        self.option = option


def amount_options(columns: Sequence[str]) -> dict[str, Any]:
    """The fields of `ReadOptions` for a loss that is the sum of these columns."""
    return {"amount_column": next(iter(columns), None), "added_columns": tuple(columns[1:])}


def quoted(names: Sequence[str], most: int = 15) -> str:
    """Names from a file for a message, each cut to a readable length."""
    shown = [f"'{name[:60]}'" for name in names[:most]]
    return ", ".join(shown) + (f" and {len(names) - most} more" if len(names) > most else "")


def comparable(text: str) -> str:
    return " ".join(text.casefold().split())
