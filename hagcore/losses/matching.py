"""Which losses of one reading of a register are in a later one.: by event ID, or else by date and amount."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np

from hagcore.arrays import Floats, Ints
from hagcore.losses.cells import cell_key
from hagcore.losses.data import LossData
from hagcore.losses.largest import has_digits
from hagcore.losses.single import Loss

Kind = Literal["added", "changed", "removed"]
News = Literal["new", "reported late", "revised", "removed"]

# IDs are trusted if so many of those in both readings have kept their date or their amount. Row numbers have not.
_CONFIRMED_SHARE = 0.6
_MOST_PAIRS_WEIGHED = 1_000_000


@dataclass(frozen=True)
class LossChange:
    """`is_late` marks an added loss that is dated within the time that the earlier reading had already observed."""

    before: Loss | None
    after: Loss | None
    is_late: bool = False

    @property
    def news(self) -> News:
        if self.kind == "added":
            return "reported late" if self.is_late else "new"
        return "revised" if self.kind == "changed" else "removed"

    @property
    def kind(self) -> Kind:
        return "added" if self.before is None else "removed" if self.after is None else "changed"

    @property
    def change(self) -> float:
        return (self.after.amount if self.after else 0.0) - (self.before.amount if self.before else 0.0)


@dataclass(frozen=True, eq=False)
class Matching:
    """`origins` has each new loss's row among the old ones, or -1. `same` marks those whose date and amount stand."""

    old: LossData
    new: LossData
    origins: Ints
    same: np.ndarray

    def changes(self) -> list[LossChange]:
        """The largest first. Another cell is a change only between two cells that both readings have."""
        old = self.old
        new = self.new
        old_cells, new_cells = _cell_numbers(old, new)
        former = old_cells[self.origins]
        moved = (former != new_cells) & np.isin(former, new_cells) & np.isin(new_cells, old_cells)
        # A date that lacks its day or month may be the last day of it.
        latest = new.stamps + np.where(new.stamps % 10_000 == 0, 1231, np.where(new.stamps % 100 == 0, 28, 0))
        is_late = (self.origins < 0) & (latest <= old.period.end)
        found = [
            LossChange(
                old.loss(self.origins[row]) if self.origins[row] >= 0 else None, new.loss(row), bool(is_late[row])
            )
            for row in np.flatnonzero(~self.same | moved)
        ]
        found += [LossChange(old.loss(row), None) for row in np.setdiff1d(np.arange(old.rows), self.origins)]
        return sorted(found, key=lambda each: -abs(each.change))


def _cell_numbers(old: LossData, new: LossData) -> tuple[Ints, Ints]:
    numbers = np.unique([cell_key(name) for name in (*old.cell_names, *new.cell_names)], return_inverse=True)[1]
    return numbers[old.cells], numbers[len(old.cell_names) + new.cells]


def _groups(old_keys: Floats, new_keys: Floats) -> Iterator[tuple[Ints, Ints]]:
    """The places, on each side, of the rows that share a key which both sides have."""
    groups = np.unique(np.vstack([old_keys, new_keys]), axis=0, return_inverse=True)[1].ravel()
    sides = np.split(groups, [len(old_keys)])
    shared = np.intersect1d(sides[0], sides[1])
    places = []
    for side in sides:
        order = np.argsort(side, kind="stable")
        bounds = (np.searchsorted(side[order], shared, end) for end in ("left", "right"))
        places.append([order[start:stop] for start, stop in zip(*bounds, strict=True)])
    return zip(*places, strict=True)


def _nearest(old_logs: Floats, new_logs: Floats) -> tuple[Ints, Ints]:
    """Pairs of like amounts. Where that would take too long, they go by rank."""
    count = min(old_logs.size, new_logs.size)
    if 1 < old_logs.size * new_logs.size <= _MOST_PAIRS_WEIGHED:
        from scipy.optimize import linear_sum_assignment  # slow to import

        return linear_sum_assignment(np.subtract.outer(old_logs, new_logs) ** 2)
    return np.argsort(-old_logs)[:count], np.argsort(-new_logs)[:count]


def _by_id(old: LossData, new: LossData, dates: list[Ints], amounts: list[Floats]) -> Ints | None:
    """Each new loss's row among the old ones, or -1. None unless both have IDs that stay with their events."""
    if not (old.event_ids and new.event_ids):
        return None
    origins = new.event_ids.rows_in(old.event_ids)
    found = origins >= 0
    confirmed = (dates[0][origins] == dates[1]) | (amounts[0][origins] == amounts[1])
    same_amounts = np.isin(amounts[1], amounts[0])
    # Where dates are years, shifted row numbers keep their date too. Amounts that stand on other rows give them away.
    has_moved = same_amounts & (amounts[0][origins] != amounts[1])
    is_trusted = found.any() and np.mean(confirmed[found] & ~has_moved[found]) >= _CONFIRMED_SHARE
    return origins if is_trusted else None


def match_losses(old: LossData, new: LossData) -> Matching:
    """Losses with the same ID pair first. Two with different IDs never pair, unless their date and amount are equal.

    Of the rest, equal losses pair; then the same unusual amount on another date; then other amounts on the same date.
    """
    has_days = all((each.stamps % 10_000).any() for each in (old, new))
    dates = [each.stamps if has_days else each.years for each in (old, new)]
    logs = [np.log(each.written) for each in (old, new)]
    amounts = [each.round(9) for each in logs]
    cells = _cell_numbers(old, new)
    by_id = _by_id(old, new, dates, amounts)
    origins = np.full(new.rows, -1) if by_id is None else by_id
    unnamed = (
        np.diff(old.event_ids.ends, prepend=0) == 0 if old.event_ids and by_id is not None else np.ones(old.rows, bool)
    )
    rounds = ((dates, amounts, cells), (dates, amounts), (amounts,), (dates, cells), (dates,))
    for number, keys in enumerate(rounds):
        left = (np.setdiff1d(np.arange(old.rows), origins), np.flatnonzero(origins < 0))
        if number > 1:  # these rounds guess, so they are only for earlier losses with no ID
            left = (left[0][unnamed[left[0]]], left[1])
        if keys[0] is amounts:
            left = (np.array([row for row in left[0] if has_digits(old.written[row], 6)], dtype=int), left[1])
        tables = [np.transpose([key[side][left[side]] for key in keys]) for side in (0, 1)]
        for old_places, new_places in _groups(*tables):
            old_rows = left[0][old_places]
            new_rows = left[1][new_places]
            old_picks, new_picks = _nearest(logs[0][old_rows], logs[1][new_rows])
            origins[new_rows[new_picks]] = old_rows[old_picks]
    same = (origins >= 0) & (dates[0][origins] == dates[1]) & (np.abs(logs[0][origins] - logs[1]) < 1e-8)
    return Matching(old, new, origins, same)
