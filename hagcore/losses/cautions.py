"""Signs that a file which reads cleanly may still mislead."""

import datetime

import numpy as np

from hagcore.arrays import Floats, Ints
from hagcore.formatting import number
from hagcore.losses.period import Period
from hagcore.losses.stamps import is_placeholder

_FEWEST_TO_REPEAT = 16
_LONG_GAP_YEARS = 5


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
    seen = np.flatnonzero(counts)
    if seen.size > 1 and (gap := np.diff(seen).max() - 1) >= _LONG_GAP_YEARS and np.median(counts[seen]) >= 3:
        start = first_year + seen[np.diff(seen).argmax()] + 1
        found.append(
            f"No row is dated from {start} to {start + gap - 1}, and those years count as zeros. If a date is "
            "mistyped or records are missing, narrow the years."
        )
    if period.end // 10_000 > datetime.date.today().year:
        found.append(f"The years run to {last_year}, which is in the future. If a date is mistyped, narrow the years.")
    return found


def trends(years: Ints, amounts: Floats, first_year: int, exposure: Floats, sized: bool) -> list[str]:
    """`sized` says that the exposure holds the size of the business."""
    counts = np.bincount(years - first_year, minlength=exposure.size)
    advice = "consider" if sized else "if the business changed in size, give its yearly exposure, or else consider"
    log_sums = np.bincount(years - first_year, np.log(amounts), exposure.size)
    typical = np.exp(log_sums[counts > 0] / counts[counts > 0])
    found = []
    for series, what, remedy in (
        (
            counts[exposure > 0] / exposure[exposure > 0],
            "number of losses for each unit of exposure" if sized else "number of losses a year",
            f"The models have no trend and will read it as stress; {advice} a later first year.",
        ),
        (
            typical,
            "typical loss",
            "The models have no trend; consider adjusting for inflation, or a later first year.",
        ),
    ):
        third = series.size // 3
        if third < 2:
            continue
        rises = np.sign(series[None, :] - series[:, None])[np.triu_indices(series.size, 1)].mean()  # Kendall's tau
        ratio = (series[-third:].mean() + 1e-300) / (series[:third].mean() + 1e-300)
        if abs(rises) > 0.55 and not 0.5 < ratio < 2:
            size = f", to {number(ratio)} times that of the first third" if 1e-3 < ratio < 1e3 else ""
            found.append(
                f"There is a strong trend: the {what} {'rises' if rises > 0 else 'falls'} steadily{size}. {remedy}"
            )
    return found
