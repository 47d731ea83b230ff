"""Dates as people write them, with one order of day, month and year for a whole column."""

import datetime
import re
import unicodedata
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow.compute as pc

from hagcore.arrays import Ints
from hagcore.losses.amounts import matches
from hagcore.losses.options import DATE_ORDERS, ChoiceNeededError, DateOrder

# A date is the number YYYYMMDD, with 00 for a month or day that is not known, and 0 if it cannot be read.
EARLIEST_YEAR, LATEST_YEAR = 1800, 2400
PLACEHOLDERS = (
    19700101,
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
_MONTH_STEMS = (
    "jan ene gen", "feb fev", "mar maa mrz mrt mae", "apr abr avr", "may mai mag mei", "jun juin giu",
    "jul juil lug", "aug ago aou", "sep set", "oct okt ott out", "nov", "dec dez dic des",
)  # fmt: skip
_TIME = r"(?i)(?:T|,?\s+(?:at\s+)?)\d{1,2}:\d\d.*$|T\d{4,6}Z?$"
_FILLER = re.compile(r"(?<=\d)(?:st|nd|rd|th|er)\b|\b(?:of|de|fy|cy)(?![a-z])|^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*")
_QUARTER = re.compile(r"(?:[qh]([1-4])|([1-4])q)[-/ ']*(\d{4}|\d\d)|(\d{4})[-/ ]*[qh]([1-4])")
_ISO = re.compile(r"\d{4}-(?!00)\d\d-(?!00)\d\d", re.ASCII)
_USUAL = re.compile(r"(\d{1,4})([-/.])(\d\d?)\2(\d{1,4})", re.ASCII)
_SERIAL_ZERO = datetime.date(1899, 12, 30)
_LONGEST_DATE = 60
Readings = tuple[int, int, int]


@dataclass(frozen=True, eq=False)
class Dates:
    stamps: Ints
    years: Ints
    note: str | None


def _year(text: str) -> int:
    """A two-digit year is the latest such year that is not in the future."""
    if len(text) > 2:
        return int(text) if len(text) == 4 else 0
    now = datetime.date.today().year
    return now - (now - int(text)) % 100


def _stamp(year: int, month: int = 0, day: int = 0) -> int:
    stamp = year * 10_000 + month * 100 + day
    if stamp in PLACEHOLDERS:
        return stamp
    try:
        datetime.date(year, month or 1, day or 1)
    except (ValueError, OverflowError):
        return 0
    return stamp if EARLIEST_YEAR <= year <= LATEST_YEAR else 0


def _full(year: str, month: str, day: str) -> int:
    return _stamp(_year(year), int(month), int(day)) if int(month) and int(day) and len(month + day) <= 4 else 0


def _by_order(first: str, second: str, third: str) -> Readings:
    if len(first) == 4:
        return (_full(first, second, third),) * 3
    year_first = _full(first, second, third) if len(first) == len(third) == 2 else 0
    return (year_first, _full(third, second, first), _full(third, first, second)) if len(third) > 1 else (0, 0, 0)


def _from_digits(digits: str) -> Readings:
    if len(digits) in (7, 8):
        padded = digits.zfill(8)
        day_first, month_first = _by_order(padded[:2], padded[2:4], padded[4:])[1:]
        return _full(padded[:4], padded[4:6], padded[6:]), day_first, month_first
    if len(digits) == 6:
        month = _full(digits[:4], digits[4:], "1") if digits[:2] in ("19", "20") else 0
        return (month - 1, 0, 0) if month else _by_order(digits[:2], digits[2:4], digits[4:])
    if len(digits) in (5, 9, 10, 13):  # an Excel serial, or Unix time in seconds or milliseconds
        days = int(digits) if len(digits) == 5 else int(digits[:10]) // 86_400 + 25_569
        date = _SERIAL_ZERO + datetime.timedelta(days)
        return (_stamp(date.year, date.month, date.day),) * 3
    if len(digits) == 14:
        return _from_digits(digits[:8])
    return (_stamp(_year(digits)),) * 3


def _with_month_name(word: str, numbers: list[str]) -> int:
    stems = enumerate(_MONTH_STEMS, 1)
    month = next((number for number, names in stems if word.startswith(tuple(names.split()))), 0)
    if not month or len(numbers) not in (1, 2) or len(word) > 10:
        return 0
    if len(numbers) == 1:
        return _stamp(_year(numbers[0]), month)
    year, day = numbers if len(numbers[0]) == 4 else numbers[::-1]
    return _full(year, str(month), day)


def readings(cell: str) -> Readings:
    """The date under each of `DATE_ORDERS`."""
    if _ISO.fullmatch(cell):
        return (_stamp(int(cell[:4]), int(cell[5:7]), int(cell[8:])),) * 3
    if usual := _USUAL.fullmatch(cell):
        return _by_order(usual[1], usual[3], usual[4])
    text = re.sub(_TIME, "", cell).lower().strip("=\"' ")
    if not 0 < len(text) < _LONGEST_DATE:
        return 0, 0, 0
    text = unicodedata.normalize("NFKD", re.sub("[年月日]", " ", text)).encode("ascii", "ignore").decode()
    text = _FILLER.sub("", text).strip()
    if whole := re.fullmatch(r"(\d+)(?:[.,]0)?|(\d{5})[.,]\d+|(\d{4})[.,]00+", text):
        return _from_digits(whole[1] or whole[2] or whole[3])
    if quarter := _QUARTER.fullmatch(text):
        months = 6 if "h" in text else 3
        month = months * int(quarter[1] or quarter[2] or quarter[5]) - 1
        return (_stamp(_year(quarter[3] or quarter[4]), month),) * 3
    words, numbers = re.findall("[a-z]+", text), re.findall(r"\d+", text)
    if words:
        return (_with_month_name(words[0], numbers) if len(words) == 1 else 0,) * 3
    if re.fullmatch(r"\d+([-/. ]) ?\d+\1 ?\d+\.?", text):
        return _by_order(*numbers)
    if re.fullmatch(r"\d{4}[-/]\d\d?|\d\d?[-/]\d{4}|\d\d\.\d{4}", text):
        month, year = sorted(numbers, key=len)
        return (max(_full(year, str(month), "1") - 1, 0),) * 3
    return 0, 0, 0


def parse_dates(cells: Any, column: str, order: DateOrder | None) -> Dates:
    """Each distinct cell is read once."""
    if matches(cells[:1000], _TIME).any():
        cells = pc.replace_substring_regex(cells, _TIME, "")
    encoded = pc.dictionary_encode(cells)
    distinct, rows = encoded.dictionary.to_pylist(), encoded.indices.to_numpy().astype(np.intp)
    found = np.array([readings(cell) for cell in distinct], dtype=np.int64).reshape(-1, 3)
    chosen = DATE_ORDERS.index(order) if order else _infer_order(found, np.bincount(rows), distinct, column)
    stamps = found[:, chosen]
    # A date in another order still counts where its year is beyond doubt.
    years = found // 10_000
    certain = np.all((years == 0) | (years == years.max(axis=1, keepdims=True)), axis=1)
    full_year = matches(encoded.dictionary, r"\d{4}")
    stamps = np.where((stamps == 0) & certain & full_year, years.max(axis=1) * 10_000, stamps)
    short = stamps[(stamps > 0) & ~full_year] // 10_000
    note = f"Two-digit years were read as {short.min()} to {short.max()}." if short.size else None
    return Dates(stamps.take(rows), (stamps // 10_000).take(rows), note)


def _infer_order(found: Ints, weights: Ints, distinct: list[str], column: str) -> int:
    readable = weights @ (found > 0)
    best = int(readable.argmax())
    # A few mistyped dates must not decide between two orders.
    for rival in np.flatnonzero(readable >= 0.98 * readable[best]):
        years = found[:, [best, int(rival)]] // 10_000
        clash = (years[:, 0] != years[:, 1]) & (years > 0).all(axis=1)
        if clash.any():
            row = int(clash.argmax())
            raise ChoiceNeededError(
                f"In column '{column}', '{distinct[row]}' could be in {years[row, 0]} or in {years[row, 1]}. "
                "Say whether dates are day-first, month-first or year-first.",
                "date_order",
            )
    return best
