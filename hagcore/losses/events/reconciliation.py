"""How a file's rows and total became the events and total that were read."""

from dataclasses import dataclass

# For each option that governs the step from rows to events, the value that switches its part off.
UNDOING = {"repeats": "separate", "row_types": "ignore"}


@dataclass(frozen=True)
class Adjustment:
    """What one kind of step did to the number of rows and to their total. `moved` went into rows that stay."""

    name: str
    rows: int
    amount: float
    moved: float = 0.0


@dataclass(frozen=True)
class Action:
    """Something that the reader did unasked, in a sentence. `option` is the one that undoes it."""

    sentence: str
    option: str


@dataclass(frozen=True)
class Reconciliation:
    """`rows` and `total` are the file's. With the `adjustments` they are the events', before inflation."""

    rows: int
    total: float
    adjustments: tuple[Adjustment, ...]
    actions: tuple[Action, ...] = ()
