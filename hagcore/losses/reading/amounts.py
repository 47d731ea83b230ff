"""Amounts as people write them, with one number format for a whole column."""

import re
import unicodedata
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hagcore.arrays import Floats, Ints
from hagcore.losses.options import ChoiceNeededError, DecimalMark
from hagcore.losses.reading.affixes import Affix, header_unit, read_affix
from hagcore.losses.reading.sheet import MERGED_ACROSS, MERGED_DOWN, NUMBER, Column, cast_whole, distinct, matches

_NO_VALUE = r"(?i)^(?:|[-–—.?]+|n\.?/?a\.?|nan|null|none|nil|unknown)$"
# A spreadsheet's errors in any language, the hashes of a narrow column, and a formula with no saved value.
_BROKEN = r"^(?:#[^\s#]{2,14}[!?]|#N/?[ADVB]|#{3,}|Err:\d+|=…)$"
_PARTS = r"^(?P<before>\D*)(?P<number>\d(?:[\d.,'’ ]*\d)?(?:[eE][-+]?\d{1,3})?)(?P<after>\D*)$"
_ONE_CELL = re.compile(_PARTS)
# Normalising would make a digit of it.
_FOOTNOTE = "[⁰¹²³⁴⁵⁶⁷⁸⁹†‡]"
_LONGEST_AMOUNT = 60
LARGEST = 1e30
_EVIDENCE_ROWS = 1000
_CRORE = 1e7
_COMMA_GROUPS = ("USD", "GBP", "JPY", "CNY", "INR", "HKD", "AUD", "SGD", "NZD", "KRW")


def _pattern(decimal: str, group: str) -> str:
    grouped = rf"[1-9]\d{{0,2}}(?:[{group}'’ ]\d{{3}})+|[1-9]\d?(?:[{group}]\d\d)+[{group}]\d{{3}}"
    return rf"^(?:\d+|{grouped})(?:[{decimal}]\d+)?(?:[eE][-+]?\d{{1,3}})?$"


_FORMATS: dict[DecimalMark, tuple[str, str]] = {
    "point": (_pattern(".", ","), "[,'’ ]"),
    "comma": (_pattern(",", "."), "[.'’ ]"),
}


@dataclass(frozen=True, eq=False)
class Amounts:
    """`values` is NaN where a cell is `blank` or cannot be read. `which` says which of `affixes` each cell has."""

    values: Floats
    blank: np.ndarray
    affixes: tuple[Affix, ...] = ()
    which: Ints | None = None


def is_blank(cell: str) -> bool:
    return re.match(_NO_VALUE, cell) is not None


def is_broken(cell: str) -> bool:
    return re.match(_BROKEN, cell) is not None


def broken(column: Column, rows: Ints) -> np.ndarray:
    return matches(column.cells.take(rows), _BROKEN)


def split_amount(cell: str) -> tuple[str, Affix] | None:
    """One cell's digits and what stands around them. None if it is no amount in either number format."""
    if len(cell) >= _LONGEST_AMOUNT:
        return None
    text = cell if cell.isascii() else unicodedata.normalize("NFKC", re.sub(_FOOTNOTE, "", cell))
    parts = _ONE_CELL.match(re.sub(r"^((?:\D*\W)?)(?=[.,]\d)", r"\g<1>0", re.sub(r"\s", " ", text)))
    if not parts or not (affix := read_affix(parts["before"], parts["after"])):
        return None
    return (parts["number"], affix) if number_readings(parts["number"]) else None


def number_readings(digits: str) -> dict[DecimalMark, float]:
    """What the digits mean under each decimal mark that they fit."""
    return {
        mark: float(re.sub(groups, "", digits).replace(",", "."))
        for mark, (pattern, groups) in _FORMATS.items()
        if re.match(pattern, digits)
    }


def rough_amount(cell: str) -> float | None:
    """One cell's size, to judge its column by. A mark before exactly three digits is taken to group them."""
    if not (parts := split_amount(cell)):
        return None
    return max(number_readings(parts[0]).values()) * (parts[1].scale or 1.0)


def looks_like_amount(cell: str) -> bool:
    return rough_amount(cell) is not None


def _replace(cells: Any, pattern: str, replacement: str = "") -> Any:
    return pc.replace_substring_regex(cells, pattern, replacement)


def parse_amounts(column: Column, name: str, decimal: DecimalMark | None) -> Amounts:
    """A workbook's number cells hold Python's own text, which needs no format."""
    cells = column.cells
    typed = column.is_kind(NUMBER)
    if (merged := column.is_kind(MERGED_DOWN, MERGED_ACROSS)).any():
        cells = pc.if_else(merged, "", cells)  # an amount across several rows counts once
    all_typed = column.kinds is not None and bool(np.all(typed | ~column.filled))
    if (decimal != "comma" or all_typed) and (plain := _plain_numbers(cells, all_typed or decimal == "point")):
        return plain
    digits, affixes, which = _split(cells)
    valid = {mark: matches(digits, pattern) for mark, (pattern, _) in _FORMATS.items()}
    understood = np.array([affix is not None for affix in affixes])[which]
    written = {key: fits & understood & ~typed for key, fits in valid.items()}
    # Whole dollars, pounds, yen and rupees are never written with a comma and three decimals.
    grouped = np.array([bool(each and each.currency in _COMMA_GROUPS and not each.scale) for each in affixes])[which]
    if grouped.any() and not header_unit(name).scale:
        written["comma"] = written["comma"] & ~(grouped & written["point"] & matches(digits, ","))
    mark = decimal or _infer_mark(cells, name, written)
    values = np.full(len(cells), np.nan)
    readings: list[tuple[DecimalMark, np.ndarray]] = [(mark, ~typed), ("point", typed)]
    for each, rows in readings:
        rows = rows & valid[each] & understood
        bare = pc.replace_substring(_replace(digits.filter(rows), _FORMATS[each][1]), ",", ".")
        values[rows] = pc.cast(bare, pa.float64()).to_numpy()
    values[values > LARGEST] = np.nan
    known = with_crores([affix or Affix() for affix in affixes])
    factors = [(-1.0 if each.negative or each.side == "credit" else 1.0) * (each.scale or 1.0) for each in known]
    unread = np.flatnonzero(np.isnan(values))
    blank = np.zeros(values.size, bool)
    blank[unread] = matches(cells.take(unread), _NO_VALUE)
    return Amounts(values * np.array(factors)[which], blank, tuple(known), which)


def _split(cells: Any) -> tuple[Any, list[Affix | None], Ints]:
    """Each cell's digits, the different affixes around them, and which of those each cell has."""
    bare = matches(cells, r"^\d(?:[\d.,]*\d)?$")
    text = _replace(pc.utf8_normalize(_replace(cells.filter(~bare), _FOOTNOTE), "NFKC"), r"\s+", " ")
    text = _replace(text, r"^((?:\D*[^\pL\d])?)([.,]\d)", r"\10\2")  # .5 is 0.5, but Rs.5 is 5
    parts = pc.extract_regex(text, _PARTS)
    before, number, after = (pc.fill_null(pc.struct_field(parts, index), "") for index in range(3))
    texts, found = distinct(pc.binary_join_element_wise(before, after, "0"))
    which = np.zeros(len(cells), np.int64)
    which[~bare] = found + 1
    affixes = [Affix(), *(read_affix(*each.split("0")) for each in texts)]
    return pc.replace_with_mask(cells, pa.array(~bare), number), affixes, which


def with_crores(affixes: list[Affix]) -> list[Affix]:
    """Among rupees with no debit in sight, `Cr` is a crore and no credit."""
    indian = any(each.currency == "INR" or each.scale == 1e5 for each in affixes)
    if not indian or any(each.side == "debit" for each in affixes):
        return affixes
    return [Affix(each.negative, _CRORE, each.currency) if each.side else each for each in affixes]


def _plain_numbers(cells: Any, certain: bool) -> Amounts | None:
    """The quick way, for a column of bare numbers in which no point could be a thousands mark."""
    if (numbers := cast_whole(cells, pa.float64())) is None:
        return None
    values, blank = (each.to_numpy(zero_copy_only=False) for each in (numbers, numbers.is_null()))
    proven = certain or matches(cells[:_EVIDENCE_ROWS], r"\.(?:\d{1,2}|\d{4,})$").any()
    if not (proven or not pc.any(pc.match_substring(cells, ".")).as_py()):
        return None
    return Amounts(values, blank) if np.all(blank | (np.abs(values) <= LARGEST)) else None


def _infer_mark(cells: Any, column: str, valid: dict[DecimalMark, np.ndarray]) -> DecimalMark:
    only_point = valid["point"] & ~valid["comma"]
    only_comma = valid["comma"] & ~valid["point"]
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
