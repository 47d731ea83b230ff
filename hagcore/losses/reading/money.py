"""A column's amounts in one currency and unit, whether those stand in its cells, their formats or other columns."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from hagcore.arrays import Floats, Ints
from hagcore.errors import InputError
from hagcore.losses.options import ReadOptions, comparable, quoted
from hagcore.losses.reading import names
from hagcore.losses.reading.affixes import Affix, currency_of, header_unit, read_label
from hagcore.losses.reading.amounts import LARGEST, is_blank, parse_amounts
from hagcore.losses.reading.names import says
from hagcore.losses.reading.profile import Profile
from hagcore.losses.reading.sheet import Column, distinct

_SIDES = {
    **dict.fromkeys(["d", "dr", "db", "debit", "débit", "debet", "s", "soll", "debe", "dare"], 1),
    **dict.fromkeys(["c", "cr", "credit", "crédit", "kredit", "h", "haben", "haber", "avere"], -1),
}
_SIDE_NAME = (
    r"\b(?:dr|cr|d ?[ch]|c ?d|s ?h|h s|d[rb]cr|crdr|sign|side|sens|ind|indicator|kz)\b|d[eé]b[ie]t|cr[eé]dit|"
    r"soll|haben|kennz|posting|booking|buchung|entry"
)
_NO_SIDE = r"card|product|rating|grade|\brisk"
_SCALE_NAMES = {
    1.0: "unit",
    1e3: "thousand",
    1e5: "lakh",
    1e6: "million",
    1e7: "crore",
    1e9: "billion",
    1e12: "trillion",
}
_SHORT_SCALES = {"thousand": "k", "million": "m", "billion": "bn", "trillion": "tn"}
_MOST_LABELS = 60
_SCALE_LETTERS = {"k", "m", "mn", "mm", "b", "bn"}
_LARGEST_SCALED = 10_000
_OF_A_FIRM = r"desk|dep|branch|entity|region|segment|team|\borg|class|grade|type|group|line"
# Columns whose sizes are those of something other than the amount.
_OTHER_SIZE = (
    rf"{names.NOT_A_LOSS}|{_OF_A_FIRM}|business|band|bucket|range|tier|\bcap\b|retention|excess|notional|policy"
)
_DIGIT_SCALES = ("1", "1000", "1000000")
_ANY_UNIT = r"^(?:units?|einheit|unit[eé]|unidad)$"
_SCALE_NAME = r"\b(?:scal(?:e|ing)|multiplier)\b|\bin$"
_OWN_CURRENCIES = (r"\blocal\b|company code|hausw|\b[lh][cw]\b", r"\bdoc|transaction|belegw", r"\bgroup\b|konzern")

# Some labels, and which of them each row has.
Source = tuple[list[Affix], Ints]


@dataclass(frozen=True, eq=False)
class Labels:
    """A currency or a unit for each row, as an index into `names`. The empty name is none."""

    names: list[str]
    which: Ints

    @classmethod
    def of(cls, texts: list[str], rows: Ints) -> "Labels":
        different, index = np.unique(np.array(texts, dtype=object), return_inverse=True)
        return cls(different.tolist(), index[rows])

    def among(self, rows: np.ndarray) -> list[str]:
        return [self.names[index] for index in np.flatnonzero(np.bincount(self.which[rows])) if self.names[index]]

    def otherwise(self, other: "Labels | None") -> "Labels":
        """With the other's label where a row has none."""
        if other is None:
            return self
        empty = np.array([not name for name in self.names])[self.which]
        return Labels.of([*self.names, *other.names], np.where(empty, len(self.names) + other.which, self.which))


@dataclass(frozen=True, eq=False)
class Money:
    values: Floats
    blank: np.ndarray
    currencies: Labels | None = None
    units: Labels | None = None
    notes: tuple[str, ...] = ()
    header_currency: str = ""
    scale: float = 1.0

    def unit(self, rows: np.ndarray, options: ReadOptions) -> str:
        """Such as `DKK m`. Empty where the file does not say, or a rate has made it something else."""
        present = self.currencies.among(rows) if self.currencies else [self.header_currency]
        rates = _rates(options)
        base = [name for name in present if rates.get(_key(name), 1.0) == 1]
        if len(base) > 1 or (rates and (not base or rates.keys() & set(_SCALE_NAMES.values()))):
            return ""
        currency = "".join(base)
        scale = _scale_name(self.scale) if self.scale > 1 else ""
        return f"{currency} {_SHORT_SCALES.get(scale, scale)}".strip() if currency else scale and f"{scale}s"

    def labels(self, rows: np.ndarray) -> list[str]:
        """The currencies and units that can be given a rate, where the rows have several."""
        found = [each.among(rows & ~np.isnan(self.values)) for each in (self.currencies, self.units) if each]
        return [name for kind in found if len(kind) > 1 for name in kind]

    def unconverted(self, rows: np.ndarray, options: ReadOptions) -> str | None:
        """A warning unless all currencies but one, which is then the base, have a rate."""
        present = self.currencies.among(rows & ~np.isnan(self.values)) if self.currencies else []
        if len([name for name in present if _key(name) not in _rates(options)]) < 2:
            return None
        return (
            f"The rows are in several currencies ({quoted(present)}), and those with no rate are added up "
            f"as they stand. "
            "Give a rate for each, or filter to one."
        )

    def mixed_units(self, rows: np.ndarray) -> str | None:
        present = self.units.among(rows & ~np.isnan(self.values)) if self.units else []
        if len(present) < 2:
            return None
        return (
            f"The rows have mixed units ({quoted(present)}). Each amount was multiplied out; give a rate for "
            f"any that is wrong."
        )


def _key(label: str) -> str:
    found = read_label(label)
    return comparable(
        _scale_name(found.scale) if found and found.scale and not found.currency else currency_of(label) or label
    )


def _rates(options: ReadOptions) -> dict[str, float]:
    return {_key(label): rate for label, rate in options.rate}


def _scale_name(scale: float | None) -> str:
    return "" if scale is None else _SCALE_NAMES.get(scale, f"{scale:,.0f}")


def as_label(text: str, named_currency: bool) -> Affix:
    if text.replace(",", "") in _DIGIT_SCALES:
        return Affix(scale=float(text.replace(",", "")))
    return read_label(text) or Affix(
        currency=text[:30].upper() if named_currency and any(map(str.isalpha, text)) else ""
    )


def _holds(column: Profile, kind: str, amount: Profile) -> bool:
    """Whether a column gives each row's `currency` or `scale`. Without a telling name, nearly every cell must."""
    if not 0 < len(set(column.sample)) <= _MOST_LABELS:
        return False
    of_currencies = says(column.meaning, names.CURRENCY) and not column.is_numeric
    of_units = says(column.name, names.UNIT)
    letters = set(map(str.casefold, column.sample))
    few_digits = np.sum(amount.numbers >= _LARGEST_SCALED) <= amount.numbers.size / 10
    if kind == "scale" and column.numbers.size:
        # Digits are a scale only in a column named so that holds no other number. A bare "Unit" may be the firm's.
        digits = {text.replace(",", "") for text in letters if text[0].isdecimal() and not read_label(text)}
        is_clear = few_digits or len(digits) > 1 or not says(column.name, _ANY_UNIT)
        if digits and not (says(column.name, names.UNIT, _SCALE_NAME) and digits <= {*_DIGIT_SCALES} and is_clear):
            return False
    if max(map(len, letters)) <= 2 and all(map(str.isalpha, letters)):
        # K and M may be codes of desks. As units they stand beside a few digits, and with no other letter.
        are_scales = letters <= _SCALE_LETTERS and few_digits
        of_units = bool(are_scales and (of_units or "k" in letters) and not says(column.name, names.CELL, _OF_A_FIRM))
    # Under another name, M and B may be a sex or a grade, and 1000 an amount.
    plain = [
        text
        for text in column.sample
        if of_currencies or of_units or (not text.isdecimal() and (len(text) > 2 or not text.isalnum()))
    ]
    share = sum(bool(getattr(as_label(text, of_currencies), kind)) for text in plain) / len(column.sample)
    return share > (0 if of_currencies else 0.4 if of_units else 0.9)


def _is_about(column: Profile, amount: Profile, columns: dict[str, Profile]) -> bool:
    """Whether a column of sizes may be this amount's. `Limit unit` is not, nor is `Sales unit` beside `Sales`."""
    subject = set(names.words(column.name).split()) - set(names.words(amount.name).split())
    subject = {word for word in subject if not says(word, names.UNIT, names.CURRENCY, _SCALE_NAME)}
    if any(says(word, _OTHER_SIZE) for word in subject):
        return False
    others = [each for each in columns.values() if each not in (column, amount) and not each.name_points]
    return not any(subject == set(names.words(each.name).split()) and each.is_numeric for each in others)


def _is_another_currency(column: Profile, amount: Profile) -> bool:
    """A ledger has each amount in the document's currency, the company's and the group's, and a column for each."""
    own, other = ({kind for kind in _OWN_CURRENCIES if says(each.meaning, kind)} for each in (amount, column))
    return bool(own and other and not own & other and says(amount.meaning, names.CURRENCY))


def _from_other_columns(columns: dict[str, Profile], amount: str, options: ReadOptions) -> list[Source]:
    """The currency and the unit that go with this amount: from the column nearest by name, then by place."""
    own = set(names.words(columns[amount].meaning).split())
    place = columns[amount].column.position

    def distance(other: Profile) -> tuple[int, int]:
        return -len(own & set(names.words(other.meaning).split())), abs(other.column.position - place)

    others = sorted((each for each in columns.values() if each.name != amount), key=distance)
    of_cells = set(map(comparable, options.cell_column))
    candidates = {
        "currency": [each for each in others if not _is_another_currency(each, columns[amount])],
        "scale": [
            each
            for each in others
            if comparable(each.name) not in of_cells and _is_about(each, columns[amount], columns)
        ],
    }
    nearest = (
        next((each for each in candidates[kind] if _holds(each, kind, columns[amount])), None) for kind in candidates
    )
    found = []
    for each in dict.fromkeys(filter(None, nearest)):
        texts, rows = distinct(each.column.cells)
        labels = [as_label(text, says(each.meaning, names.CURRENCY)) for text in texts]
        found.append(([label if each in candidates["scale"] else replace(label, scale=None) for label in labels], rows))
    return found


def format_label(mark: str) -> Affix:
    """What a cell's number format says of it. After a comma the cell holds the full number."""
    label = read_label(mark) or Affix()
    return replace(label, scale=None) if mark.startswith(",") else label


def _from_formats(column: Column) -> list[Source]:
    if column.marks is None:
        return []
    marks, rows = distinct(column.marks)
    return [(list(map(format_label, marks)), rows)]


def _ledger_sides(columns: dict[str, Profile]) -> tuple[str, Ints] | None:
    for each in columns.values():
        texts = {text.casefold().rstrip(".") for text in set(each.sample) if not is_blank(text)}
        named = says(each.meaning, _SIDE_NAME) or texts & {"dr", "debit", "débit", "soll", "debe"}
        if texts and texts <= set(_SIDES) and named and not says(each.name, _NO_SIDE):
            cells, rows = distinct(each.column.cells)
            return each.name, np.array([_SIDES.get(text.casefold().rstrip("."), 1) for text in cells])[rows]
    return None


def _are_signed(values: Floats, sides: Ints) -> bool:
    """Whether the amounts of either side are mostly negative already. A stray minus does not make them so."""
    return any(np.sum(own < 0) > np.sum(own > 0) for own in (values[sides > 0], values[sides < 0]))


def _first_of(sources: list[Source], name_of: Callable[[Affix], str], usual: str) -> Labels | None:
    """Each row's label from the first source that has one, else `usual`. None if no source has any."""
    found = None
    for labels, rows in reversed(sources):
        if any(texts := list(map(name_of, labels))):
            found = Labels.of(texts, rows).otherwise(found)
    return found and Labels.of([name or usual for name in found.names], found.which)


def _scale_of(name: str) -> float:
    return next((scale for scale, known in _SCALE_NAMES.items() if known == name), None) or float(name.replace(",", ""))


def read_money(columns: dict[str, Profile], name: str, options: ReadOptions) -> Money:
    """Results are in the header's unit, or in the rows' if they share one."""
    column = columns[name].column
    header = header_unit(name)
    rates = _rates(options)
    notes = []
    amounts = parse_amounts(column, name, options.decimal)
    values = amounts.values
    in_cells = [] if amounts.which is None else [(list(amounts.affixes), amounts.which)]
    beside = _from_other_columns(columns, name, options)
    in_formats = _from_formats(column)
    # A header that names a currency has converted amounts, whatever the original currency of each row.
    converted = bool(header.currency) or says(name, r"reporting|\bbase\b|converted")
    currencies = _first_of(
        [*([] if converted else beside), *in_cells, *in_formats], lambda each: each.currency, header.currency
    )
    scale = header.scale or 1.0
    suffixed = np.zeros(values.size, bool)
    for labels, rows in in_cells:
        suffixed = np.array([each.scale is not None for each in labels])[rows] & ~np.isnan(values)
    if units := _first_of([*beside, *in_formats], lambda each: _scale_name(each.scale), _scale_name(scale)):
        if len(present := units.among(~np.isnan(values) & ~suffixed)) == 1 and present[0] not in rates:
            scale = _scale_of(present[0])
            notes += [f"Amounts in '{name}' are in {present[0]}s."] * (scale > 1)
        factors = np.array([rates.get(each, _scale_of(each) / scale) for each in units.names])
        values = values * np.where(suffixed, 1.0, factors[units.which])
    if suffixed.any():
        values = np.where(suffixed, values / scale, values)
        notes.append(
            f"Amounts in '{name}' with a suffix such as k or m, which were multiplied out: {suffixed.sum():,}."
        )
    if currencies and rates:
        values = values * np.array([rates.get(_key(each), 1.0) for each in currencies.names])[currencies.which]
    if (sides := _ledger_sides(columns)) and not _are_signed(values, sides[1]):
        values = np.where(sides[1] < 0, -np.abs(values), values)
        notes.append(f"Credits in '{sides[0]}' count as negative.")
    if values is not amounts.values:
        values = np.where(np.abs(values) > LARGEST, np.nan, values)
    return Money(values, amounts.blank, currencies, units, tuple(notes), header.currency, scale)


def added_up(parts: dict[str, Money]) -> Money:
    """Columns that are each a part of the loss, in the unit of the first. A blank part counts as zero."""
    (name, first), *others = parts.items()
    values = np.where(first.blank, 0.0, first.values)
    blank = first.blank
    for other_name, other in others:
        if len({first.header_currency, other.header_currency} - {""}) > 1:
            raise InputError(f"'{name}' and '{other_name}' are in several currencies. Convert one before adding them.")
        values = values + np.where(other.blank, 0.0, other.values) * other.scale / first.scale
        blank = blank & other.blank
    note = f"Each loss is the sum of {quoted(list(parts))}."
    return replace(first, values=np.where(blank, np.nan, values), blank=blank, notes=(*first.notes, note))


def check_rates(money: Money, options: ReadOptions) -> list[str]:
    """A note of the rates applied. One for a label that no row has is a slip."""
    present = [name for each in (money.currencies, money.units) if each for name in each.names if name]
    if absent := [label for label, _ in options.rate if _key(label) not in map(_key, present)]:
        choice = (
            f"Choose from {quoted(present)}." if present else "The file names no currency or unit; leave the rate out."
        )
        raise InputError(f"No row is in {quoted(absent)}, which was given a rate. {choice}")
    given = ", ".join(f"{label} at {rate:g}" for label, rate in options.rate)
    return [f"Amounts were converted: {given}."] if given else []
