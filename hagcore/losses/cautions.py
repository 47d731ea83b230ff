"""Signs that a file which reads cleanly may still mislead."""

import datetime

import numpy as np

from hagcore.arrays import Floats, Ints
from hagcore.losses.period import Period
from hagcore.losses.stamps import is_placeholder

_FEWEST_TO_REPEAT = 16


def repeated_rows(stamps: Ints, amounts: Floats) -> list[str]:
    """Single repeats are normal. Every row twice, or a run of eight rows that recurs, is a pasting slip."""
    if amounts.size < _FEWEST_TO_REPEAT:
        return []
    keys = amounts.view(np.uint64) * np.uint64(0x9E3779B97F4A7C15) + stamps.astype(np.uint64)
    keys ^= keys >> np.uint64(29)
    ordered = np.sort(keys)
    repeats = ordered[1:][ordered[1:] == ordered[:-1]]
    repeated, extra_copies = np.unique(repeats, return_counts=True)
    doubled = np.sum(extra_copies % 2) > 0.9 * (keys.size - repeats.size)
    if doubled or _run_recurs(keys, repeated):
        return [
            f"{repeats.size:,} rows repeat the date and amount of another, in a pattern that suggests "
            "data pasted twice. All were kept; remove the copies from the file if they are not separate losses."
        ]
    return []


def _run_recurs(keys: np.ndarray, repeated: np.ndarray) -> bool:
    """Whether eight different rows in a row come again. A table of leading bits first rules that out cheaply."""
    seen = np.zeros(2**20, dtype=bool)
    shift = np.uint64(44)
    seen[repeated >> shift] = True
    suspects = np.flatnonzero(seen[(keys >> shift).view(np.int64)])
    if not np.any(suspects[7:] - suspects[:-7] == 7):
        return False
    runs = keys[np.concatenate([[True], keys[1:] != keys[:-1]])]
    for half in (1, 2, 4):  # each pass doubles the length of the runs that are hashed
        runs = runs[:-half] * np.uint64(1_000_003**half % 2**64) + runs[half:]
    runs.sort()
    return bool(np.any(runs[1:] == runs[:-1]))


def date_cautions(stamps: Ints, period: Period) -> list[str]:
    """`stamps` are those of all dated rows in the window, usable or not."""
    years = period.years_of(stamps)
    first_year = period.first_year
    last_year = period.last_year
    found = []
    counts = np.bincount(years - first_year, minlength=last_year - first_year + 1)
    if (placeholders := int(is_placeholder(stamps).sum())) > max(2, counts.mean() / 50):
        found.append(f"{placeholders:,} rows have a date such as 1970-01-01, often a placeholder. They were kept.")
    if period.end // 10_000 > datetime.date.today().year:
        found.append(f"The years run to {last_year}, which is in the future. If a date is mistyped, narrow the years.")
    return found
