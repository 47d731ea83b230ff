"""The whole file's losses as the accounts hold them, which the Basel loss component counts.

No filter or price adjustment touches them, and they go by the accounting date where the file has one.
"""

from dataclasses import dataclass, replace

import numpy as np

from hagcore.arrays import Floats, Ints
from hagcore.formatting import counted, listed
from hagcore.losses.part_years import find_cut

WINDOW_YEARS = 10


@dataclass(frozen=True)
class Rule:
    """One of Basel's rules for loss data, whether the file let it be applied, and how or why not."""

    name: str
    applied: bool
    finding: str


@dataclass(frozen=True, eq=False)
class BookedLosses:
    """Each event's net loss within the last ten years or fewer, in the file's unit."""

    first_year: int
    last_year: int
    amounts: Floats
    smallest: float
    rules: tuple[Rule, ...]

    @property
    def years(self) -> int:
        return self.last_year - self.first_year + 1

    def lacking(self, unrecorded: list[int]) -> "BookedLosses":
        """With a rule that is not met, if any of these years lies within the window."""
        if not (years := [str(year) for year in unrecorded if self.first_year <= year <= self.last_year]):
            return self
        finding = f"No loss was recorded in {listed(years)}, so the loss component is understated."
        return replace(self, rules=(*self.rules, Rule("Every year recorded", False, finding)))


@dataclass(frozen=True, eq=False)
class Bookings:
    """One entry for each row that is a booking. `events` numbers the events; `stamps` are YYYYMMDD."""

    stamps: Ints
    gross: Floats
    net: Floats
    events: Ints | None
    rules: tuple[Rule, ...]


def booked_losses(bookings: Bookings, from_year: int | None, to_year: int | None) -> BookedLosses:
    """`from_year` and `to_year` are the user's word on when losses were recorded."""
    years = bookings.stamps // 10_000
    earliest = int(years.min())
    latest = int(years.max())
    last = latest if to_year is None else to_year
    remarks = []
    if to_year is None and ((cut := find_cut(bookings.stamps, later=True)).clear or cut.possible):
        last -= 1
        remarks.append(f"{latest} is left out as a part year.")
    first = min(last, max(earliest if from_year is None else from_year, last - WINDOW_YEARS + 1))
    if first > max(earliest, last - WINDOW_YEARS + 1):
        remarks.append(f"The file has earlier rows, but the first year observed is set to {first}.")
    inside = (years >= first) & (years <= last)
    net = bookings.net[inside]
    amounts = net if bookings.events is None else np.bincount(bookings.events[inside], net)
    span = last - first + 1
    window = Rule(
        "Ten years of losses",
        span == WINDOW_YEARS,
        " ".join([f"The loss component rests on {counted(span, 'year')}, {first} to {last}.", *remarks]),
    )
    smallest = float(bookings.gross.min(where=bookings.gross > 0, initial=np.inf))
    return BookedLosses(first, last, amounts[amounts > 0].astype(float), smallest, (window, *bookings.rules))


def date_rule(accounting: str | None, usual: str, undated: int) -> Rule:
    name = "Dated by accounting"
    if accounting is None:
        return Rule(name, False, f"The file has no accounting date, so losses go by '{usual}'.")
    rest = f", but for {counted(undated, 'row')} without one, which go by '{usual}'" if undated else ""
    return Rule(name, not undated, f"Losses go by '{accounting}'{rest}.")


def recovery_rule(amount: str, is_net: bool, recoveries: list[str], unreadable: int, typed_by: str | None) -> Rule:
    """`recoveries` are columns of amounts. `typed_by` is the column that marks whole rows as recoveries."""
    name = "Net of recoveries"
    if recoveries or typed_by:
        rows = [f"the rows that are recoveries by '{typed_by}'"] if typed_by else []
        columns = listed([*(f"'{column}'" for column in recoveries), *rows])
        rest = (
            f" The recovery of {counted(unreadable, 'row')} cannot be read, and counts as none." if unreadable else ""
        )
        return Rule(
            name, not unreadable, f"'{amount}' less {columns}, taken as received when the loss was booked.{rest}"
        )
    if is_net:
        return Rule(name, True, f"'{amount}' is net by its name.")
    return Rule(
        name, False, f"The file has no recoveries, so '{amount}' is taken as net. If it is gross, that overstates."
    )


def event_rule(column: str | None) -> Rule:
    name = "Bookings summed by event"
    if column is None:
        return Rule(
            name,
            False,
            "The file has no event ID, so each row is one event, and only an exact reversal reduces one.",
        )
    return Rule(name, True, f"Rows that share '{column}' are one event, negative bookings included.")


def value_rule(amount: str, price_adjusted: bool) -> Rule:
    if price_adjusted:
        return Rule(
            "Booked values", False, f"By its name, '{amount}' is adjusted for prices. Choose the booked amount."
        )
    return Rule("Booked values", True, "No inflation is applied.")


def scope_rule(filtered: bool = False) -> Rule:
    if filtered:
        finding = (
            "This saved analysis holds the filtered rows only, so the loss component is too low. Read the file again."
        )
        return Rule("The whole bank", False, finding)
    return Rule("The whole bank", True, "Every row counts, whatever the filter. The file must cover the whole bank.")


def bare_losses(years: Ints, amounts: Floats, first: int, last: int, rules: tuple[Rule, ...]) -> BookedLosses:
    """For losses that come with no ledger: a simulated history, or a saved analysis of format 1."""
    return booked_losses(Bookings(years * 10_000, amounts, amounts, None, rules), first, last)
