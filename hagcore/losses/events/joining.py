"""The step from rows to events: afterwards each row that is still in is one event, with its whole loss."""

from dataclasses import dataclass, field

import numpy as np

from hagcore.arrays import Floats, Ints
from hagcore.formatting import counted, listed
from hagcore.losses.events.id_column import IdColumn
from hagcore.losses.events.reconciliation import Action
from hagcore.losses.events.reversals import reversed_pairs
from hagcore.losses.events.row_types import RECOVERY, REVERSAL
from hagcore.losses.events.structure import Structure
from hagcore.losses.options import ReadOptions
from hagcore.losses.reading.ledger import Ledger

REVERSED = "reversed in full"


@dataclass
class Outcome:
    """`void` marks the rows that book nothing, and `follow_ups` those that say more of an event that began earlier.

    `total_rows` pairs each row that only repeats its event's total with the row on which that total counts.
    """

    void: np.ndarray
    follow_ups: np.ndarray
    sentences: list[tuple[str, str]] = field(default_factory=list)
    total_rows: tuple[Ints, Ints] | None = None

    def gathered(self, recoveries: Floats) -> Floats:
        """With the recoveries beside a repeated total moved to the row that counts, unless they are repeated too."""
        if self.total_rows is None:
            return recoveries
        repeats, counting = self.total_rows
        are_own = np.isin(counting, counting[recoveries[repeats] != recoveries[counting]])
        return recoveries + np.bincount(counting[are_own], recoveries[repeats[are_own]], recoveries.size)

    def actions(self, options: ReadOptions) -> tuple[Action, ...]:
        """Those that the user did not ask for."""
        asked = {"repeats": options.repeats or options.event_column, "row_types": options.row_types}
        return tuple(Action(text, option) for text, option in self.sentences if not asked[option])


def _highest_in_event(ids: IdColumn, rows: np.ndarray, keys: Ints) -> np.ndarray:
    """Marks those among the rows that have the highest key of their ID."""
    highest = np.full(ids.numbers.max() + 1, np.iinfo(np.int64).min)
    np.maximum.at(highest, ids.numbers[rows], keys[rows])
    return rows & (keys == highest[ids.numbers])


def _first_rows(ids: IdColumn, rows: np.ndarray, stamps: Ints, is_loss: np.ndarray) -> np.ndarray:
    """Each ID's earliest row with a loss, or failing that its earliest."""
    place = (stamps + 10**8 * ~is_loss) * rows.size + np.arange(rows.size)
    return _highest_in_event(ids, rows, -place)


def _drop_earlier_versions(ledger: Ledger, structure: Structure, ids: IdColumn, outcome: Outcome) -> None:
    assert structure.order is not None
    rows = ledger.kept & ~structure.types.of(RECOVERY)
    versioned = structure.versioned or ids
    earlier = rows & ~_highest_in_event(versioned, rows, structure.order)
    if structure.version and (recoveries := ledger.kept & structure.types.of(RECOVERY)).any():
        earlier |= recoveries & ~_highest_in_event(versioned, recoveries, structure.order)
    if count := ledger.set_aside(earlier, "Earlier valuations and versions"):
        which = f"the latest by '{structure.version}'" if structure.version else "the last in the file"
        said = (
            f"Rows that share '{ids.name}' are versions of one event, so {which} counts, and {count:,} earlier do not."
        )
        outcome.sentences.append((said, "repeats"))
    outcome.void |= earlier
    outcome.follow_ups |= earlier


def _drop_repeated_totals(ledger: Ledger, structure: Structure, ids: IdColumn, stamps: Ints, outcome: Outcome) -> None:
    """A row with another amount than its event's first is a part, and stays."""
    rows = ledger.kept & ~structure.types.of(RECOVERY, REVERSAL) & (ledger.values > 0)
    first = _first_rows(ids, rows, stamps, rows)
    first_of = np.zeros(ids.numbers.max() + 1, np.int64)
    first_of[ids.numbers[first]] = np.flatnonzero(first)
    counting = first_of[ids.numbers]
    again = rows & ~first & (ledger.values == ledger.values[counting])
    outcome.total_rows = np.flatnonzero(again), counting[again]
    if count := ledger.set_aside(again, "Rows that repeat their event's total"):
        said = (
            f"Rows that share '{ids.name}' repeat their event's total, so it counts once, and {count:,} repeats do not."
        )
        outcome.sentences.append((said, "repeats"))
    outcome.void |= again
    outcome.follow_ups |= again


def _skip_what_is_no_loss(ledger: Ledger, structure: Structure, outcome: Outcome) -> None:
    types = structure.types
    counts = []
    for kind in types.no_losses:
        if count := np.count_nonzero(types.of(kind) & ledger.kept):
            counts.append(f"{count:,} {kind}")
        ledger.skip(types.of(kind), kind)
    outcome.void |= types.of(*types.no_losses)
    if counts:
        columns = listed(dict.fromkeys(f"'{types.columns[kind]}'" for kind in types.no_losses))
        outcome.sentences.append((f"Rows that are no losses by {columns} were skipped: {listed(counts)}.", "row_types"))


def _apply_types(ledger: Ledger, structure: Structure, options: ReadOptions, outcome: Outcome) -> None:
    """A row that is typed as a reversal or a recovery reduces, whichever its sign."""
    types = structure.types
    recoveries = types.of(RECOVERY) & ledger.kept
    reducing = types.of(REVERSAL) | (recoveries & (options.row_types == "net"))
    if (turned := reducing & ledger.kept & (ledger.values > 0)).any():
        ledger.revalue(np.where(turned, -ledger.values, ledger.values), "Reductions that are written as positive")
    if count := int(np.count_nonzero(turned & ~recoveries)):
        said = f"By '{types.columns[REVERSAL]}', positive amounts are reversals or releases in {counted(count, 'row')}."
        outcome.sentences.append((said, "row_types"))
    if recoveries.any():
        if options.row_types != "net":
            ledger.set_aside(recoveries, "Recoveries, as losses are gross")
        done = "subtracted from their events" if options.row_types == "net" else "set aside, as losses are gross"
        said = f"Rows that are recoveries by '{types.columns[RECOVERY]}' were {done}: {np.count_nonzero(recoveries):,}."
        outcome.sentences.append((said, "row_types"))
    outcome.follow_ups |= recoveries


def _add_up(ledger: Ledger, structure: Structure, ids: IdColumn, stamps: Ints, outcome: Outcome) -> None:
    """Put each event's sum on its first row."""
    values = ledger.values
    if not (rows := ids.shared(ledger.kept & (structure.nets | (values >= 0)))).any():
        return
    first = _first_rows(ids, rows, stamps, values > 0)
    later = rows & ~first
    sums, sizes = (np.bincount(ids.numbers[rows], each[rows])[ids.numbers[first]] for each in (values, np.abs(values)))
    reductions = later & (values < 0)
    ledger.fold(later & ~reductions, "Further parts, added to their events")
    ledger.fold(reductions, "Reversals and releases, taken off their events")
    ledger.values = values.copy()
    ledger.values[first] = np.where(np.abs(sums) <= 1e-12 * sizes, 0.0, sums)
    ledger.skip(first & (ledger.values == 0), REVERSED)
    outcome.follow_ups |= later
    negative = f", {np.count_nonzero(reductions):,} of them negative," if reductions.any() else ""
    reversed_in_full = np.count_nonzero(first & ~ledger.kept)
    ending = f"of which {reversed_in_full:,} came to nothing" if reversed_in_full else "each dated by its first row"
    said = (
        f"{np.count_nonzero(rows):,} rows that share '{ids.name}'{negative} were added up into "
        f"{counted(int(first.sum()), 'event')}, {ending}."
    )
    outcome.sentences.append((said, "repeats"))


def _cancel_exact_reversals(ledger: Ledger, stamps: Ints, outcome: Outcome) -> None:
    pairs = reversed_pairs(ledger.kept, stamps, ledger.values)
    if pairs.any():
        said = (
            f"Losses that a later row reverses to the cent were skipped with it: {ledger.lines(np.flatnonzero(pairs))}."
        )
        outcome.sentences.append((said, "repeats"))
        outcome.follow_ups |= pairs & (ledger.values < 0)
        outcome.void |= pairs
        ledger.skip(pairs, REVERSED)


def to_events(
    ledger: Ledger, structure: Structure, stamps: Ints, options: ReadOptions, recoveries: Floats | None = None
) -> Outcome:
    """Every row that is in must have an amount. Versions go first, since an event's last one may cancel it."""
    outcome = Outcome(np.zeros(stamps.size, bool), np.zeros(stamps.size, bool))
    ids = structure.ids
    if ids and structure.repeats == "latest":
        _drop_earlier_versions(ledger, structure, ids, outcome)
    _skip_what_is_no_loss(ledger, structure, outcome)
    if ids and structure.repeats == "total":
        _drop_repeated_totals(ledger, structure, ids, stamps, outcome)
    if recoveries is not None:
        ledger.revalue(ledger.values - outcome.gathered(recoveries), f"Recoveries in '{options.recovery_column}'")
    _apply_types(ledger, structure, options, outcome)
    if ids:
        _add_up(ledger, structure, ids, stamps, outcome)
    if structure.nets:
        _cancel_exact_reversals(ledger, stamps, outcome)
    return outcome
