"""A date as the number YYYYMMDD, with 00 for a month or day that is not known, and 0 if it cannot be read."""

import datetime as dt
import re

import numpy as np

from hagcore.arrays import Ints

EARLIEST_YEAR = 1800
LATEST_YEAR = 2400
# What databases and spreadsheets write for no date.
PLACEHOLDERS = (
    19700101,
    19600101,
    19000101,
    18991230,
    18991231,
    19010101,
    19040101,
    20991231,
    99991231,
    10101,
    17530101,
)


def is_placeholder(stamps: Ints) -> np.ndarray:
    low = stamps.min(initial=10**8)
    high = stamps.max(initial=0)
    found = np.zeros(stamps.size, bool)
    for stamp in (each for each in PLACEHOLDERS if low <= each <= high):
        found |= stamps == stamp
    return found


def lone_placeholders(stamps: Ints) -> np.ndarray:
    """Dates such as 1970-01-01 that lie outside the years of all the others, and so stand for no date."""
    suspect = is_placeholder(stamps)
    if not suspect.any() or not (real := stamps[~suspect & (stamps > 0)] // 10_000).size:
        return suspect
    return suspect & ((stamps // 10_000 < real.min() - 1) | (stamps // 10_000 > real.max() + 1))


def date_of(stamp: int) -> dt.date:
    return dt.date(stamp // 10_000, stamp // 100 % 100, stamp % 100)


def stamp_of_date(date: dt.date) -> int:
    return date.year * 10_000 + date.month * 100 + date.day


def stamp_text(stamp: int) -> str:
    """`2024-03-31`, without the parts that are not known."""
    return "-".join(f"{part:02}" for part in (stamp // 10_000, stamp // 100 % 100, stamp % 100) if part)


def stamp_of_text(text: str) -> int:
    """The inverse of `stamp_text`, or 0 for other text."""
    if not (parts := re.fullmatch(r"(\d{4})(?:-(\d\d)(?:-(\d\d))?)?", text)):
        return 0
    return int("".join(parts.groups("00")))
