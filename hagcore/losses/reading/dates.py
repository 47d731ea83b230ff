"""One cell as a date, in every way that it can be read."""

import datetime
import re
import unicodedata

from hagcore.losses.reading.months import FILLERS, calendar_word, folded, words_of
from hagcore.losses.stamps import EARLIEST_YEAR, LATEST_YEAR, PLACEHOLDERS

# Each is a pattern for a time of day, with what to keep of it. Arrow's regular expressions take them too.
TIMES = (
    (r"(?i)^\d{1,2}:\d\d(?::\d\d)?(?: ?[ap]m)?,? +(\S)", r"\1"),
    (r"(?i)([a-z]{3}\d{2,4}):\d{1,2}:\d\d.*$", r"\1"),  # SAS
    (r"(?i)(?:T|,?\s+(?:at\s+)?)\d{1,2}:\d\d.*?(| \d{4})$", r"\1"),  # the year may follow the time
    (r"(\d)[\s-]\d{1,2}\.\d\d\.\d\d(?:\D.*)?$", r"\1"),  # Oracle and Db2
    (r"(\d)T\d{4,6}Z?$", r"\1"),
)
_TIMES = [(re.compile(pattern), kept) for pattern, kept in TIMES]
# East Asian weekdays and the signs for year, month and day; an Arabic comma.
_MARKS = re.compile(".曜日|星期.|.요일|[年月日년월일،]")
_ORDINAL = re.compile(r"(?<=\d)(?:st|nd|rd|th|er|o|e)\b")
_QUARTER = re.compile(r"(?:[qh]([1-4])|([1-4])[qh])[-/ ']*(\d{4}|\d\d)|(\d{4})[-/ ]*[qh]([1-4])")
_PERIOD = r"(?:[qh][1-4]|[1-4][qh])"
_FISCAL = re.compile(
    rf"(?:{_PERIOD}[-/ ]*)?(s?fy|gj|wj)?[ ']*(\d{{4}}|\d\d)(?: ?[-/–] ?(?:fy)?(\d{{4}}|"
    rf"\d\d))? ?(fy)?(?:[-/ ]*{_PERIOD})?"
)
_PART = re.compile(r"(?i)(?<![a-z])[qh](?P<after>[1-4])(?=\D|$|\d\d$|\d{4}$)|(?<!\d)(?P<before>[1-4])[qh](?![a-z])")
_HALF_WORD = r"(?:hy|hj|halbjahr|half(?:[- ]year)?|sem(?:est(?:er|re))?\.?)"
# A bare S is a half only beside a year and apart from it. S115 is an ID.
_HALF = re.compile(
    rf"(?i)(?<![a-z]){_HALF_WORD} ?([12])(?!\d)|"
    rf"(?<![a-z\d])(1|2|first|second)(?:st|nd|er|e|o|º|\.)? ?{_HALF_WORD}(?![a-z])(?: of| de)?|"
    r"^s([12])(?=[-/ ']+(?:fy ?)?\d\d|(?:19|20)\d\d$)|^([12])s(?=[-/ ']*\d\d)|"
    r"(?:(?<=\d{4})|(?<=\d\d[-/ ]))s([12])$"
)
_ISO = re.compile(r"\d{4}-(?!00)\d\d-(?!00)\d\d", re.ASCII)
_USUAL = re.compile(r"(\d{1,4})([-/.])(\d\d?)\2(\d{1,4})", re.ASCII)
EXCEL_ZERO = datetime.date(1899, 12, 30)
_LONGEST_DATE = 60
Readings = tuple[int, int, int]
_NONE = (0, 0, 0)


def full_year(text: str) -> int:
    """A two-digit year is the latest such year up to the next, which a fiscal year may already bear."""
    if len(text) > 2:
        return int(text) if len(text) == 4 else 0
    latest = datetime.date.today().year + 1
    return latest - (latest - int(text)) % 100


def stamp_of(year: int, month: int = 0, day: int = 0) -> int:
    stamp = year * 10_000 + month * 100 + day
    if stamp in PLACEHOLDERS:
        return stamp
    try:
        datetime.date(year, month or 1, day or 1)
    except (ValueError, OverflowError):
        return 0
    return stamp if EARLIEST_YEAR <= year <= LATEST_YEAR else 0


def day_number(days: int, zero: datetime.date) -> int:
    date = zero + datetime.timedelta(days)
    return stamp_of(date.year, date.month, date.day)


def _full(year: str, month: str, day: str) -> int:
    return stamp_of(full_year(year), int(month), int(day)) if int(month) and int(day) and len(month + day) <= 4 else 0


def _by_order(first: str, second: str, third: str) -> Readings:
    if len(first) == 4:
        return (_full(first, second, third),) * 3
    year_first = _full(first, second, third) if len(first) == len(third) == 2 else 0
    return (year_first, _full(third, second, first), _full(third, first, second)) if len(third) > 1 else _NONE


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
        return (day_number(days, EXCEL_ZERO),) * 3
    if len(digits) == 14:
        return _from_digits(digits[:8])
    return (stamp_of(full_year(digits)),) * 3


def _halves_as_h(text: str) -> str:
    """S1 2015 and 1. Halbjahr 2015 as h1 2015."""
    return _HALF.sub(lambda found: "h1" if found[found.lastindex or 0].lower() in ("1", "first") else "h2", text)


def plain_date(cell: str) -> str:
    """With no time of day, in small unaccented letters and ASCII digits. Empty if it cannot be a date."""
    if len(cell) > 2 * _LONGEST_DATE or not any(map(str.isdecimal, cell)):
        return ""
    for pattern, kept in _TIMES:
        cell = pattern.sub(kept, cell)
    if not cell.isascii():
        cell = re.sub(r"\d", lambda digit: str(unicodedata.decimal(digit[0])), folded(_MARKS.sub(" ", cell)))
    text = " ".join(_ORDINAL.sub("", cell.lower()).strip("=\"' ").split())
    return text if len(text) < _LONGEST_DATE else ""


def _month_and_numbers(text: str) -> tuple[int, list[str]] | None:
    """The month named, or 0, and the numbers. None if any word has nothing to do with a date."""
    words = [word for word in words_of(text) if word not in FILLERS]
    meanings = list(map(calendar_word, words)) if len(words) < 4 else [None]
    if None in meanings:
        return None
    # A weekday comes first, and its short form may be a month's too.
    return next(filter(None, reversed(meanings)), 0), re.findall(r"\d+", text)


def fiscal_year(text: str) -> int:
    """The first year of 2019/20, FY2019-20 or FY27; 0 for anything else."""
    found = _FISCAL.fullmatch(_halves_as_h(text.lower()))
    if not found:
        return 0
    year = full_year(found[2])
    second = found[3]
    if second:
        return year if int(second) == (year + 1) % 10 ** len(second) else 0
    return year if found[1] or found[4] else 0


def is_split_year(text: str) -> bool:
    """Whether it names two years, as 2019/20 does."""
    found = _FISCAL.fullmatch(_halves_as_h(text.lower()))
    return bool(found and found[3] and fiscal_year(text))


def part_of_year(text: str) -> tuple[int, int] | None:
    """Which of how many parts the text names: (3, 4) for Q3, and (1, 2) for H1."""
    if not (found := _PART.search(_halves_as_h(text))):
        return None
    return int(found["before"] or found["after"]), 2 if "h" in found[0].lower() else 4


def without_part(text: str) -> str:
    return _PART.sub(" ", _halves_as_h(text)).strip(" -/'")


def readings(cell: str) -> Readings:
    """The date under each of `DATE_ORDERS`. Whether a bare number is one depends on its column."""
    if _ISO.fullmatch(cell):
        return (stamp_of(int(cell[:4]), int(cell[5:7]), int(cell[8:])),) * 3
    if usual := _USUAL.fullmatch(cell):
        return _by_order(usual[1], usual[3], usual[4])
    text = plain_date(cell)
    if whole := re.fullmatch(r"(\d+)(?:[.,]0)?|(\d{5})[.,]\d+|(\d{4})[.,]00+", text):
        return _from_digits(whole[1] or whole[2] or whole[3])
    if quarter := _QUARTER.fullmatch(_halves_as_h(text)):
        month = (6 if "h" in quarter[0] else 3) * int(quarter[1] or quarter[2] or quarter[5]) - 1
        return (stamp_of(full_year(quarter[3] or quarter[4]), month),) * 3
    if re.fullmatch(r"\d{4}[-/]\d\d?|\d\d?[-/]\d{4}|\d\d\.\d{4}", text):
        number, year = sorted(re.findall(r"\d+", text), key=len)
        if first_day := _full(year, number, "1"):
            return (first_day - 1,) * 3
    if not re.fullmatch(r"(?:0\d|1[0-2])[-/]\d\d", text) and (year_only := fiscal_year(text)):
        return (stamp_of(year_only),) * 3
    if not text or (parts := _month_and_numbers(text)) is None:
        return _NONE
    month, numbers = parts
    if not month:
        has_words = any(map(str.isalpha, text))
        if len(numbers) == 3 and (has_words or re.fullmatch(r"\d+([-/. ]) ?\d+\1 ?\d+\.?", text)):
            return _by_order(*numbers)
        is_year = len(numbers) == 1 and has_words and (len(numbers[0]) == 4 or text.startswith("cy"))
        return (stamp_of(full_year(numbers[0])),) * 3 if is_year else _NONE
    if len(numbers) == 1:
        return (stamp_of(full_year(numbers[0]), month) if len(numbers[0]) > 1 else 0,) * 3
    if len(numbers) != 2:
        return _NONE
    year, day = numbers if len(numbers[0]) == 4 else numbers[::-1]
    return (_full(year, str(month), day),) * 3


def day_and_month(cell: str) -> int:
    """MMDD if the cell can be a date with no year, as `14-Feb` and `14/02` can; else 0."""
    text = plain_date(cell)
    parts = _month_and_numbers(text) if text and len(text) < 25 else None
    if parts is None or max(map(len, parts[1]), default=3) > 2:
        return 0
    month = parts[0]
    numbers = list(map(int, parts[1]))
    if month and len(numbers) == 1:
        options = [(month, numbers[0])]
    elif re.fullmatch(r"\d\d?[-/]\d\d?|\d\d?\.\d\d?\.", text):
        options = [(numbers[1], numbers[0]), (numbers[0], numbers[1])]
    else:
        return 0
    return next((100 * month + day for month, day in options if month and day and stamp_of(2000, month, day)), 0)
