"""How a file's rows make up its events: decided once, for the whole file, so that no filter can change it."""

from dataclasses import dataclass, field, replace

import numpy as np

from hagcore.arrays import Floats, Ints
from hagcore.losses.events.groups import Groups
from hagcore.losses.events.id_column import IdColumn, find_id_column, restarts_each_year
from hagcore.losses.events.repeats import Evidence, Finding, version_order
from hagcore.losses.events.row_types import RECOVERY, REVERSAL, RowTypes, find_row_types
from hagcore.losses.options import ChoiceNeededError, ReadOptions, Repeats, quoted
from hagcore.losses.reading.columns import ChosenColumns
from hagcore.losses.reading.ledger import Ledger
from hagcore.losses.reading.profile import Profile
from hagcore.losses.reading.sheet import distinct

_MEANINGS = {
    "parts": "parts of one event, to be added up",
    "total": "one event's total, repeated on each",
    "latest": "valuations or amendments, of which the latest counts",
    "separate": "separate losses",
}
# Under a header that names events, a few IDs that two different events share are slips.
_FEW_SLIPS = 0.05


@dataclass(frozen=True, eq=False)
class Structure:
    """What the step from rows to events goes by.

    Attributes:
        ids: None if no column names the events.
        repeats: What rows with one ID are: "parts", "total" or "latest".
        version: For "latest", the column that orders an event's rows, or None for their order in the file.
        order: That order, as a number for each row. Rows that tie are parts of one version.
        versioned: Tells an event's parts apart, where each has versions of its own.
        nets: Whether negative amounts reduce their events.
        question: What to ask, if the rows that the user keeps have repeats that the file does not explain.
    """

    types: RowTypes
    nets: bool
    ids: IdColumn | None = None
    repeats: Repeats = "parts"
    version: str | None = None
    order: Ints | None = None
    versioned: IdColumn | None = None
    question: ChoiceNeededError | None = None
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def _has_two_legs(values: Floats) -> bool:
    """Whether negative amounts weigh as much as positive ones, as in double entry. They are then no reversals."""
    negative = values[values < 0]
    if not negative.size:
        return False
    positive = values[values > 0]
    return bool(2 * negative.size >= positive.size and -negative.sum() >= 0.9 * positive.sum())


def _question(ledger: Ledger, ids: IdColumn, groups: Groups) -> ChoiceNeededError:
    example = groups.rows[: groups.sizes[0]]
    *others, last = _MEANINGS.values()
    return ChoiceNeededError(
        f"In '{ids.name}', IDs repeat ({groups.in_all:,} in all), such as {quoted([ids.cells[example[0]].as_py()])} in "
        f"{ledger.lines(example)}. Say whether rows that share one are {'; '.join(others)}; or {last}.",
        "repeats",
    )


def find_structure(
    ledger: Ledger, columns: dict[str, Profile], chosen: ChosenColumns, stamps: Ints, options: ReadOptions
) -> Structure:
    """`ledger` holds the dated rows, before any filter."""
    values = ledger.values
    types = find_row_types(ledger.table, columns, options)
    has_amount = ledger.kept & ~np.isnan(values)
    is_told = options.repeats is not None or bool(options.event_column)
    nets = options.repeats != "separate" and (is_told or not _has_two_legs(values[has_amount]))
    ids = find_id_column(ledger, columns, (chosen.date, chosen.amount, *chosen.added), options)
    plain = Structure(types, nets)
    if ids is None:
        if options.repeats in ("parts", "total", "latest"):
            raise ChoiceNeededError(
                "No column seems to hold an event ID, so no rows repeat one. Choose it.", "event_column"
            )
        return plain
    if not ids.shared(has_amount).any():
        return replace(plain, ids=ids)
    if options.repeats == "separate":
        return plain
    booked = has_amount & ~types.of(RECOVERY) & ~types.of(REVERSAL)
    if not options.event_column and _restarts(ids, booked & (values > 0), stamps):
        ids = ids.by_year(stamps // 10_000)
        plain.notes.append(f"'{ids.name}' starts again each year, so it joins no rows of different years.")
    evidence = Evidence(ledger.table, columns, ids, chosen.amount, stamps, values, options)
    found, groups = _finding(evidence, ids, booked, values, types)
    meaning = options.repeats or ("parts" if options.event_column else found.meaning)
    if groups and is_told and found.meaning not in (None, meaning):
        plain.warnings.append(
            f"Rows that share '{ids.name}' are taken as {_MEANINGS[str(meaning)]}. They look like "
            f"{_MEANINGS[str(found.meaning)]}: if they are, say so (Data page; --repeats {found.meaning})."
        )
    if groups and meaning == "separate":
        return _as_separate(plain, ledger, ids, groups, has_amount)
    if groups and meaning is None:
        return replace(plain, ids=ids, question=_question(ledger, ids, groups))
    if groups and meaning == "latest":
        version = found.version or evidence.version_column(groups)
        order = version_order(ledger.table, columns, version, options) if version else np.zeros(values.size, np.int64)
        if not (version and evidence.has_parts(groups)):  # then one row counts, the last of those that tie
            order = np.argsort(np.argsort(order, kind="stable"))
        part = evidence.part_with_versions(groups, version) if version else None
        versioned = ids.split_by(distinct(ledger.table.columns[part].cells)[1]) if part else None
        return replace(plain, ids=ids, repeats="latest", version=version, order=order, versioned=versioned)
    return replace(plain, ids=ids, repeats="total" if meaning == "total" else "parts")


def _restarts(ids: IdColumn, rows: np.ndarray, stamps: Ints) -> bool:
    if not (shared := ids.shared(rows)).any():
        return False
    groups = Groups(ids.numbers, shared)
    return groups.share_varying(stamps[groups.rows] // 10_000) > 0.5 and restarts_each_year(ids, rows, stamps)


def _finding(
    evidence: Evidence, ids: IdColumn, booked: np.ndarray, values: Floats, types: RowTypes
) -> tuple[Finding, Groups | None]:
    """With the repeats that it rests on. There are none if each ID has one loss, and else only reductions."""
    if (shared := ids.shared(booked & (values >= 0))).any():
        groups = Groups(ids.numbers, shared)
        if (found := evidence.of_versions(groups)) and not evidence.are_other_events(groups, booked):
            return found, groups
    losses = booked & (values > 0) & ~types.of(*types.no_losses)
    if not (shared := ids.shared(losses)).any():
        return Finding("parts"), None
    groups = Groups(ids.numbers, shared)
    if evidence.are_other_events(groups, losses):
        return Finding("separate"), groups
    is_reduced = np.zeros(ids.numbers.max() + 1, bool)
    is_reduced[ids.numbers[booked & (values < 0)]] = True
    return evidence.of_one_event(groups, losses, is_reduced[ids.numbers]), groups


def _as_separate(plain: Structure, ledger: Ledger, ids: IdColumn, groups: Groups, rows: np.ndarray) -> Structure:
    """An ID that is called an event's and yet is shared by different events contradicts itself, so the user decides."""
    said = f"Rows that share '{ids.name}' differ in date or type, as different events do, so each is a loss of its own."
    if not ids.names_events:
        plain.notes.append(said)
        return plain
    if groups.in_all > _FEW_SLIPS * np.count_nonzero(rows):
        return replace(plain, ids=ids, question=_question(ledger, ids, groups))
    shared = np.flatnonzero(ids.shared(rows & (ledger.values > 0)))
    plain.warnings.append(f"{said} Check {ledger.lines(shared)}.")
    return replace(plain, ids=ids.apart(shared))
