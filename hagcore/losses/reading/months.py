"""Names of months and weekdays, from the Unicode locale data that Babel ships.

One word can be two months: listopad is October in Croatian, and November in Polish. So a column is read in the one
language that explains it, and the word list of all major languages serves only for single cells and mixed columns.
"""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

Words = tuple[str, ...]

# Where two explain a column equally well, the earlier wins.
_MAJOR_LANGUAGES = (
    "en de fr es it pt nl pl ru uk cs sk sv da nb fi el tr hu ro bg hr sr sr_Latn sl lt lv et ca is ga mt sq mk be "
    "de_AT id ms fil sw af he ar ar_SY ar_MA ar_DZ fa hi bn ta ur th ka hy az kk uz"
)
_ENGLISH = "january february march april may june july august september october november december"
_ENGLISH_WEEKDAYS = "monday tuesday wednesday thursday friday saturday sunday"
# Excel's German short form, and March with its umlaut spelled out.
_UNOFFICIAL: dict[str, dict[Words, int]] = {"de": {("mrz",): 3, ("maerz",): 3}}
_FILLERS = "of the de del d den le el am r g г р года року roku ngay thang thg nam cy year"
FILLERS = frozenset(_FILLERS.split())
_SHORTEST = 3
# Each month with each weekday, and some to spare.
_MOST_WORDINGS = 120
_FEWEST_FOR_ANY_LANGUAGE = 3
_SHARE_EXPLAINED = 0.8


def folded(text: str) -> str:
    """In small letters with no accents, which exports often drop, and no marks of direction."""
    letters = unicodedata.normalize("NFKD", text.casefold().lower())
    return "".join(each for each in letters if not unicodedata.combining(each) and unicodedata.category(each) != "Cf")


def words_of(text: str) -> Words:
    return tuple(re.findall(r"[^\d\s.,،/'’()-]+", text))


def _starts(word: str) -> list[str]:
    return [word[:length] for length in range(_SHORTEST, len(word) + 1)]


_ENGLISH_WORDS = {
    **{start: 0 for day in _ENGLISH_WEEKDAYS.split() for start in _starts(day)},
    **{start: month for month, name in enumerate(_ENGLISH.split(), 1) for start in _starts(name)},
}


@dataclass(frozen=True)
class _Language:
    """`fillers` are the other words of its dates, which may be joined to a month's name."""

    name: str
    months: dict[Words, int]
    weekdays: frozenset[str]
    fillers: frozenset[str]

    def month_in(self, words: Words) -> int | None:
        """None unless every word is accounted for. A weekday comes first, and its short form may be a month's too."""
        unknown = [at for at, word in enumerate(words) if not self._is_other(word)]
        first = min(unknown, default=len(words))
        last = max(unknown, default=-1)
        for length in range(len(words), 0, -1):
            for start in range(min(len(words) - length, first), max(last - length, -1), -1):
                if month := self._month_named(words[start : start + length]):
                    return month
        return None

    def _is_other(self, word: str) -> bool:
        return word in self.weekdays or word in self.fillers or word in FILLERS

    def _month_named(self, words: Words) -> int | None:
        first = words[0]
        last = words[-1]
        bare = [(first.removeprefix(filler), *words[1:]) for filler in self.fillers if first.startswith(filler)]
        bare += [(*words[:-1], last.removesuffix(filler)) for filler in self.fillers if last.endswith(filler)]
        return next((self.months[each] for each in (words, *bare) if each in self.months), None)


@cache
def _language(code: str) -> _Language:
    from babel import Locale

    locale = Locale.parse(code)
    forms = [(context, width) for width in ("wide", "abbreviated") for context in ("format", "stand-alone")]
    months = dict[Words, int](_UNOFFICIAL.get(code, {}))
    starts: dict[Words, set[int]] = {}
    for month, name in (pair for context, width in forms for pair in locale.months[context][width].items()):
        if not any(map(str.isdecimal, name)) and (words := words_of(folded(name).replace("月", " "))):
            months.setdefault(words, month)
            for start in _starts(words[0])[:2] if len(words) == 1 else ():
                starts.setdefault((start,), set()).add(month)
    days = " ".join(name for context, width in forms for name in locale.days[context][width].values())
    patterns = " ".join(re.sub(r"%\(\w+\)s", " ", each.format) for each in locale.date_formats.values())
    eras = " ".join(locale.eras["abbreviated"].values())
    return _Language(
        locale.english_name or code,
        {start: min(meant) for start, meant in starts.items() if len(meant) == 1} | months,
        frozenset(words_of(folded(days))),
        frozenset(words_of(folded(f"{patterns} {eras}"))),
    )


@cache
def _world_words() -> dict[str, int]:
    found: dict[str, int] = {}
    languages = list(map(_language, _MAJOR_LANGUAGES.split()))
    for language in reversed(languages):
        found |= dict.fromkeys(language.weekdays, 0)
    for language in reversed(languages):
        found |= {max(words, key=len): month for words, month in language.months.items()}
    return found


def calendar_word(word: str) -> int | None:
    """A month that a folded word names, 0 for a weekday, and None for any other word."""
    if word in _ENGLISH_WORDS:
        return _ENGLISH_WORDS[word]
    return _world_words().get(word) if len(word) >= _SHORTEST else None


def _other_languages() -> list[str]:
    """Some three hundred, which take a second to load."""
    from babel.localedata import locale_identifiers

    return sorted(code for code in locale_identifiers() if re.fullmatch(r"[a-z]{2,3}(?:_[A-Z][a-z]{3})?", code))


def _best_readings(wordings: Counter[Words], codes: Sequence[str]) -> dict[str, dict[Words, int]]:
    """By language, for those that explain the most cells, if that is nearly all."""
    readings = {
        language.name: {words: month for words in wordings if (month := language.month_in(words))}
        for language in map(_language, codes)
    }
    explained = {name: sum(wordings[words] for words in months) for name, months in readings.items()}
    most = max(*explained.values(), _SHARE_EXPLAINED * wordings.total())
    return {name: months for name, months in readings.items() if explained[name] == most}


@dataclass(frozen=True)
class ColumnMonths:
    """Each cell's month, or 0. `doubt` says that another language fits the column too, and reads it otherwise."""

    months: list[int]
    doubt: str = ""


def column_months(texts: Sequence[str], surely_dates: bool) -> ColumnMonths | None:
    """Of folded cells. None if they are in English, or in no one language."""
    by_cell = list(map(words_of, texts))
    wordings = Counter(words for words in by_cell if words and len(words) < 10)
    if len(wordings) > _MOST_WORDINGS or all(
        word in _ENGLISH_WORDS or word in FILLERS for words in wordings for word in words
    ):
        return None
    readings = _best_readings(wordings, _MAJOR_LANGUAGES.split())
    if (
        surely_dates
        and len(wordings) >= _FEWEST_FOR_ANY_LANGUAGE
        and wordings.keys() not in map(dict.keys, readings.values())
    ):
        readings = _best_readings(wordings, [*_MAJOR_LANGUAGES.split(), *_other_languages()])
    if not readings:
        return None
    (language, months), *others = readings.items()
    rival = next((name for name, other in others if other != months), None)
    doubt = f"Month names were read as {language}. In {rival} some are other months." if rival else ""
    return ColumnMonths([months.get(words, 0) for words in by_cell], doubt)
