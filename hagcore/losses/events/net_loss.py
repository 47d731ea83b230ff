"""Which columns give a booking's loss net of all recoveries, as the Basel figure counts it."""

from collections.abc import Callable

import numpy as np

from hagcore.arrays import Floats
from hagcore.losses.reading import names
from hagcore.losses.reading.columns import amount_points
from hagcore.losses.reading.names import says
from hagcore.losses.reading.profile import Profile

_NOT_RECEIVED = (
    rf"{names.NET}|gross of|before|less|expected|potential|pending|receivable|estimat|\brate\b|\bratio\b|%|"
    rf"date|year|\bid\b"
)
_INSURANCE = r"(?<!non )(?<!non)insur|versicher|assurance|indirect"
_BEFORE_INSURANCE = (
    rf"(?:before|gross of|excl\w*|pre) (?:{_INSURANCE})|(?:net of|after|less) (?:direct|rapid|non ?insur)\w* ?\w*\W*$"
)
_AFTER_INSURANCE_ALONE = rf"(?:net of|after|less) (?:{_INSURANCE})\w* ?\w*\W*$"
_GROSS = r"gross|brutto|\bbrute?\b"


def is_net(name: str) -> bool:
    return says(name, names.NET, r"\bless\b.*recover")


def _recovery_columns(columns: dict[str, Profile], amount: str) -> list[str]:
    return [
        name
        for name, each in columns.items()
        if name != amount and says(name, names.RECOVERY) and not says(name, _NOT_RECEIVED) and each.is_numeric
    ]


def _not_taken_off(net: str, recovery: str, taken_off: Floats | None, read: Callable[[str], Floats]) -> bool:
    """Whether a net column still includes this recovery: by their names, or as it is too large to be in it."""
    if says(net, _BEFORE_INSURANCE):
        return says(recovery, _INSURANCE)
    if says(net, _AFTER_INSURANCE_ALONE) and says(recovery, r"\bdirect|rapid|non ?insur"):
        return True
    if taken_off is None:
        return False
    received = np.abs(np.nan_to_num(read(recovery)))
    judged = (received > 0) & ~np.isnan(taken_off)
    return bool(judged.any() and np.mean(received[judged] > 1.01 * taken_off[judged] + 0.01) > 0.5)


def net_columns(
    columns: dict[str, Profile], amount: str, given: str | None, read: Callable[[str], Floats]
) -> tuple[str, list[str]]:
    """An amount, and the columns to take from it. `given` is the user's column of recoveries."""
    parts = _recovery_columns(columns, amount)
    recoveries = [name for name in parts if says(name, "total")][:1] or parts
    if given:
        return amount, recoveries if given in recoveries else [given]
    amounts = list(
        amount_points([each for name, each in columns.items() if says(name, names.LOSS, names.AMOUNT, "^net$")])
    )
    nets = [amount] if is_net(amount) else [name for name in amounts if is_net(name)]
    if len(nets) != 1:
        return amount, recoveries
    (net,) = nets
    gross = (
        amount if net != amount else next((name for name in amounts if says(name, _GROSS) and not is_net(name)), None)
    )
    taken_off = np.abs(read(gross)) - np.abs(read(net)) if gross and recoveries else None
    still_due = [name for name in parts if not says(name, "total") or len(parts) == 1]
    still_due = [name for name in still_due if _not_taken_off(net, name, taken_off, read)]
    if net == amount or taken_off is None:
        return net, still_due
    # The gross amount less the recoveries is the plainer account, unless the net column knows of further ones.
    listed, due = (sum(np.nansum(np.abs(read(name))) for name in each) for each in (recoveries, still_due))
    knows_more = np.nansum(taken_off) + due > 1.001 * listed
    return (net, still_due) if knows_more else (amount, recoveries)
