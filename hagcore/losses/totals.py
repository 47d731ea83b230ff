"""Total and subtotal rows, which would otherwise become the largest losses."""

import numpy as np

from hagcore.arrays import Floats, Ints
from hagcore.losses.amounts import matches
from hagcore.losses.table import RawTable

_WORD = r"(?:grand |sub-? ?|zwischen|sous-|gesamt)?(?:totals?|sum|summe|gesamt|totaal|totale|somme|suma)"
_LABEL = rf"(?i)^{_WORD}\b|\b{_WORD}:?$"
_BARE_LABEL = rf"(?i)^[\d ]*{_WORD}[\d :]*$"
_FEWEST_SUMMED = 3


def _agrees(amount: Floats | float, total: Floats | float) -> np.ndarray:
    """Equal but for the rounding of a printed total."""
    return (np.abs(amount - total) <= 1e-6 * np.abs(total) + np.minimum(0.51, 1e-4 * np.abs(total))) & (
        np.asarray(total) > 0
    )


def _labelled(table: RawTable, pattern: str, rows: Ints | None = None) -> np.ndarray:
    columns = (cells if rows is None else cells.take(rows) for cells in table.cells.values())
    return np.any([matches(cells, pattern) for cells in columns], axis=0)


def find_totals(table: RawTable, years: Ints, values: Floats) -> np.ndarray:
    """A label is enough for a row with no date. A dated row must add up too: 'Total loss' can be a real loss."""
    amounts, labelled = np.nan_to_num(values), _labelled(table, _LABEL)
    totals = labelled & (years == 0)
    rows = np.flatnonzero(labelled)
    running = np.concatenate([[0.0], np.cumsum(np.where(labelled, 0.0, amounts))])
    starts = np.concatenate([[0], rows[:-1] + 1])[: rows.size]
    bare = _labelled(table, _BARE_LABEL, rows)
    sums_block = _agrees(amounts[rows], running[rows] - running[starts]) & (bare | (rows - starts > 1))
    towers = bare & (amounts[rows] > amounts[~labelled].max(initial=0.0)) & (rows.size <= 2)
    totals[rows[sums_block | towers]] = True
    totals |= _sums_of_their_year(np.where(totals, 0, years), amounts, labelled)
    while (grand := _sum_of_the_rest(np.where(totals, 0.0, amounts))) is not None:
        totals[grand] = True
    return totals


def _sums_of_their_year(years: Ints, amounts: Floats, labelled: np.ndarray) -> np.ndarray:
    sums, counts = np.bincount(years, amounts), np.bincount(years)
    found = (years > 0) & (counts[years] > _FEWEST_SUMMED) & _agrees(amounts, sums[years] - amounts)
    # In one year alone an unlabelled match may be chance; in most years it is not.
    if found.sum() > max(1, np.sum(counts[1:] > _FEWEST_SUMMED) / 2):
        last = np.append(years[1:] != years[:-1], True)
        return found | ((years > 0) & last & _agrees(amounts, sums[years] - amounts))
    return found & labelled


def _sum_of_the_rest(amounts: Floats) -> int | None:
    row = int(amounts.argmax())
    enough = np.count_nonzero(amounts) > _FEWEST_SUMMED
    return row if enough and _agrees(amounts[row], amounts.sum() - amounts[row]) else None
