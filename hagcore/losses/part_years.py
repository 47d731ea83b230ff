"""Whether the dates of a file's first or last year show that it was observed in part."""

from dataclasses import dataclass

import numpy as np

from hagcore.arrays import Ints

# The chances of so long a bare stretch in a whole year, below which a cut is clear, and worth a warning.
_CLEAR = 0.003
_POSSIBLE = 0.1
# A year's rate is taken to vary about the usual one as a gamma variable of this shape.
_RATE_SHAPE = 2.0
_NEAR_YEARS = 5
# Once a cut is known, less evidence places it within its month.
_MID_MONTH = 0.05
_LONGEST_LULL_DAYS = 4


@dataclass(frozen=True)
class Cut:
    """The last month observed, or the first. `day` is 0 unless the dates show that the cut fell within that month."""

    month: int
    day: int = 0
    clear: bool = False
    possible: bool = False


def _chance_of_a_bare_stretch(share_seen: float, rows: float, usual: float) -> float:
    weight = _RATE_SHAPE / max(usual, 0.5)
    return ((weight + share_seen) / (weight + 1)) ** (_RATE_SHAPE + rows)


def find_cut(stamps: Ints, later: bool, year_end: int = 12) -> Cut:
    """At the file's end, or at its start. Months are judged against the other years', so a quiet season is no cut."""
    first_year = int(stamps.min()) // 10_000
    tally = np.bincount(stamps - first_year * 10_000)
    dates = np.flatnonzero(tally)
    rows = tally[dates]
    months = dates // 100 % 100
    years = dates // 10_000 + (months > year_end)
    own = years == (years.max() if later else years.min())
    if not months[own].all():
        return Cut(12 if later else 1)
    # Dates by the quarter or the half year stand for all their months.
    known = months > 0
    step = next(step for step in (12, 6, 3, 1) if np.unique(months[known] % step).size == 1)
    # Two years' dates may fall in step by chance, unlike the middle months that stand for quarters and halves.
    labelled = step in (3, 6) and not np.any(dates % 100) and np.all(months[known] % 3 == 2)
    step = step if labelled or np.unique(years).size > 2 else 1
    edge = int(dates[own][-1 if later else 0])
    places = (months - year_end - 1) % 12
    place = (edge // 100 % 100 - year_end - 1) % 12 // step * step + (step - 1) * later
    month = (place + year_end) % 12 + 1
    seen = place + 1 if later else 12 - place
    others = known & ~own
    if seen == 12 or not others.any():
        return Cut(month)
    within = rows[others & (places <= place if later else places >= place)].sum()
    share = (within + seen) / (rows[others].sum() + 12)
    # Rows of one day are often one event, and so less evidence than their number.
    evidence = np.sqrt(np.bincount(years - years.min(), rows) * np.bincount(years - years.min()))
    evidence = evidence[::-1] if later else evidence
    near = float(np.median(evidence[1 : 1 + _NEAR_YEARS]))
    clear, possible = (
        _chance_of_a_bare_stretch(share, evidence[0], usual) < limit
        for usual, limit in ((near, _CLEAR), (max(near, float(np.median(evidence))), _POSSIBLE))
    )
    bare_days = 30 - edge % 100 if later else edge % 100 - 1
    daily = np.unique(dates[own] % 100).size > 7 and bare_days > _LONGEST_LULL_DAYS
    within_month = daily and (1 - bare_days / 30 / seen) ** np.count_nonzero(own) < _MID_MONTH
    return Cut(month, edge % 100 if within_month else 0, bool(clear), bool(possible and seen <= 9))
