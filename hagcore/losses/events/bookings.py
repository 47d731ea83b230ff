"""Every row of the file that books a loss or a recovery, for Basel. The model's figures never fail for want of them."""

from functools import cache

import numpy as np

from hagcore.arrays import Floats, Ints
from hagcore.losses import booked
from hagcore.losses.events.joining import Outcome
from hagcore.losses.events.net_loss import is_net, net_columns
from hagcore.losses.events.row_types import RECOVERY, REVERSAL
from hagcore.losses.events.structure import Structure
from hagcore.losses.options import ChoiceNeededError, ReadOptions
from hagcore.losses.reading import names
from hagcore.losses.reading.columns import ChosenColumns
from hagcore.losses.reading.dating import row_dates
from hagcore.losses.reading.ledger import Ledger
from hagcore.losses.reading.money import Money, read_money
from hagcore.losses.reading.names import says
from hagcore.losses.reading.profile import Profile
from hagcore.losses.stamps import lone_placeholders

_PRICE_ADJUSTED = r"(?<!un)adjusted|inflat|\bcpi\b|\breal\b|current|indexed|prices|normali[sz]ed"


def _accounting_dates(
    ledger: Ledger, columns: dict[str, Profile], usual: str, options: ReadOptions
) -> tuple[str | None, Ints | None]:
    """The accounting date's column, and its stamps unless it is the usual date."""
    dates = [
        name
        for name, each in columns.items()
        if says(each.meaning, names.ACCOUNTING_DATE) and not says(name, names.RECOVERY) and each.is_date
    ]
    if usual in dates or not dates:
        return (usual if dates else None), None
    try:
        stamps = row_dates(ledger.table, columns, dates[0], options).stamps
    except ChoiceNeededError:
        return None, None
    return dates[0], np.where(lone_placeholders(stamps), 0, stamps)


def read_bookings(
    ledger: Ledger,
    columns: dict[str, Profile],
    chosen: ChosenColumns,
    options: ReadOptions,
    stamps: Ints,
    gross: Money,
    structure: Structure,
    outcome: Outcome,
) -> booked.Bookings:
    """`ledger` holds the dated rows, before any filter. `outcome` is what making events of them gave."""
    rows = ledger.kept.copy()
    undated = 0
    date, own = _accounting_dates(ledger, columns, chosen.date, options)
    if own is not None:
        for lacking in map(ledger.rows, ("no date", "unreadable date", "placeholder date")):
            rows[lacking] = own[lacking] > 0
        stamps = np.where(own > 0, own, stamps)
        undated = int(np.sum(rows & (own == 0)))
    rows &= ~outcome.void

    @cache
    def read(name: str) -> tuple[Floats, int]:
        try:
            money = read_money(columns, name, options)
        except ChoiceNeededError:
            return np.full(rows.size, np.nan), int(np.sum(rows & columns[name].column.filled))
        return money.values, int(np.sum(rows & np.isnan(money.values) & ~money.blank))

    given_column = options.recovery_column and ledger.table.find(options.recovery_column, "recovery_column")
    amount, recoveries = net_columns(columns, chosen.amount, given_column, lambda name: read(name)[0])
    net = gross.values
    unreadable = 0
    if amount != chosen.amount:
        given = read(amount)[0]
        given = np.abs(given) * np.sign(net) if np.nansum(given) < 0 else given  # a ledger's losses are negative
        net = np.where(np.isnan(given), net, given)
    net = np.where(np.isnan(net), 0.0, net)
    for values, failed in map(read, recoveries):
        net = net - outcome.gathered(np.abs(np.nan_to_num(values)))
        unreadable = unreadable + failed
    reducing = structure.types.of(RECOVERY, REVERSAL)
    booked_gross = gross.values
    if reducing.any():
        net = np.where(reducing, -np.abs(np.nan_to_num(gross.values)), net)
        booked_gross = np.where(reducing, 0.0, gross.values)
    if not structure.nets:
        net = np.where(reducing | (gross.values >= 0), net, 0.0)
    ids = structure.ids
    recovery_rows = structure.types.columns.get(RECOVERY) if ids else None
    rules = (
        booked.scope_rule(),
        booked.value_rule(amount, says(amount, _PRICE_ADJUSTED)),
        *([booked.Rule("One currency", False, mixed)] if (mixed := gross.unconverted(rows, options)) else []),
        booked.recovery_rule(amount, is_net(amount), recoveries, unreadable, recovery_rows),
        booked.date_rule(date, chosen.date, undated),
        booked.event_rule(ids.name if ids else None),
    )
    picked = slice(None) if rows.all() else rows
    return booked.Bookings(
        stamps[picked],
        booked_gross[picked],
        net[picked],
        ids.numbers[picked] if ids else None,
        rules,
    )
