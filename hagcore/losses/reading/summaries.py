"""Tables whose rows are totals for a period, which would pass for a few huge losses."""

import numpy as np

from hagcore.arrays import Ints
from hagcore.losses.options import ChoiceNeededError, ReadOptions
from hagcore.losses.reading import names
from hagcore.losses.reading.names import says
from hagcore.losses.reading.profile import Profile
from hagcore.losses.reading.table import RawTable

_FEWEST_PERIODS = 3
_LARGEST_SUMMARY = 50_000


def _fills_a_grid(stamps: Ints, rows: Ints, columns: dict[str, Profile]) -> bool:
    """Whether each period has exactly one row, or one for each value of another column."""
    periods, counts = np.unique(stamps, return_counts=True)
    if counts.max() == 1:
        return True
    for each in columns.values():
        if not each.is_numeric and 1 < len(set(each.sample)) <= 2 * counts.max():
            labels = each.column.cells.take(rows).to_pylist()
            if len(set(zip(stamps.tolist(), labels, strict=True))) == rows.size > 0.8 * periods.size * len(set(labels)):
                return True
    return False


def check_single_losses(
    table: RawTable, columns: dict[str, Profile], amount: str, stamps: Ints, rows: Ints, options: ReadOptions
) -> list[str]:
    """Asks where the rows are most likely totals, and warns where they may be. `stamps` are those of `rows`."""
    if options.rows_are or not _FEWEST_PERIODS <= rows.size <= _LARGEST_SUMMARY:
        return []
    days = stamps % 100
    periods = np.unique(stamps)
    # A period is a year, a month or a quarter, or one nominal day at either end of it.
    if periods.size < _FEWEST_PERIODS or not (np.all(days <= 1) or np.all(days >= 28)):
        return []
    steps = np.diff(periods // 10_000 * 12 + periods // 100 % 100)
    if np.mean(steps == np.median(steps)) < 0.7:
        return []
    counts = [
        each.name
        for each in columns.values()
        if says(each.name, names.LOSS_COUNT) and each.is_whole and np.median(each.numbers) > 1 and not each.counts_up
    ]
    regular = _fills_a_grid(stamps, rows, columns)
    by_year = np.unique(stamps % 10_000).size == 1
    kind = "yearly totals" if by_year else "totals for each month or quarter"
    named = [
        name for name in (amount, table.title) if says(name, names.SUMMED if name == amount else names.OTHER_TABLE)
    ]
    if (counts and by_year) or (regular and (counts or named)):
        evidence = (
            f"'{counts[0]}' counts several losses in a row" if counts else f"each period has one under '{named[0]}'"
        )
        raise ChoiceNeededError(
            f"The rows look like {kind}: {evidence}. The models need single losses, and totals would "
            f"misstate the tail. "
            "Export one loss a row, or say that the rows are losses.",
            "rows_are",
        )
    if regular and periods.size > _FEWEST_PERIODS + 1 and (by_year or periods.size > 12):
        return [
            f"Every period has the same rows, so they look like {kind}. If they are, the figures are wrong: "
            f"export one loss a row."
        ]
    return []
