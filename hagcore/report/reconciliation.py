"""From the rows and total of a loss file to the events and total that were fitted, as a table that adds up."""

from collections.abc import Iterator

import numpy as np

from hagcore.losses.data import LossData
from hagcore.losses.events.reconciliation import Adjustment
from hagcore.model.history import LossHistory
from hagcore.report.table import Figure, Row, Table

_NOTE = (
    "The file's total is that of every readable amount, with credits as negative and any rates applied. "
    "An amount in brackets moved into another row, and so leaves the total as it was."
)
_NEEDING_NO_DECIMALS = 1e10


def _after_reading(losses: LossData) -> Iterator[Adjustment]:
    if left_out := losses.left_out:
        yield Adjustment("Left out, with a reason", -len(left_out), -sum(each.loss.amount for each in left_out))
    if losses.options.inflation:
        yield Adjustment(f"Inflation to {losses.last_year} prices", 0, losses.total - float(losses.written.sum()))
    if (unrecorded := ~losses.used).any():
        yield Adjustment("In years not recorded", -int(unrecorded.sum()), -float(losses.amounts[unrecorded].sum()))


class _Account:
    """Each line's amount is the change in the running total as printed, so the column adds up to the last digit."""

    def __init__(self, rows: int, total: float) -> None:
        self._places = 2 if abs(total) < _NEEDING_NO_DECIMALS else 0
        self._rows = rows
        self._total = total
        self.lines: list[Row] = []

    def _line(self, name: str, rows: int, printed: float, exact: float, sign: str = "") -> None:
        amount = f"{printed:{sign},.{self._places}f}" if printed or not sign else ""
        count = f"{rows:{sign},}" if rows or not sign else ""
        self.lines.append((name, Figure(count.replace("-", "−"), rows), Figure(amount.replace("-", "−"), exact)))

    def balance(self, name: str) -> None:
        self._line(name, self._rows, round(self._total, self._places), self._total)

    def book(self, step: Adjustment) -> None:
        before = round(self._total, self._places)
        self._rows += step.rows
        self._total += step.amount
        name = f"{step.name} ({step.moved:,.{self._places}f})".replace("(-", "(−") if step.moved else step.name
        self._line(name, step.rows, round(self._total, self._places) - before, step.amount, "+")


def reconciliation_table(losses: LossData, history: LossHistory | None, unit: str) -> Table | None:
    """None for an analysis that was saved with no such record. With no `history`, it ends before the threshold."""
    if not (record := losses.reconciliation):
        return None
    account = _Account(record.rows, record.total)
    account.balance("Rows in the file")
    for step in record.adjustments:
        account.book(step)
    if later := list(_after_reading(losses)):
        account.balance("Events read")
    for step in later:
        account.book(step)
    account.balance("Events fitted")
    if history and (body := int(np.count_nonzero(losses.used)) - history.amounts.size):
        total = float(losses.amounts[losses.used].sum() - history.amounts.sum())
        account.book(Adjustment("Body losses, up to the threshold", -body, -total))
        account.balance("Tail losses")
    columns = ("Step", "Rows", f"Amount ({unit})" if unit else "Amount")
    return Table("Reconciliation", columns, account.lines, _NOTE)
