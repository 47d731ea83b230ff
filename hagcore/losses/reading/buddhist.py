"""Years of the Buddhist era, as Thailand writes them: 2558, or 58, is 2015."""

import calendar
import datetime
import re

from hagcore.arrays import Ints
from hagcore.losses.options import ChoiceNeededError, DayZero
from hagcore.losses.reading.dates import readings

_ERA = 543
# From a two-digit year that was read in the 1900s.
_SHIFT = 2500 - _ERA - 1900
_FULL_YEAR = re.compile(r"(?<!\d)25[3-9]\d(?=\d{4}$|\D|$)", re.ASCII)
_THAI = re.compile(r"(?i)[\u0e00-\u0e7f]|(?<![a-z])(?:thb|baht)(?![a-z])")
_SHARE_IN_DOUBT = 0.3
_SHARE_MISTYPED = 0.02


def looks_thai(texts: list[str]) -> bool:
    return any(map(_THAI.search, texts))


def with_gregorian_years(texts: list[str]) -> list[str] | None:
    """None unless nearly every cell has a year such as 2558."""
    if not any(map(_FULL_YEAR.search, texts[:20])):
        return None
    dated = [text for text in texts if any(map(str.isdecimal, text))]
    if sum(bool(_FULL_YEAR.search(text)) for text in dated) < 0.9 * len(dated):
        return None
    return [_FULL_YEAR.sub(lambda year: str(int(year[0]) - _ERA), text) for text in texts]


def are_buddhist(years: Ints, weights: Ints, column: str, chosen: DayZero | None, thai: bool) -> bool:
    """Of two-digit years. They are in doubt if they lie long ago, and would be recent in the Buddhist era."""
    if chosen in ("buddhist", "gregorian"):
        return chosen == "buddhist"
    old = years < 2000
    fits = years + _SHIFT <= datetime.date.today().year + 1
    if weights[fits].sum() <= _SHARE_IN_DOUBT * weights.sum():
        return False
    if weights[old & ~fits].sum() > _SHARE_MISTYPED * weights.sum():
        return False
    if thai or chosen:  # whoever names a day zero has said that the calendar is the usual one
        return thai
    first, last = years[fits].min(), years[fits].max()
    raise ChoiceNeededError(
        f"The two-digit years in '{column}' can be {first} to {last}, or in the Buddhist era {first + _SHIFT} to "
        f"{last + _SHIFT}. Say whether the years are gregorian or buddhist.",
        "day_zero",
    )


def shifted(stamp: int, text: str) -> int:
    """A date with a two-digit year, read as Buddhist. The leap day 29/02/59 was no date in 1959."""
    if not stamp and "29" in text:
        eve = max(readings(text.replace("29", "28", 1)))
        stamp = eve + 1 if eve % 10_000 == 228 else 0
    if not 0 < stamp < 20_000_000:
        return stamp
    stamp += 10_000 * _SHIFT
    return 0 if stamp % 10_000 == 229 and not calendar.isleap(stamp // 10_000) else stamp
