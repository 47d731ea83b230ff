"""What a user may tell the reader, and the question that it asks when it will not guess."""

import codecs
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal, get_args

from hagcore.errors import InputError

DecimalMark = Literal["point", "comma"]
DateOrder = Literal["year-first", "day-first", "month-first"]
DayZero = Literal["excel", "excel-1904", "sas", "unix"]
LossSign = Literal["positive", "negative", "either"]
HiddenRows = Literal["keep", "skip"]
BlankDates = Literal["skip", "as-above"]
BlankCells = Literal["keep", "as-above"]
RowsAre = Literal["losses"]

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
}
ALL_TABLES = "all"
WITH_THE_DATA = "data"
LONGEST_UNIT = 20
# Python lists these among its text encodings, but no file is saved in them.
_NOT_FOR_FILES = ("idna", "punycode", "undefined", "unicode-escape", "raw-unicode-escape")


@dataclass(frozen=True)
class ReadOptions:
    """None leaves a choice to the reader. Conditions in `where` on one column are alternatives.

    `table` holds the numbers of the tables to join, or `all`. `rate` pairs a currency or unit with its worth.
    `added_columns` hold further parts of each loss, beside the `amount_column`.
    """

    date_column: str | None = None
    amount_column: str | None = None
    sheet: str | None = None
    from_year: int | None = None
    to_year: int | None = None
    where: tuple[tuple[str, str], ...] = ()
    recovery_column: str | None = None
    event_column: str | None = None
    inflation: float = 0.0
    decimal: DecimalMark | None = None
    date_order: DateOrder | None = None
    encoding: str | None = None
    table: tuple[str, ...] = ()
    rate: tuple[tuple[str, float], ...] = ()
    day_zero: DayZero | None = None
    blank_dates: BlankDates | None = None
    loss_sign: LossSign | None = None
    hidden_rows: HiddenRows | None = None
    rows_are: RowsAre | None = None
    observed_from: str | None = None
    as_of: str | None = None
    year_end: str | None = None
    unit: str | None = None
    cell_column: tuple[str, ...] = ()
    blank_cells: BlankCells | None = None
    added_columns: tuple[str, ...] = ()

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
