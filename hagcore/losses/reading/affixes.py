"""What stands before and after a number: its sign, currency and scale."""

import re
import unicodedata
from dataclasses import dataclass
from functools import cache, lru_cache

_SCALES = {
    word: scale
    for scale, words in {
        1.0: "unit units one ones",
        1e3: "k thousand thousands tsd tys тыс 千 000 000s",
        1e4: "万 萬 만",
        1e5: "lakh lakhs lac lacs",
        1e6: "m mn mm mio mln mill million millions millionen millones milioni miljoen млн",
        1e7: "crore crores",
        1e8: "億 亿 억",
        1e9: "b bn bln billion billions mrd md mld milliard milliards milliarden млрд",
        1e12: "tn trillion trillions",
    }.items()
    for word in words.split()
}
# Joined to a currency only, as in TEUR, MSEK or k€.
_JOINED_SCALES = {"t": 1e3, "k": 1e3, "m": 1e6}
_SIGNS = {
    sign: code
    for code, signs in {
        "EUR": "€ eur euro euros",
        "USD": "$ us$ usd dollar dollars",
        "GBP": "£ gbp pound pounds",
        "JPY": "¥ 円 jpy yen",
        "CNY": "元 rmb yuan",
        "INR": "₹ rs inr rupee rupees",
        "CHF": "fr sfr chf",
        "KRW": "₩ 원",
        "RUB": "₽ руб р",
        "PLN": "zł zl",
        "CZK": "kč",
        "HUF": "ft",
        "RON": "lei",
        "BGN": "лв",
        "UAH": "₴ грн",
        "TRY": "₺ tl",
        "MYR": "rm",
        "IDR": "rp",
        "KES": "ksh",
        "BDT": "tk",
        "AED": "د.إ dh",
        "SAR": "ر.س",
        "PEN": "s/",
        "CAD": "c$",
        "SGD": "s$",
        "KR": "kr dkr nkr skr",
    }.items()
    for sign in signs.split()
}
# In small letters these codes are ordinary words.
_WORDS_TOO = {"all", "top", "cup", "mad", "gel", "sos", "bob", "mop", "pen", "bad", "bam", "try", "cop", "ang", "dem"}
_SIDES = {
    "dr": "debit",
    "db": "debit",
    "debit": "debit",
    "cr": "credit",
    "credit": "credit",
    "d": "debit",
    "c": "credit",
}
# A scale in digits, as in `CNY 10,000`. After a word such as `over` it is an amount.
ROUND_NUMBER = r"(?<![\d.,])10{0,2}(?:[,.'’ ]?000)+s?(?![,.]?\d)"
_BOUND = re.compile(r"(?i)(?:[<>≤≥]|\b(?:over|above|from|least|than|exceeding|threshold|min|ab|über)\b)[^()]*$")
_WHOLE_AMOUNT = re.compile(r"^[.,/][-–—=]+")
_MINUS = "-−–▲△"
_IGNORED = "()+=\"'’*.,"


@dataclass(frozen=True)
class Affix:
    """`side` is a ledger's debit or credit. `scale` is None where none is written."""

    negative: bool = False
    scale: float | None = None
    currency: str = ""
    side: str = ""


@cache
def _world_currencies() -> tuple[set[str], dict[str, str]]:
    """Every ISO code, and the code of each sign that English has for one."""
    from babel import Locale, numbers

    return numbers.list_currencies(), {
        sign.casefold(): code for code, sign in Locale("en").currency_symbols.items() if not sign.isalpha()
    }


def currency_of(word: str) -> str:
    """The ISO code where the sign tells it, else the sign itself; empty for any other word."""
    folded = word.casefold()
    if folded in _SIGNS:
        return _SIGNS[folded]
    if len(word) == 3 and word.isascii() and word.isalpha() and (word.isupper() or folded not in _WORDS_TOO):
        return word.upper() if word.upper() in _world_currencies()[0] else ""
    letters = [letter for letter in word if unicodedata.category(letter) != "Sc"]
    if len(word) - len(letters) == 1 and len(letters) <= 3 and all(map(str.isupper, letters)):
        code = "".join(letters)  # as in $USD
        return code if code in _world_currencies()[0] else _world_currencies()[1].get(folded, word)
    return ""


def split_scale(word: str) -> tuple[float, str]:
    """A word's scale, and what is left of it: `MSEK` is a million and `SEK`."""
    if word.casefold() in _SCALES:
        return _SCALES[word.casefold()], ""
    for cut in range(1, min(len(word), 9)):
        for scale, money in ((word[:cut], word[cut:]), (word[cut:], word[:cut])):
            known = _JOINED_SCALES.get(scale.lower()) or _SCALES.get(scale.casefold())
            if known and scale not in ("b", "B") and not _is_own_sign(word) and currency_of(money):
                return known, money
    return 1.0, word


def round_number(text: str) -> float:
    return float(re.sub(r"\D", "", text))


def _meaning(word: str) -> tuple[float | None, str] | None:
    """One word's scale and currency."""
    scale, rest = split_scale(word)
    if rest != word:
        return scale, rest and currency_of(rest)
    return (None, currency) if (currency := currency_of(word)) else None


def _is_own_sign(word: str) -> bool:
    """Such as the code KRW, or MX$, whose first letter is no scale."""
    return word.casefold() in _SIGNS or (len(word) == 3 and word.isalpha())


@lru_cache(maxsize=4096)
def read_affix(before: str, after: str) -> Affix | None:
    """None if any part is not understood, so that an ID or a percentage never passes for an amount."""
    if len(before) + len(after) > 40:
        return None
    after = _WHOLE_AMOUNT.sub("", after)  # 500.- and 500/- are not negative
    both = before + after
    negative = any(sign in both for sign in _MINUS) or ("(" in before and ")" in after)
    blanks = str.maketrans(dict.fromkeys(_MINUS + _IGNORED, " "))
    scale = None
    currency = ""
    side = ""
    for leading, part in ((True, before), (False, after)):
        part = re.sub(r"\b([A-Z]{2}) \$", r"\1$", part)
        for word in [part.strip()] if part.strip() in _SIGNS else part.translate(blanks).split():
            if word.casefold() in _SIDES and (len(word) > 1 or not leading):
                side = _SIDES[word.casefold()]
            elif leading and word == "R" and not before.endswith("-"):
                currency = "ZAR"
            elif (found := _meaning(word)) is None or (
                found[0] and (scale or (leading and not (found[1] or currency)))
            ):
                return None
            else:
                # A code beside a sign, as in $5 CAD, says which dollar it is.
                scale = found[0] or scale
                currency = found[1] if found[1] and (word.isalpha() or not currency) else currency
    return Affix(negative, scale, currency, side)


def read_label(text: str) -> Affix | None:
    """A cell or a number format that names a currency or a unit by itself, such as `EUR m` or `thousand`."""
    found = read_affix("", " " + re.sub(r"(?i)\b(?:in|of)\b", " ", text))
    return found if found and (found.scale or found.currency) and not found.side else None


def _stands_as_a_scale(words: list[str], at: int, name: str) -> bool:
    """A letter beside a currency, or set apart as in `(m)`. That of `Loss (EUR), part B` is neither."""
    set_apart = re.search(rf"(?i)(?:[(\[,]\s*|\bin\s+){words[at]}\s*(?:[,)\]]|$)", name)
    return bool(set_apart) or any(map(currency_of, words[max(at - 1, 0) : at + 2]))


def header_unit(name: str) -> Affix:
    """The currency and scale that a header names, as `Loss (EUR m)` does."""
    scale = None
    currency = ""
    words = re.findall(r"[^\s_()\[\],;:/'’.-]+", re.sub(r"\d[\d,.'’ ]*000", " ", name))
    for at, word in enumerate(words):
        found = _meaning(word)
        if found and (word.isupper() or not word.isalpha() or found[0] or word.casefold() in _SIGNS):
            is_letter = len(word) == 1 and word.isascii() and word.isalpha() and len(words) > 1
            stray = is_letter and not ((currency or "(" in name) and _stands_as_a_scale(words, at, name))
            scale = scale if stray or found[0] in (None, 1.0) else found[0]
            currency = found[1] or currency
    return Affix(scale=scale or _scale_in_digits(name, currency), currency=currency)


def _scale_in_digits(name: str, currency: str) -> float | None:
    """Plain digits with no currency may be the number of an account."""
    found = re.search(ROUND_NUMBER, name)
    if not found or _BOUND.search(before := name[: found.start()]):
        return None
    is_stated = currency and re.search(r"(?i)\([^)]*$|\b(?:in|x)\b|×", before)
    return round_number(found[0]) if is_stated or not found[0].isdecimal() else None


def stated_unit(text: str) -> Affix | None:
    """That of a title or a footnote, as in `All amounts in EUR millions`. `Lost USD 5 bn` states none."""
    words = re.findall(r"\(|[^\s(),;:*]+", text[:300].rstrip("."))
    for length in (3, 2, 1):
        for start in range(len(words) - length + 1):
            phrase = words[start : start + length]
            before = words[start - 1].casefold() if start else ""
            after = "".join(words[start + length :][:1])
            if (
                "(" in phrase
                or _WORDS_TOO & {*map(str.casefold, phrase)}
                or not (found := read_label(" ".join(phrase)))
            ):
                continue
            is_amount = re.fullmatch(r"(?!(?:19|20)\d\d$)[\d.]+", before) or re.match(r"(?!(?:19|20)\d\d$)\d", after)
            is_stated = before in ("in", "(", "amounts", "currency", "unit") or length == len(words)
            if not is_amount and (
                (found.currency and (found.scale or is_stated)) or (is_stated and len(phrase[0]) > 2)
            ):
                return Affix(scale=found.scale, currency=found.currency)
    return None
