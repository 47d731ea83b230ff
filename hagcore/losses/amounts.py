"""Amounts as people write them, with one number format for a whole column."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hagcore.arrays import Floats
from hagcore.losses.options import ChoiceNeededError, DecimalMark

_CODES = (
    "AED ARS AUD BGN BRL CAD CHF CLP CNY COP CZK DKK EUR GBP HKD HUF IDR ILS INR ISK JPY KRW MXN MYR NGN NOK NZD "
    "PEN PHP PLN RON RUB SAR SEK SGD THB TRY TWD UAH USD ZAR"
)
_CURRENCY = rf"(?i:{_CODES.replace(' ', '|')})|(?i:euros?|kr\.?|s?fr\.|zł|kč)|(?:US|[ACR])?\$|[€£¥₹₽₩₺]"
_CURRENCY_NAMES = {"€": "EUR", "EURO": "EUR", "EUROS": "EUR", "£": "GBP", "$": "USD", "US$": "USD"}
_NO_VALUE = r"(?i)^(?:|[-–—.?]+|n\.?/?a\.?|#n/a|nan|null|none|nil|unknown)$"
_NEGATIVE = r"^\(.*\)$|^[-−–]|[-−–]$"
_LARGEST = 1e30
_EVIDENCE_ROWS = 1000


def _pattern(decimal: str, group: str) -> str:
    grouped = rf"[1-9]\d{{0,2}}(?:[{group} ]\d{{3}})+|[1-9]\d?(?:[{group}]\d\d)+[{group}]\d{{3}}"
    return rf"^(?:(?:\d+|{grouped})(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eE][-+]?\d{{1,3}})?$"


_FORMATS: dict[DecimalMark, tuple[str, str]] = {
    "point": (_pattern(".", ","), "[, ]"),
    "comma": (_pattern(",", "."), "[. ]"),
}
_ROUGHLY_AN_AMOUNT = re.compile(
    rf"^[-−–+(='\"\s]*(?:{_CURRENCY})?[-−–+(\s]*[.,]?\d[\d.,'’\s]*(?:[eE][-+]?\d+)?[-)\s]*(?:{_CURRENCY})?[-)\"\s]*$"
)


@dataclass(frozen=True, eq=False)
class Amounts:
    """`values` is NaN where a cell is `blank` or cannot be read."""

    values: Floats
    blank: np.ndarray
    currencies: tuple[str, ...] = ()


def looks_like_amount(cell: str) -> bool:
    return len(cell) < 60 and _ROUGHLY_AN_AMOUNT.match(cell) is not None


def matches(cells: Any, pattern: str) -> np.ndarray:
    return pc.match_substring_regex(cells, pattern).to_numpy(zero_copy_only=False)


def _replace(cells: Any, pattern: str, replacement: str = "") -> Any:
    return pc.replace_substring_regex(cells, pattern, replacement)


def parse_amounts(cells: Any, column: str, decimal: DecimalMark | None, typed: np.ndarray | None) -> Amounts:
    """`typed` marks a workbook's number cells, whose text is Python's own and needs no format."""
    if decimal != "comma" and (plain := _plain_numbers(cells, certain=decimal == "point")) is not None:
        return plain
    blank = matches(cells, _NO_VALUE)
    text = _replace(pc.utf8_normalize(cells, "NFKC"), r"""^="(.*)"$|^'(.*)$""", r"\1\2")
    symbols = pc.unique(pc.struct_field(pc.extract_regex(text, f"(?P<symbol>{_CURRENCY})"), 0)).drop_null()
    text = pc.utf8_trim(_replace(_replace(text, r"\s+|['’]", " "), f" ?(?:{_CURRENCY}) ?"), " ")
    text = _replace(text, r"(\d)[.,][-–]$", r"\1")  # 500.- is a whole amount, not a negative one
    negative, digits = matches(text, _NEGATIVE), _replace(text, r"^[-−–+( ]+|[-−–) ]+$")
    written = ~typed if typed is not None else np.ones(len(cells), dtype=bool)
    valid = {mark: matches(digits, pattern) for mark, (pattern, _) in _FORMATS.items()}
    mark = decimal or _infer_mark(cells, column, {key: fits & written for key, fits in valid.items()})
    values = np.full(len(cells), np.nan)
    readings: list[tuple[DecimalMark, np.ndarray]] = [(mark, written), ("point", ~written)]
    for each, rows in readings:
        rows = rows & valid[each]
        bare = pc.replace_substring(_replace(digits.filter(rows), _FORMATS[each][1]), ",", ".")
        values[rows] = pc.cast(bare, pa.float64()).to_numpy()
    values[values > _LARGEST] = np.nan
    names = {_CURRENCY_NAMES.get(symbol.upper(), symbol.upper()) for symbol in symbols.to_pylist() if symbol}
    return Amounts(np.where(negative, -values, values), blank, tuple(sorted(names)))


def _plain_numbers(cells: Any, certain: bool) -> Amounts | None:
    """The quick way, for a column of bare numbers in which no point could be a thousands mark."""
    blank = pc.equal(cells, "")
    try:
        values = pc.cast(pc.if_else(blank, None, cells) if blank.true_count else cells, pa.float64()).to_numpy(
            zero_copy_only=False
        )
    except pa.ArrowInvalid:
        return None
    blank = blank.to_numpy(zero_copy_only=False)
    proven = certain or matches(cells[:_EVIDENCE_ROWS], r"\.(?:\d{1,2}|\d{4,})$").any()
    if not (proven or not pc.any(pc.match_substring(cells, ".")).as_py()):
        return None
    return Amounts(values, blank) if np.all(blank | (np.abs(values) <= _LARGEST)) else None


def _infer_mark(cells: Any, column: str, valid: dict[DecimalMark, np.ndarray]) -> DecimalMark:
    only_point, only_comma = valid["point"] & ~valid["comma"], valid["comma"] & ~valid["point"]
    remedy = "Say whether the decimal mark is a point or a comma."
    if only_point.any() and only_comma.any():
        first, second = (cells[int(rows.argmax())].as_py() for rows in (only_point, only_comma))
        raise ChoiceNeededError(
            f"Column '{column}' mixes number formats, as in '{first}' and '{second}'. {remedy} "
            "Rows in the other format are then listed as skipped.",
            "decimal",
        )
    if only_point.any() or only_comma.any():
        return "point" if only_point.any() else "comma"
    either = valid["point"] & matches(cells, r"\d[.,]\d")
    if either.any():
        example = cells[int(either.argmax())].as_py()
        raise ChoiceNeededError(
            f"In column '{column}', '{example}' has two readings, a thousand times apart. {remedy}", "decimal"
        )
    return "point"
