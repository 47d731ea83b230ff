"""The records that some fields of a specification hold."""

from dataclasses import dataclass

from hagcore.errors import InputError
from hagcore.losses.exposure import Exposure
from hagcore.losses.options import quoted
from hagcore.losses.single import LeftOut, Loss
from hagcore.losses.stamps import stamp_of_text, stamp_text


@dataclass(frozen=True)
class Exclusion:
    """A loss to leave out, with the user's reason.

    A user names its `line` or its `event` ID. A later file has it on another line, and is searched by the ID, or else
    by `date` and `amount`. `copies_kept` counts its duplicates that stay in: once the file has no more than those, the
    duplicate was corrected at source.
    """

    reason: str
    line: int = 0
    event: str = ""
    date: str = ""
    amount: float | None = None
    cell: str = ""
    copies_kept: int = 0

    def __post_init__(self) -> None:
        LeftOut(self.loss, self.reason)
        if not (self.line or self.event or self.date):
            raise InputError("A loss to leave out needs its line or its event. Give one.")
        if (self.date or self.amount is not None) and not (self.loss.stamp and self.amount):
            raise InputError(
                f"The loss on line {self.line} has the date {quoted([self.date])} and the amount {self.amount}. Give "
                "both, the date as 2024-03-31, or neither."
            )

    @classmethod
    def of(cls, loss: Loss, reason: str, copies_kept: int = 0) -> "Exclusion":
        amount = float(f"{loss.amount:.13g}")  # taking inflation out again leaves noise in the last digits
        return cls(reason, loss.line, loss.event, stamp_text(loss.stamp), amount, loss.cell, copies_kept)

    @property
    def loss(self) -> Loss:
        return Loss(self.line, stamp_of_text(self.date), self.amount or 0.0, self.cell, self.event)


@dataclass(frozen=True)
class CellExposure:
    """The size of the business in each year. With no `cell` it is the whole bank's."""

    sizes: Exposure
    cell: str = ""


@dataclass(frozen=True)
class MadeFor:
    """The loss file that a specification was last used with. It shows what is new about another file.

    `cells` include those that were merged away. `large_loss` is the median of the ten largest, to three digits.
    """

    sha256: str
    last_year: int
    last_day: str
    large_loss: float
    unit: str = ""
    cells: tuple[str, ...] = ()
    business_indicator: float | None = None

    def __post_init__(self) -> None:
        if not self.large_loss > 0:
            raise InputError(f"large_loss is {self.large_loss:g}. Set it above zero.")
