"""Which columns hold the date and the amount. Each is judged by its values and its name together, in points."""

from dataclasses import dataclass

import numpy as np

from hagcore.formatting import listed
from hagcore.losses.options import ChoiceNeededError, ReadOptions, quoted
from hagcore.losses.reading import names
from hagcore.losses.reading.affixes import header_unit
from hagcore.losses.reading.date_column import weigh
from hagcore.losses.reading.header import years_across
from hagcore.losses.reading.names import says
from hagcore.losses.reading.profile import NAMED, Profile
from hagcore.losses.reading.table import RawTable

# A lead of fewer points is too close to call.
_CLEAR_LEAD = 1.0
_DATE_POINTS = {
    r"occur|event|incident|loss|begin|start|fail|accident": 3,
    r"date|datum|fecha|\bdata\b|дата": 2,
    r"discover|detect|report|notif": -2,
    rf"{names.ACCOUNTING_DATE}|settle|\bend\b|finish|clos|updat|creat|modif|export|birth|recover|\bpaid|payment": -3,
    r"valuation|snapshot|\bas (?:of|at)\b": -3,
    names.FISCAL: -1,
}
_AMOUNT_PREFERENCES = {
    # "Gross loss net of recoveries" is a net loss.
    r"^(?!.*(?:\bnet of|\bafter|\bless)\b).*(?:gross|brutto|\bbrute?\b)": 3,
    r"current|(?<!un)adjusted|\breal\b|normali[sz]ed|reporting|\bbase\b|converted": 3,
    r"\bnet\b|netto|total": 1.5,
    r"incurred": 1.5,
    r"\bpaid\b": -0.5,
    r"local|original|\blcy\b|foreign": -1.5,
    r"potential|expected|maximum|average|\bmean\b|indirect|forecast|budget": -3,
}


@dataclass(frozen=True)
class ChosenColumns:
    date: str
    amount: str
    added: tuple[str, ...]
    warnings: tuple[str, ...]


def _preference(name: str, points: dict[str, float] | dict[str, int]) -> float:
    return sum(each for pattern, each in points.items() if says(name, pattern))


def date_points(columns: list[Profile]) -> dict[str, float]:
    dates = [each for each in columns if each.is_date]
    fullest = max((each.coverage * each.years.size / len(each.sample) for each in dates), default=0)
    return {
        each.name: _preference(each.name, _DATE_POINTS)
        + (1 if says(each.name, names.DATE, names.YEAR) else 0)
        + (0 if each.years_only else 1)
        - (9 if each.coverage * each.years.size / len(each.sample) < 0.8 * fullest else 0)
        - (5 if each.evidence.month_or_day else 0)
        - (2 if each.column.hidden else 0)
        for each in dates
    }


def amount_points(columns: list[Profile]) -> dict[str, float]:
    numeric = [each for each in columns if each.is_numeric and not each.is_date and not each.names_something_else]
    numeric = [
        each
        for each in numeric
        if each.name_points or not (each.counts_up or says(each.name, names.MONTH, names.DAY, names.OTHER_PERIOD))
    ]
    middles = {
        each.name: float(np.median(each.numbers[each.numbers > 0])) for each in numeric if np.any(each.numbers > 0)
    }
    fullest = max((each.coverage for each in numeric), default=0)
    found = {}
    for each in numeric:
        points = each.name_points
        if points:
            points += _preference(each.name, _AMOUNT_PREFERENCES) * (1 if points >= NAMED else 0.5)
        if (
            each.numbers.size
            and len(numeric) > 1
            and (each.is_whole or (each.numbers.max() <= 10 and not header_unit(each.name).scale))
        ):
            rivals = [middles.get(other.name, 0) for other in numeric if other.name_points or each.name_points < NAMED]
            points -= each.is_whole * (4 if each.numbers.max() <= 10 else 2 if each.numbers.max() <= 100 else 0)
            points -= 3 if 100 * middles.get(each.name, 0) < max(rivals) and middles.get(each.name, 0) < 1000 else 0
        # A column that stops short belongs to another table beside this one.
        stops_short = each.coverage < fullest and each.column.filled[: np.count_nonzero(each.column.filled)].all()
        found[each.name] = (
            points - (4 if each.coverage < fullest / 2 or stops_short else 0) - (2 if each.column.hidden else 0)
        )
    return found


def _ranked(points: dict[str, float]) -> list[str]:
    return sorted(points, key=lambda name: -points[name])


def _choose_date(table: RawTable, columns: dict[str, Profile]) -> tuple[str, list[str]]:
    points = date_points(list(columns.values()))
    if not points:
        for name, each in columns.items():
            if 2 * np.count_nonzero(each.evidence.within_year) > len(each.sample):
                raise no_year(name, each.sample[0])
        if sum(says(name, r"(?:19|20)\d\d") for name in columns) > 1:
            raise _pivot(table)
        raise _none_found("dates or years", "date", table)
    best, *others = _ranked(points)
    # A column that gives the same years is no rival.
    others = [name for name in others if not _same_years(table, best, name)]
    if close := [name for name in others if points[best] - points[name] < _CLEAR_LEAD]:
        raise ChoiceNeededError(
            f"Any of {quoted([best, *close])} could date the losses, and their years differ. Choose the date column.",
            "date_column",
        )
    return best, [_several("date", best, others)] if others else []


def _same_years(table: RawTable, *pair: str) -> bool:
    first, second = (table.columns[name] for name in pair)
    rows = np.flatnonzero(first.filled & second.filled)
    rows = rows[:: rows.size // 2000 + 1]
    years = [
        weigh(each.cells.take(rows).to_pylist(), np.ones(rows.size, np.int64)).found.max(axis=1, initial=0) // 10_000
        for each in (first, second)
    ]
    return bool(rows.size) and bool(np.all((years[0] == years[1]) | (years[0] == 0) | (years[1] == 0)))


def _choose_amount(table: RawTable, columns: dict[str, Profile]) -> tuple[str, list[str]]:
    points = amount_points(list(columns.values()))
    if not points:
        raise _none_found("loss amounts", "amount", table)
    best, *others = _ranked(points)
    chosen = columns[best]
    others = [name for name in others if not table.columns[name].cells.equals(chosen.column.cells)]
    if close := [name for name in others if points[best] - points[name] < _CLEAR_LEAD]:
        raise ChoiceNeededError(
            f"Any of {quoted([best, *close])} could be the loss. Choose the amount column, or several to add up.",
            "amount_column",
        )
    if (
        chosen.is_whole
        and chosen.numbers.max() <= 10
        and (0 < chosen.name_points < NAMED or (len(chosen.sample) > 20 and not says(best, names.LOSS)))
    ):
        raise ChoiceNeededError(
            f"'{best}' holds small whole numbers, like a score or a count, and no other column looks like the loss. "
            "Add one, or choose the amount column.",
            "amount_column",
        )
    rivals = [name for name in others if columns[name].name_points and points[name] > 0]
    warnings = [_several("amount", best, rivals)] if rivals else []
    if not chosen.name_points and len(table.columns) > 2:
        warnings.append(
            f"No column is named like a loss, so '{best}' was taken. Choose the amount column if that is wrong."
        )
    return best, warnings


def choose_columns(table: RawTable, columns: dict[str, Profile], options: ReadOptions) -> ChosenColumns:
    date = options.date_column and table.find(options.date_column, "date_column")
    amount = options.amount_column and table.find(options.amount_column, "amount_column")
    if years_across(table.names) and not (date and amount):
        raise _pivot(table)
    warnings: list[str] = []
    if not date:
        date, warnings = _choose_date(table, {name: each for name, each in columns.items() if name != amount})
    if not amount:
        amount, more = _choose_amount(table, {name: each for name, each in columns.items() if name != date})
        warnings += more
    if date == amount:
        raise ChoiceNeededError(
            f"'{date}' cannot be both the date and the amount. Choose another column.", "amount_column"
        )
    added = [table.find(name, "amount_column") for name in options.added_columns]
    parts = list(dict.fromkeys([amount, *added]))
    if date in added:
        raise ChoiceNeededError(
            f"'{date}' is the date, and cannot be added to the loss. Leave it out.", "amount_column"
        )
    return ChosenColumns(date, amount, tuple(parts[1:]), (*warnings, *_parts_left_out(parts, columns)))


def _parts_left_out(counted: list[str], columns: dict[str, Profile]) -> list[str]:
    """A loss is often split into what is paid and what is still reserved."""
    if any(says(name, names.WHOLE_LOSS) and not says(name, names.REST_OF_LOSS) for name in counted):
        return []
    # Beside a plain "Loss", what is paid of it is no further part.
    is_part = any(says(name, names.REST_OF_LOSS, r"\bdirect|indemnity|payment|settle") for name in counted)
    left = [
        name
        for name, each in columns.items()
        if name not in counted
        and says(name, names.REST_OF_LOSS)
        and (is_part or not says(name, r"\bpaid\b"))
        and not says(name, names.RECOVERY, names.DATE, r"%|\bratio\b|\brate\b")
        and each.is_numeric
        and each.numbers.any()
    ]
    if not left:
        return []
    return [
        f"The loss may be split over several columns: beside {quoted(counted)} there is {listed(left[:6])}, which "
        f"{'is' if len(left) == 1 else 'are'} not counted. To add them up, choose each as an amount column."
    ]


def no_year(column: str, example: str) -> ChoiceNeededError:
    return ChoiceNeededError(
        f"Column '{column}' holds dates without a year, such as {quoted([example])}. Add a column with the year, "
        "or choose another date column.",
        "date_column",
    )


def _none_found(holding: str, kind: str, table: RawTable) -> ChoiceNeededError:
    return ChoiceNeededError(
        f"No column seems to hold {holding}; the file has {quoted(table.names)}. Add one, or choose the {kind} column.",
        f"{kind}_column",
    )


def _several(kind: str, chosen: str, others: list[str]) -> str:
    return (
        f"'{chosen}' was taken as the {kind}, but {quoted(others)} could be too. Choose the {kind} column "
        f"if it is wrong."
    )


def _pivot(table: RawTable) -> ChoiceNeededError:
    return ChoiceNeededError(
        f"The table has years across the columns ({quoted(table.names, 6)}), like a pivot table of "
        f"totals. The models "
        "need single losses: export one loss a row with its date and amount, or choose another table.",
        "table",
    )
