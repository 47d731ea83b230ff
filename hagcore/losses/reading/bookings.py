"""Every row of the file that books a loss or a recovery, for Basel. The model's figures never fail for want of them."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hagcore.arrays import Floats, Ints
from hagcore.losses import booked
from hagcore.losses.options import ChoiceNeededError, ReadOptions
from hagcore.losses.reading import names
from hagcore.losses.reading.columns import ChosenColumns, amount_points
from hagcore.losses.reading.dating import row_dates
from hagcore.losses.reading.ledger import Ledger
from hagcore.losses.reading.money import Money, read_money
from hagcore.losses.reading.names import says
from hagcore.losses.reading.profile import Profile
from hagcore.losses.reading.sheet import Column, cast_whole
from hagcore.losses.stamps import lone_placeholders

_NOT_RECEIVED = (
    rf"{names.NET}|gross of|before|less|expected|potential|pending|receivable|estimat|\brate\b|\bratio\b|%|"
    rf"date|year|\bid\b"
)
_PRICE_ADJUSTED = r"(?<!un)adjusted|inflat|\bcpi\b|\breal\b|current|indexed|prices|normali[sz]ed"


def _net_columns(
    ledger: Ledger, columns: dict[str, Profile], amount: str, options: ReadOptions
) -> tuple[str, list[str]]:
    """An amount, and the columns to take from it, that together give the net loss."""
    recoveries = [
        name
        for name, each in columns.items()
        if name != amount and says(name, names.RECOVERY) and not says(name, _NOT_RECEIVED) and each.is_numeric
    ]
    recoveries = [name for name in recoveries if says(name, "total")][:1] or recoveries
    if options.recovery_column:
        given = ledger.table.find(options.recovery_column, "recovery_column")
        return amount, recoveries if given in recoveries else [given]
    if says(amount, names.NET):
        return amount, []
    nets = list(
        amount_points(
            [
                each
                for name, each in columns.items()
                if says(name, names.NET) and says(name, names.LOSS, names.AMOUNT, "^net$")
            ]
        )
    )
    return (nets[0], []) if len(nets) == 1 and not recoveries else (amount, recoveries)


def _accounting_dates(
    ledger: Ledger, columns: dict[str, Profile], usual: str, options: ReadOptions
) -> tuple[str | None, Ints | None]:
    """The accounting date's column, and its stamps unless it is the usual date."""
    dates = [
        name
        for name, each in columns.items()
        if says(name, names.ACCOUNTING_DATE) and not says(name, names.RECOVERY) and each.is_date
    ]
    if usual in dates or not dates:
        return (usual if dates else None), None
    try:
        stamps = row_dates(ledger.table, columns, dates[0], options).stamps
    except ChoiceNeededError:
        return None, None
    return dates[0], np.where(lone_placeholders(stamps), 0, stamps)


def _events(column: Column, rows: np.ndarray) -> Ints | None:
    """A number for each row's event, or None if no ID repeats among `rows`, which rising numbers show at a glance."""
    ids = cast_whole(column.cells.filter(rows & column.filled), pa.int64())
    if ids is not None and np.all(np.diff(ids.to_numpy()) > 0):
        return None
    numbers = pc.dictionary_encode(column.cells).indices.to_numpy()
    return np.where(column.filled, numbers, numbers.size + np.arange(numbers.size))


def read_bookings(
    ledger: Ledger, columns: dict[str, Profile], chosen: ChosenColumns, options: ReadOptions, stamps: Ints, gross: Money
) -> booked.Bookings:
    """`ledger` holds the dated rows, before any filter."""
    rows = ledger.kept.copy()
    undated = 0
    date, own = _accounting_dates(ledger, columns, chosen.date, options)
    if own is not None:
        for lacking in map(ledger.rows, ("no date", "unreadable date", "placeholder date")):
            rows[lacking] = own[lacking] > 0
        stamps = np.where(own > 0, own, stamps)
        undated = int(np.sum(rows & (own == 0)))

    def read(name: str) -> tuple[Floats, int]:
        try:
            money = read_money(columns, name, options)
        except ChoiceNeededError:
            return np.full(rows.size, np.nan), int(np.sum(rows & columns[name].column.filled))
        return money.values, int(np.sum(rows & np.isnan(money.values) & ~money.blank))

    amount, recoveries = _net_columns(ledger, columns, chosen.amount, options)
    net = gross.values
    unreadable = 0
    if amount != chosen.amount:
        given = read(amount)[0]
        given = np.abs(given) * np.sign(net) if np.nansum(given) < 0 else given  # a ledger's losses are negative
        net = np.where(np.isnan(given), net, given)
    net = np.where(np.isnan(net), 0.0, net)
    for values, failed in map(read, recoveries):
        net = net - np.abs(np.nan_to_num(values))
        unreadable = unreadable + failed
    event = (
        ledger.table.find(options.event_column, "event_column")
        if options.event_column
        else next((name for name in columns if says(name, names.EVENT_ID)), None)
    )
    events = _events(columns[event].column, rows) if event else None
    rules = (
        booked.scope_rule(),
        booked.value_rule(amount, says(amount, _PRICE_ADJUSTED)),
        *([booked.Rule("One currency", False, mixed)] if (mixed := gross.unconverted(rows, options)) else []),
        booked.recovery_rule(amount, says(amount, names.NET), recoveries, unreadable),
        booked.date_rule(date, chosen.date, undated),
        booked.event_rule(event),
    )
    picked = slice(None) if rows.all() else rows
    return booked.Bookings(
        stamps[picked], gross.values[picked], net[picked], None if events is None else events[picked], rules
    )
