"""Numbers as people read them, with no more digits than their error supports."""

import math
import re
from collections.abc import Iterable

_UNITS = ((1e12, " tn"), (1e9, " bn"), (1e6, " m"))
_MULTIPLIER = re.compile(r"(?i)(?<![a-z])(?:k|m|mn|mio|bn|tn)\b|000|thousand|illion|lakh|crore|^[kmt][a-z]{3}$")
# What an axis or a label says until the unit has a name.
UNNAMED_UNIT = "the data's unit"
_MOST_DIGITS = 4
_PLAIN_DIGITS = 3
# No fit comes this close, and its figures are far less certain than their computation.
_FOURTH_DIGIT_ERROR = 2e-4


def supported_digits(value: float, error: float | None) -> int:
    """Significant digits down to the leading place of two standard errors; three if the error is unknown."""
    if error is None or not math.isfinite(error) or value == 0:
        return _PLAIN_DIGITS
    if error <= 0:
        return _MOST_DIGITS
    digits = math.floor(math.log10(abs(value))) - math.floor(math.log10(2 * error)) + 1
    return max(1, min(_MOST_DIGITS if error < _FOURTH_DIGIT_ERROR * abs(value) else _PLAIN_DIGITS, digits))


def _significant(value: float, digits: int) -> str:
    rounded = float(f"{value:.{digits}g}")
    if rounded == 0:
        return "0"
    decimals = max(0, digits - 1 - math.floor(math.log10(abs(rounded))))
    return f"{rounded:,.{decimals}f}"


def _not_finite(value: float) -> str:
    return "not defined" if math.isnan(value) else "infinite"


def _money(value: float, digits: int) -> str:
    if not math.isfinite(value):
        return _not_finite(value)
    rounded = float(f"{value:.{digits}g}")
    if abs(rounded) >= 1e18:
        return f"{rounded:.{digits - 1}e}"
    size, unit = next(((size, unit) for size, unit in _UNITS if abs(rounded) >= size), (1.0, ""))
    return _significant(rounded / size, digits) + unit


def money(value: float, error: float | None = None) -> str:
    """An amount such as `12.7 bn`, rounded to what its standard error supports. A given one has an error of zero."""
    text = _money(value, supported_digits(value, error) if math.isfinite(value) else 1)
    return re.sub(r"\.0+\b|(\.\d*[1-9])0+\b", r"\1", text) if error == 0 else text


def signed_money(change: float, error: float) -> str:
    """`+1.2 bn`, `−300` or `0`."""
    return f"{'+' if change > 0 else '−'}{money(abs(change), error)}" if change else "0"


def with_unit(amount: str, unit: str) -> str:
    """`5,200 DKK m`. Two multipliers are kept apart, as in `1.2 bn × DKK m`."""
    if not unit or not any(map(str.isdecimal, amount)):
        return amount
    return f"{amount} × {unit}" if amount[-1].isalpha() and _MULTIPLIER.search(unit) else f"{amount} {unit}"


def number(value: float, error: float | None = None) -> str:
    """A ratio or parameter, rounded to what its standard error supports."""
    return _significant(value, supported_digits(value, error)) if math.isfinite(value) else _not_finite(value)


def money_with_error(value: float, error: float) -> str:
    """`12.7 bn ± 60 m`: the figure and one standard error."""
    if not (math.isfinite(value) and math.isfinite(error) and error > 0):
        return money(value, error)
    return f"{money(value, error)} ± {_money(error, 2)}"


def number_with_error(value: float, error: float) -> str:
    """`1.29 ± 0.012`: the figure and one standard error."""
    if not (math.isfinite(value) and math.isfinite(error) and error > 0):
        return number(value, error)
    return f"{number(value, error)} ± {_significant(error, 2)}"


def exact(value: float) -> str:
    """An amount that is given rather than estimated, such as a threshold, with all its digits."""
    return f"{value:,.12g}" if abs(value) < 1e12 else f"{value:,.0f}"


def level_label(level: float) -> str:
    """0.99995 as `99.995%`."""
    return f"{level * 100:.10g}%"


def percent(share: float) -> str:
    """A share with two significant digits that never rounds to all or nothing."""
    if 0 < share < 1e-5:
        return "under 0.001%"
    if 0.995 <= share < 1:
        return "over 99%"
    return f"{_significant(share * 100, 2)}%"


def capitalised(text: str) -> str:
    """With a capital first letter and the rest as it is, which `str.capitalize` would not leave of `CVaR`."""
    return text[:1].upper() + text[1:]


def listed(words: Iterable[str]) -> str:
    """`a, b and c`."""
    *others, last = words
    return f"{', '.join(others)} and {last}" if others else last


def counted(count: int, noun: str) -> str:
    """`1 year` or `15 years`."""
    return f"{count:,} {noun}" if count == 1 else f"{count:,} {noun}{'es' if noun.endswith('s') else 's'}"
