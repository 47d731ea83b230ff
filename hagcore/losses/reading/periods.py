"""A ledger's posting periods, such as 001.2015. Twelve are months, and four special ones close the year."""

import re

import numpy as np

from hagcore.arrays import Ints
from hagcore.losses.reading.dates import fiscal_year

LAST_SPECIAL = 16
SPECIAL_NOTE = "Special periods 13 to 16 count as period 12."
_YEAR = r"(?P<year>(?:19|20)\d\d)"
_NUMBER = r"(?P<number>p ?\d\d?|\d{2,3})"
_FORMS = [re.compile(form, re.I | re.A) for form in (rf"{_YEAR}[-/. ]?{_NUMBER}", rf"{_NUMBER}[-/. ]{_YEAR}")]
_SHARE_OF_PERIODS = 0.9


def _parts(text: str) -> re.Match[str] | None:
    return _FORMS[0].fullmatch(text) or _FORMS[1].fullmatch(text)


def posting_periods(texts: list[str], weights: Ints) -> Ints | None:
    """Each cell's YYYYPP, or 0. None for any other column, such as one of months, weeks or days of the year."""
    if not any(map(_parts, texts[:20])):
        return None
    parts = list(map(_parts, texts))
    written = [each for each in parts if each]
    years = np.array([int(each["year"]) if each else 0 for each in parts])
    numbers = np.array([int(each["number"].lstrip("pP")) if each else 0 for each in parts])
    has_digits = np.array([any(map(str.isdecimal, text)) for text in texts])
    if numbers.max() > LAST_SPECIAL or weights[numbers > 0].sum() < _SHARE_OF_PERIODS * weights[has_digits].sum():
        return None
    like_months = all(re.fullmatch(r"\d\d", each["number"]) for each in written)
    if like_months and (numbers.max() <= 12 or sum(fiscal_year(each[0]) > 0 for each in written) > len(written) / 2):
        return None
    return np.where(numbers > 0, 100 * years + numbers, 0)
