"""The names of a bank's cells."""

import re
from collections.abc import Sequence
from difflib import get_close_matches

import numpy as np

from hagcore.arrays import Ints
from hagcore.errors import InputError
from hagcore.losses.options import quoted

BLANK = "(blank)"
# The share of their letters that two names have in common, from which one may be a slip for the other.
_ALIKE = 0.8
GATHERED = "Other"


def cell_key(label: str) -> str:
    """Equal for labels that differ only in case or spaces, and for the 3 and 3.0 of a spreadsheet."""
    return re.sub(r"^(\d+)\.0+$", r"\1", "".join(label.casefold().split()))


def find_cell(wanted: str, names: Sequence[str]) -> str:
    for name in names:
        if cell_key(name) == cell_key(wanted):
            return name
    raise InputError(f"There is no cell {quoted([wanted])}. Choose from {quoted(names, 40)}.")


def merge_slips(names: Sequence[str], merges: Sequence[tuple[str, str]]) -> list[str]:
    """A merge into a new name makes a new cell. Where that name is nearly another cell's, it may be mistyped."""
    known = {cell_key(name): name for name in names}
    slips = []
    for name, into in merges:
        others = known.keys() - {cell_key(name)}
        if cell_key(into) not in known and (close := get_close_matches(cell_key(into), others, 1, _ALIKE)):
            slips.append(
                f"{quoted([name])} is merged into {quoted([into])}, which is a new cell. If you meant "
                f"{quoted([known[close[0]]])}, correct the spelling."
            )
    return slips


def in_name_order(labels: Sequence[str], which: Ints) -> tuple[tuple[str, ...], Ints]:
    """Equal labels become one, and the order of the rows has no say in that of the cells."""

    def order(name: str) -> list[str]:
        return [*(part.zfill(12) if part.isdecimal() else part for part in re.split(r"(\d+)", name.casefold())), name]

    names = sorted(set(labels), key=order)
    return tuple(names), np.array([names.index(label) for label in labels], dtype=np.int64)[which]
