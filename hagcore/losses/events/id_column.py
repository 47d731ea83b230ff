"""Which column names each row's event, and which rows share one."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hagcore.arrays import Ints
from hagcore.losses.events.ids import EventIds
from hagcore.losses.options import ReadOptions
from hagcore.losses.reading.ledger import Ledger
from hagcore.losses.reading.names import says
from hagcore.losses.reading.profile import Profile
from hagcore.losses.reading.sheet import cast_whole, matches

_NUMBER = r"(?:id|identifier|ref|no|nr|num|number|nbr|key|#|n[°º]|n[uú]m[eé]ro|nummer|referenz|r[eé]f[eé]rence)"
_EVENT = (
    r"(?:(?:loss |risk )?(?:event|incident)|loss|claim|case|occurrence|accident|ereignis|schaden(?:s?fall)?|vorfalls?|"
    r"[eé]v[eé]nement|sinistre|evento|siniestro|sinistro|incidente)"
)
_WHOSE = r"(?:(?:root|parent|unique|internal|loss|risk|op|oprisk|operational|or) )*"
_OF_AN_EVENT = (
    rf"^{_WHOSE}{_EVENT} ?(?:{_NUMBER} ?){{1,2}}$",
    rf"^{_NUMBER} (?:of |de |du |del |d'|de l')?(?:the )?{_EVENT}$",
    r"^(?:loss |risk )?(?:event|incident|claim|case)$",
)
# These may as well name a customer, a policy or a batch.
_OF_ANYTHING = (
    r"^(?:unique |internal |our )?(?:ref|referenz|r[eé]f[eé]rence|referencia)(?: (?:id|no|nr|number|code|#))?$",
    r"^(?:unique |internal )?(?:id|identifier|no|nr|number|#)$",
)
# What stands for no ID, and what a spreadsheet has made of a long one.
_NO_ID = r"(?i)^(?:0*|n/?a|none|null|nan|unknown|pending|new|tb[acd]|\W*|\d(?:[.,]\d+)?E\+\d+)$"
_LONGEST_ID = 60
_MOST_SAMPLED = 5000


@dataclass(frozen=True, eq=False)
class IdColumn:
    """`numbers` are equal for rows with the same ID. A row with none has a number of its own.

    `names_events` says that its header leaves no doubt. `years` tell its IDs apart where they restart each year.
    """

    name: str
    cells: Any
    numbers: Ints
    names_events: bool
    years: Ints | None = None

    def shared(self, rows: np.ndarray) -> np.ndarray:
        """Those among the marked rows whose ID another of them has."""
        return rows & (np.bincount(self.numbers[rows], minlength=self.numbers.max() + 1)[self.numbers] > 1)

    def split_by(self, codes: Ints) -> "IdColumn":
        """With rows sharing a number only if they share their code too."""
        return replace(self, numbers=np.unique(self.numbers * (codes.max() + 1) + codes, return_inverse=True)[1])

    def by_year(self, years: Ints) -> "IdColumn":
        return replace(self.split_by(years), years=years)

    def apart(self, rows: Ints) -> "IdColumn":
        """With these rows as if they had no ID."""
        lacking = np.isin(np.arange(self.numbers.size), rows)
        numbers = np.where(lacking, self.numbers.max() + 1 + np.arange(lacking.size), self.numbers)
        return replace(self, cells=pc.if_else(lacking, "", self.cells), numbers=numbers)

    def ids(self, rows: Ints) -> EventIds:
        cells = self.cells.take(rows)
        if self.years is not None:
            dated = pc.binary_join_element_wise(pc.cast(pa.array(self.years[rows]), pa.string()), cells, "/")
            cells = pc.if_else(pc.equal(cells, ""), "", dated)
        return EventIds.from_arrow(self.name, cells)


def _looks_like_ids(column: Profile) -> bool:
    """Under a header such as Event, the cells may be descriptions, and under Claim amounts."""
    coded = [text for text in column.sample if len(text) <= _LONGEST_ID and any(map(str.isdecimal, text))]
    if len(coded) <= len(column.sample) / 2:
        return False
    if says(column.name, _OF_AN_EVENT[-1]):
        return (
            all(" " not in text for text in coded)
            and not column.is_date
            and (not column.is_numeric or (column.is_whole and not says(column.name, "claim")))
        )
    return True


def _numbered(cells: Any, filled: np.ndarray, totals: Ints) -> tuple[Any, Ints]:
    """The cells with what stands for no ID made empty, and a number for each row."""
    is_booking = np.ones(filled.size, bool)
    is_booking[totals] = False
    whole = cast_whole(cells.filter(is_booking), pa.int64()) if filled[is_booking].all() else None
    if whole is not None and np.all(np.diff(whole.to_numpy()) > 0):  # rising numbers need no search for repeats
        return cells, np.arange(filled.size)
    encoded = pc.dictionary_encode(pc.ascii_upper(cells))
    numbers = encoded.indices.to_numpy().astype(np.int64)
    repeated = np.flatnonzero(np.bincount(numbers) > 1)
    lacking = np.isin(numbers, repeated[matches(encoded.dictionary.take(repeated), _NO_ID)])
    if not lacking.any():
        return cells, numbers
    return pc.if_else(lacking, "", cells), np.where(lacking, numbers.size + np.arange(numbers.size), numbers)


def find_id_column(
    ledger: Ledger, columns: dict[str, Profile], taken: tuple[str, ...], options: ReadOptions
) -> IdColumn | None:
    """The user's, or else the one whose header is the plainest. `taken` are the date and amount columns."""
    table = ledger.table
    found = [table.find(options.event_column, "event_column")] if options.event_column else []
    for pattern in () if found else (*_OF_AN_EVENT, *_OF_ANYTHING):
        found += [
            name
            for name, each in columns.items()
            if name not in taken and says(name, pattern) and _looks_like_ids(each)
        ]
    if not found:
        return None
    column = table.columns[found[0]]
    names_events = bool(options.event_column) or says(found[0], *_OF_AN_EVENT)
    return IdColumn(found[0], *_numbered(column.cells, column.filled, ledger.rows("total row")), names_events)


def _correlation(first: np.ndarray, second: np.ndarray) -> float:
    if first.size < 2 or not (np.ptp(first) and np.ptp(second)):
        return 0.0
    return float(np.corrcoef(first, second)[0, 1])


def restarts_each_year(ids: IdColumn, rows: np.ndarray, stamps: Ints) -> bool:
    """Whether the IDs count up within each year and begin again, so that equal ones in two years are two events."""
    picked = np.flatnonzero(rows)
    picked = picked[:: picked.size // _MOST_SAMPLED + 1]
    digits = pc.struct_field(pc.extract_regex(ids.cells.take(picked), r"(?P<count>\d{1,15})\D*$"), "count")
    counts = pc.cast(digits, pa.float64()).to_numpy(zero_copy_only=False)
    picked, counts = picked[~np.isnan(counts)], counts[~np.isnan(counts)]
    years = stamps[picked] // 10_000
    if np.unique(years).size < 2 or abs(_correlation(counts, years)) > 0.5:
        return False
    # Where dates are bare years, the order of the rows stands in for the time of year.
    times = stamps[picked] if np.any(stamps[picked] % 10_000) else picked
    within = [years == year for year in np.unique(years)]
    counts_up = np.median([abs(_correlation(counts[each], times[each])) for each in within]) > 0.8
    start_alike = np.mean([counts[each].min() == counts.min() for each in within]) > 2 / 3
    return bool(counts_up or start_alike)
