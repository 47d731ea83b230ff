"""The reader's one step from rows to events."""

import numpy as np

from hagcore.arrays import Floats, Ints
from hagcore.losses.booked import Bookings
from hagcore.losses.cautions import repeated_rows
from hagcore.losses.events.bookings import read_bookings
from hagcore.losses.events.ids import EventIds
from hagcore.losses.events.joining import to_events
from hagcore.losses.events.reconciliation import Reconciliation
from hagcore.losses.events.structure import find_structure
from hagcore.losses.options import ReadOptions
from hagcore.losses.reading.columns import ChosenColumns
from hagcore.losses.reading.ledger import Ledger
from hagcore.losses.reading.money import Money
from hagcore.losses.reading.profile import Profile


class RowsToEvents:
    """Made while the ledger holds every dated row, and applied once it holds those that the user keeps.

    The time observed and the Basel figure go by the events of the whole file, whatever the filter.
    """

    def __init__(
        self,
        ledger: Ledger,
        columns: dict[str, Profile],
        chosen: ChosenColumns,
        stamps: Ints,
        money: Money,
        options: ReadOptions,
    ) -> None:
        self._ledger = ledger
        self._stamps = stamps
        self._options = options
        self._structure = find_structure(ledger, columns, chosen, stamps, options)
        with_amounts = Ledger(ledger.table, ledger.kept & ~np.isnan(money.values), money.values)
        self._outcome = whole_file = to_events(with_amounts, self._structure, stamps, options)
        beginnings = ledger.kept & ~whole_file.follow_ups
        # The rows on which an event begins, or that show in another way that losses were being recorded.
        self.beginnings = beginnings if beginnings.any() else ledger.kept.copy()
        self.bookings: Bookings = read_bookings(
            ledger, columns, chosen, options, stamps, money, self._structure, whole_file
        )
        self.warnings = list(self._structure.warnings)

    def apply(self, recoveries: Floats | None) -> None:
        """Afterwards each row in the ledger is one event. `recoveries` are those of the user's column, if any."""
        ledger = self._ledger
        structure = self._structure
        losses = ledger.kept & (ledger.values > 0) & ~structure.types.of(*structure.types.rows)
        if structure.question and structure.ids and structure.ids.shared(losses).any():  # a filter may leave no repeats
            raise structure.question
        amounts = ledger.values
        self._outcome = to_events(ledger, structure, self._stamps, self._options, recoveries)
        booked = losses & ~self._outcome.void  # once they are added up, nothing shows that rows were pasted twice
        picked = slice(None) if booked.all() else booked
        self.warnings += repeated_rows(self._stamps[picked], amounts[picked])
        ledger.notes += [*structure.notes, *(sentence for sentence, _ in self._outcome.sentences)]

    def ids(self, rows: Ints) -> EventIds | None:
        return self._structure.ids.ids(rows) if self._structure.ids else None

    def reconciliation(self) -> Reconciliation:
        return self._ledger.reconciliation(self._outcome.actions(self._options))
