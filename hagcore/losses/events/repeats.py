"""What it means that an ID stands on several rows. docs/events.md lists the evidence for each meaning."""

import re
from dataclasses import dataclass

import numpy as np

from hagcore.arrays import Floats, Ints
from hagcore.losses.events.groups import Groups
from hagcore.losses.events.id_column import IdColumn
from hagcore.losses.largest import has_digits
from hagcore.losses.options import ReadOptions, Repeats
from hagcore.losses.reading import names
from hagcore.losses.reading.amounts import rough_amount
from hagcore.losses.reading.dating import row_dates
from hagcore.losses.reading.names import says
from hagcore.losses.reading.profile import Profile
from hagcore.losses.reading.sheet import distinct
from hagcore.losses.reading.table import RawTable

# A snapshot values all of an event on one day. An edit may be of one part alone.
_SNAPSHOT = r"\b(?:e?valuation|eval|snapshot|as (?:of|at)|dev(?:elopment)?|extract(?:ion)?|stichtag)\b|bewertung"
_VERSION = rf"{_SNAPSHOT}|\b(?:version|revision|rev|amend(?:ment|ed))\b"
# Parts have such dates too, so they alone do not show that a row replaces another.
_CHANGED = r"modif|updat|chang|\breport(?:ing)? (?:date|period|quarter|year|month)|submission|\b(?:quarter|period)\b"
_AMENDED = r"^(?:amend(?:ed|ment)|revis(?:ed|ion)|updated?|restat(?:ed|ement))$"
_OF_A_PART = (
    r"\b(?:impact|effect|booking|posting|payment|transaction|txn|document|doc|journal|voucher|line|item|component|cost|"
    r"instal+ment|allocation|split|entry|movement|amount) (?:id|no|nr|number|ref|reference|seq|type|kind|category)\b|"
    r"\b(?:g ?l|ledger) (?:account|code)|^(?:gl|account|component|konto)$|\bbeleg|cost cent"
)
_MOVEMENT = (
    r"movement|\bchange|increment|\bdelta|in (?:the )?(?:period|quarter|year)|impact|booked|posted|payment|transaction"
)
_OF_THE_EVENT = r"\btotal\b|\bevent\b|gesamt"
_OCCURRENCE = r"occur|event|incident|accident|\bloss\b|ereignis|schaden|survenance"
_EVENT_TYPE = r"\b(?:event|risk) (?:type|categor)|\bcause\b|\bperil\b"
_NEARLY_ALL = 0.9
_ENOUGH_GROUPS = 8
_MOST_ROWS_AN_EVENT = 20
# Revaluations of a loss mostly stay within this factor of one another. Its parts seldom do.
_CLOSE = 1.5


@dataclass(frozen=True)
class Finding:
    """`meaning` is None where the rows leave it open. `version` is the column that says which row is the latest."""

    meaning: Repeats | None
    version: str | None = None


class Evidence:
    """What the rows that share an ID show. `stamps` and `values` are those of the whole table."""

    def __init__(
        self,
        table: RawTable,
        columns: dict[str, Profile],
        ids: IdColumn,
        amount: str,
        stamps: Ints,
        values: Floats,
        options: ReadOptions,
    ) -> None:
        self._options = options
        self._table = table
        self._ids = ids
        self._amount = amount
        self._columns = columns
        self._others = {name: each for name, each in columns.items() if name not in (ids.name, self._amount)}
        self._stamps = stamps
        self._values = values

    def _varying(self, groups: Groups, *patterns: str, dates: bool = False) -> list[str]:
        """The columns of such a name that differ between the rows of most IDs."""
        named = (each for each in self._others.values() if says(each.name, *patterns) and (each.is_date or not dates))
        return [each.name for each in named if groups.share_varying(groups.codes(each.column)) >= 0.5]

    def _version_columns(self, groups: Groups, pattern: str) -> list[str]:
        def can_order(column: Profile) -> bool:
            is_counter = all(len(text) < 12 and any(map(str.isdecimal, text)) for text in column.sample)
            return column.is_date or (is_counter and not says(column.name, names.AMOUNT, names.LOSS))

        return [name for name in self._varying(groups, pattern) if can_order(self._others[name])]

    def version_column(self, groups: Groups) -> str | None:
        """The best to order an event's rows by, once it is known that the latest counts."""
        found = [*self._version_columns(groups, _VERSION), *self._version_columns(groups, _CHANGED)]
        return next(iter([*found, *self._varying(groups, "", dates=True)]), None)

    def has_parts(self, groups: Groups) -> bool:
        return bool(self._varying(groups, _OF_A_PART))

    def part_with_versions(self, groups: Groups, version: str) -> str | None:
        """The column that names an event's parts, if the same part stands on several rows, each an edit of it."""
        parts = [] if says(version, _SNAPSHOT) else self._varying(groups, _OF_A_PART)
        recurring = (name for name in parts if groups.share_distinct(groups.codes(self._others[name].column)) < 1)
        return next(recurring, None)

    def of_versions(self, groups: Groups) -> Finding | None:
        """Whether later rows plainly replace earlier ones. Rows that are no losses count here: the last may cancel."""
        values = self._values[groups.rows]
        versions = self._version_columns(groups, _VERSION)
        if says(self._amount, _MOVEMENT) or not (versions or self._says_amended(groups)):
            return None
        if not versions:
            return Finding("latest", self.version_column(groups))
        codes = groups.codes(self._others[versions[0]].column)
        if groups.share_distinct(codes) < _NEARLY_ALL and not self.has_parts(groups):
            return Finding(None)
        if self.has_parts(groups) and not (
            says(versions[0], _SNAPSHOT) or self.part_with_versions(groups, versions[0])
        ):
            return Finding(None)  # each row may be a part of its own, whatever its version
        # What is paid may be given to date, or for the period alone.
        if says(self._amount, r"\bpaid\b") and not says(self._amount, r"cum|to date|total"):
            order = version_order(self._table, self._columns, versions[0], self._options)
            if groups.count < _ENOUGH_GROUPS or groups.share_rising(values, order[groups.rows]) < _NEARLY_ALL:
                return Finding(None)
        return Finding("latest", versions[0])

    def _says_amended(self, groups: Groups) -> bool:
        for column in self._others.values():
            if says(column.name, r"status|type|action|record|entry"):
                texts, which = distinct(column.column.cells.take(groups.rows))
                amended = np.array([says(text, _AMENDED) for text in texts])[which]
                if np.mean(groups.sums(amended.astype(float)) == groups.sizes - 1) >= _NEARLY_ALL:
                    return True
        return False

    def _occurrence_varies(self, groups: Groups) -> bool | None:
        """None if no column says when the event itself occurred."""
        for column in self._others.values():
            is_later = says(column.name, names.ACCOUNTING_DATE, names.DISCOVERY_DATE, names.RECOVERY, r"\bend\b|clos")
            if column.is_date and says(column.name, _OCCURRENCE) and not is_later:
                return groups.share_varying(groups.codes(column.column)) > 0.5
        return None

    def _dates_are_scattered(self, groups: Groups, rows: np.ndarray) -> bool:
        """Whether the rows of an ID lie about as far apart in time as any two rows do."""

        def years(stamps: Ints) -> Floats:
            return stamps // 10_000 + (stamps // 100 % 100) / 12

        own = years(self._stamps[groups.rows])
        quarter, three_quarters = np.quantile(years(self._stamps[rows]), [0.25, 0.75])
        return bool(np.median(groups.highest(own) - groups.lowest(own)) > (three_quarters - quarter) / 4)

    def _have_one_day(self, groups: Groups) -> bool:
        stamps = self._stamps[groups.rows]
        return groups.share_varying(stamps) < 0.5 and bool(self._ids.names_events or np.any(stamps % 100))

    def are_other_events(self, groups: Groups, rows: np.ndarray) -> bool:
        """Whether rows with one ID differ as the losses of one customer or policy would."""
        if self._varying(groups, _EVENT_TYPE) and not self.has_parts(groups):
            return True
        if self._varying(groups, "^table$") and not self._have_one_day(groups):  # each table has its own numbers
            return True
        if not self._ids.names_events and np.median(groups.sizes) > _MOST_ROWS_AN_EVENT:
            return True
        if (varies := self._occurrence_varies(groups)) is not None:
            return varies
        return not self._ids.names_events and self._dates_are_scattered(groups, rows)

    def _another_column_adds_up_to_it(self, groups: Groups) -> bool:
        totals = groups.highest(self._values[groups.rows])
        for column in (each for each in self._others.values() if each.is_numeric and not each.is_date):
            parts = np.array([rough_amount(text) or 0.0 for text in column.column.cells.take(groups.rows).to_pylist()])
            sums = groups.sums(parts)
            is_whole = np.isclose(sums, totals, rtol=1e-3)
            if says(column.name, r"%|share|percent|alloc|weight|split"):
                is_whole |= np.isclose(sums, 100, atol=0.6) | np.isclose(sums, 1, atol=0.011)
            if np.mean(is_whole & (groups.highest(parts) > 0)) >= _NEARLY_ALL:
                return True
        return False

    def of_one_event(self, groups: Groups, rows: np.ndarray, reduced: np.ndarray) -> Finding:
        """Whether its positive amounts are parts or a repeated total. `reduced` marks events with a negative row."""
        values = self._values[groups.rows]
        if np.mean(reduced[groups.rows[groups.starts]]) >= 0.5:  # reversed and booked again
            return Finding("parts")
        if groups.share_varying(values) <= 1 - _NEARLY_ALL:
            are_copies = not any(groups.share_varying(groups.codes(each.column)) for each in self._others.values())
            # Two bookings of one round amount are as likely as one that is entered twice.
            are_round = np.mean([has_digits(each, 4) for each in groups.highest(values)]) < 0.5
            is_total = says(self._amount, _OF_THE_EVENT) or self._another_column_adds_up_to_it(groups)
            return Finding("total" if is_total or (are_copies and not are_round) else None)
        if self.has_parts(groups) or says(self._amount, _MOVEMENT):
            return Finding("parts")
        is_many = groups.count >= _ENOUGH_GROUPS
        spreads = groups.highest(values) / groups.lowest(values)
        may_be_running = is_many and groups.share_rising(values, self._stamps[groups.rows]) >= _NEARLY_ALL
        may_be_revalued = is_many and np.mean(spreads < _CLOSE) >= _NEARLY_ALL
        if may_be_running or may_be_revalued:
            return Finding(None)
        if self._varying(groups, names.ACCOUNTING_DATE, r"\bpa(?:id|yment)|transaction", dates=True):
            return Finding("parts")
        if self._varying(groups, r"business (?:line|unit)|division|entity") and self._have_one_day(groups):
            return Finding("parts")
        are_unlike = is_many and np.median(spreads) > 2 and not self._version_columns(groups, _CHANGED)
        are_near = self._have_one_day(groups) or (
            self._ids.names_events and not self._dates_are_scattered(groups, rows)
        )
        return Finding("parts" if are_unlike and are_near else None)


def version_order(table: RawTable, columns: dict[str, Profile], name: str, options: ReadOptions) -> Ints:
    """A number for each row that is higher for a later version. Among equal dates the text decides, for its time."""
    texts, which = distinct(table.columns[name].cells)
    by_digits = sorted(range(len(texts)), key=lambda at: _natural(texts[at]))
    ranks = np.argsort(by_digits)[which]
    if not columns[name].is_date:
        return ranks
    return row_dates(table, columns, name, options).stamps * len(texts) + ranks


def _natural(text: str) -> list[str]:
    """Sorts v9 before v10."""
    return [part.zfill(20) if part.isdecimal() else part for part in re.split(r"(\d+)", text)]
