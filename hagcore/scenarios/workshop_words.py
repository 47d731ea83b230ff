"""Read frequencies and amounts as a workshop writes them, the same way in a file, the dashboard and Python."""

import re
from dataclasses import dataclass

from hagcore.errors import InputError
from hagcore.formatting import exact
from hagcore.losses.options import quoted
from hagcore.losses.reading.affixes import Affix
from hagcore.losses.reading.amounts import number_readings, split_amount, with_crores

_NUMBER = r"\d[\d.,]*(?:e[-+]?\d+)?|\.\d+"
_WORDS = "zero one two three four five six seven eight nine ten eleven twelve"
_SPELLED = {word: str(value) for value, word in enumerate(_WORDS.split())} | {
    **{"once": "1", "twice": "2", "thrice": "3", "fifteen": "15", "twenty": "20", "thirty": "30", "forty": "40"},
    **{"fifty": "50", "a hundred": "100", "a thousand": "1000"},
}
_ADVERBS = {
    "annually": "year",
    "annual": "year",
    "yearly": "year",
    "quarterly": "quarter",
    "monthly": "month",
    "weekly": "week",
}
_YEARS_IN = {
    r"y|yrs?|years?|annum|a|jahren?|ans": 1.0,
    r"m|mos?|mths?|months?": 1 / 12,
    r"quarters?": 1 / 4,
    r"w|wks?|weeks?": 7 / 365.25,
    r"days?": 1 / 365.25,
    r"decades?": 10.0,
    r"century|centuries": 100.0,
}
_TIME = "|".join(_YEARS_IN)
_LENGTH = re.compile(rf"(?:every )?(?P<length>{_NUMBER})? ?(?P<unit>{_TIME})?(?: event| return period)?")
_COUNT_IN = re.compile(
    rf"(?P<count>{_NUMBER}) ?(?:x |times? |events? )?(?:in every|in an?|out of|in|every|per|each|an?|:|/) ?"
    rf"(?P<length>{_NUMBER})? ?(?P<unit>{_TIME})?(?: event)?"
)
_CHANCE = re.compile(rf"(?P<percent>{_NUMBER}) ?(?:%|per ?cent)(?: chance| probability)?(?: (?:a|per|each|in a) year)?")
# P99, 99th percentile or 99%; or the loss that is exceeded in 1 in 20 events, or once in 100 years.
_POINT = re.compile(
    r"(?i)(?:\bat |@ ?)?\(?(?:(?<![a-z])[pq] ?(?P<p>\d\d?(?:[.,]\d+)?)\b|"
    r"(?<![\d.,])(?P<percent>\d\d?(?:[.,]\d+)?) ?(?:%|(?:st|nd|rd|th)\b|(?=percentile|quantile))"
    r"(?: ?(?:percentile|quantile|pctl|point|ile))?|"
    r"(?<![\d.,])(?:1|one|once)[ -]in[ -](?P<one_in>\d[\d,]*)[ -]?(?P<of>events?|cases?|years?|yrs?)?)\)?"
)
_SHORT_SCALES = {
    1.0: "units",
    1e3: "k",
    1e4: "万",
    1e5: "lakh",
    1e6: "m",
    1e7: "crore",
    1e8: "億",
    1e9: "bn",
    1e12: "tn",
}


@dataclass(frozen=True)
class Amount:
    """A typed amount: `number` times the scale of its `unit`. `point` is any percentile typed with it, such as P99."""

    number: float
    unit: Affix
    point: str = ""

    def as_typed(self) -> float | str:
        """Write the amount as text that `typed_amount` reads, or as a plain number if it has no unit or percentile."""
        words = [self.unit.currency, _SHORT_SCALES[self.unit.scale] if self.unit.scale else ""]
        if not (any(words) or self.point):
            return self.number
        return " ".join(filter(None, [exact(self.number), *words, self.point and f"at {self.point}"]))


def _number(digits: str) -> float:
    """Read a number with a decimal point, unless only a decimal comma fits its digits."""
    readings = number_readings("0" * digits.startswith(".") + digits)
    return next(iter(readings.values()), float("nan"))


def _years(found: re.Match[str]) -> float:
    unit = next(size for words, size in _YEARS_IN.items() if re.fullmatch(words, found["unit"] or "y"))
    return (_number(found["length"]) if found["length"] else 1.0) * unit


def years_between(text: str) -> float | None:
    """The mean years between events, from 25, 1 in 25, 4%, every 18 months or twice a year. None for other text."""
    plain = " ".join(re.sub(r"(?<=\w)-(?=[a-z])|(?<=in)-", " ", text.casefold()).split())
    plain = re.sub(r"\bp\.? ?a\b\.?", "a year", plain)
    plain = re.sub(r"\b(?:{})\b".format("|".join(_SPELLED)), lambda word: _SPELLED[word[0]], plain)
    plain = re.sub(r"^(\d+):(\d\d):00$", r"\1:\2", plain)  # a spreadsheet took it for a time of day
    plain = f"every {_ADVERBS[plain]}" if plain in _ADVERBS else plain
    try:
        if found := _CHANCE.fullmatch(plain):
            years = 100 / _number(found["percent"])
        elif (found := _LENGTH.fullmatch(plain)) and (found["length"] or (found["unit"] and plain.startswith("every"))):
            years = _years(found)
        elif (found := _COUNT_IN.fullmatch(plain)) and (found["length"] or found["unit"]):
            years = _years(found) / _number(found["count"])
        else:
            return None
    except ZeroDivisionError:
        return None
    return float(f"{years:.12g}") if years >= 0 else None


def split_point(text: str) -> tuple[str, str]:
    """The text without its words for a percentile, and those words."""
    if not (found := _POINT.search(text)):
        return text, ""
    percent = found["p"] or found["percent"]
    point = f"P{percent.replace(',', '.')}" if percent else f"1 in {found['one_in']} {found['of'] or ''}".strip()
    return f"{text[: found.start()]} {text[found.end() :]}".strip(), point


def share_above(point: str, once_in_years: float) -> float:
    """Return the share of a scenario's losses that exceed the one at this percentile or return period."""
    if point.startswith("P"):
        return round(1 - float(point[1:]) / 100, 12)
    _, _, count, *of = point.split()
    rarity = float(count.replace(",", "")) or 1.0
    if of and of[0].lower().startswith("y"):
        return once_in_years / rarity
    if of or rarity == 10:
        return 1 / rarity
    raise InputError(f"{quoted([point])} may count events or years. Write '{point} events' or '{point} years'.")


def typed_amount(text: str) -> Amount | None:
    """Read an amount such as 8000000, €8m, 8 EUR m or 90m at P99. Return None for other text."""
    rest, point = split_point(text)
    if not (parts := split_amount(rest)):
        return None
    (unit,) = with_crores([parts[1]])
    number = next(iter(number_readings(parts[0]).values()))
    negative = unit.negative or unit.side == "credit"
    return Amount(-number if negative else number, Affix(scale=unit.scale, currency=unit.currency), point)
