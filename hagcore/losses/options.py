"""What a user may tell the reader, the question it asks when it will not guess, and its limits."""

import codecs
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from hagcore.errors import InputError

DecimalMark = Literal["point", "comma"]
DateOrder = Literal["day-first", "month-first", "year-first"]

DECIMAL_MARKS: tuple[DecimalMark, ...] = ("point", "comma")
DATE_ORDERS: tuple[DateOrder, ...] = ("year-first", "day-first", "month-first")
MAX_BYTES = 200 * 2**20
MAX_UNPACKED_BYTES = 500 * 2**20
MAX_ROWS = 2_000_000
MAX_COLUMNS = 1_000


@dataclass(frozen=True)
class ReadOptions:
    """None leaves a choice to the reader. Conditions in `where` on one column are alternatives."""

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

    def __post_init__(self) -> None:
        if not -0.5 <= self.inflation <= 0.5:
            raise InputError(
                f"Inflation is {self.inflation:g} a year. Give it as a fraction from -0.5 to 0.5, such as 0.03."
            )
        for value, allowed in ((self.decimal, DECIMAL_MARKS), (self.date_order, DATE_ORDERS)):
            if value not in (None, *allowed):
                raise InputError(f"'{value}' is not one of {', '.join(allowed)}. Choose one of those.")
        try:
            if self.encoding:
                b"a".decode(codecs.lookup(self.encoding).name, "ignore")
        except LookupError:
            raise InputError(f"There is no text encoding '{self.encoding}'. Try utf-8 or cp1252.") from None


class ChoiceNeededError(InputError):
    """The file can be read in more than one way. `option` names the field of `ReadOptions` that settles it."""

    def __init__(self, message: str, option: str) -> None:
        super().__init__(message)
        self.option = option


def quoted(names: Sequence[str], most: int = 15) -> str:
    """Names from a file for a message, each cut to a readable length."""
    shown = [f"'{name[:60]}'" for name in names[:most]]
    return ", ".join(shown) + (f" and {len(names) - most} more" if len(names) > most else "")
