"""The public function that reads losses, and the tables beside them as Python gives them."""

import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import fields
from typing import Any

from hagcore.analysis.build import arranged_losses
from hagcore.analysis.build import expert_rows as rows_of_spec
from hagcore.api.arguments import Tabular, not_none, settings_from
from hagcore.errors import InputError
from hagcore.losses.data import LossData
from hagcore.losses.options import ReadOptions
from hagcore.scenarios.expert_table import Row
from hagcore.spec.spec import Spec

# A year, a span such as "2016-2019", or several of either.
Years = int | str | Iterable[int | str]


def read_losses(
    path: Tabular,
    *,
    where: Mapping[Any, Any] | None = None,
    rate: Mapping[str, float] | None = None,
    table: int | str | Sequence[int] = (),
    exposure: Tabular = None,
    cell_column: str | Sequence[str] = (),
    merge_cell: Mapping[str, str] | None = None,
    cell_years: Mapping[str, str | tuple[int | None, int | None]] | None = None,
    smaller_from: int | Mapping[str, int] | None = None,
    leave_out: Mapping[int, str] | None = None,
    recorded: Years = (),
    not_recorded: Years = (),
    **options: Any,
) -> LossData:
    """Read a register of losses, one a row with a date and an amount.

    Args:
        path: A CSV, Excel or Parquet file, perhaps in a .zip or .gz; a pandas DataFrame or Series; a polars or Arrow
            table; or a list of mappings.
        where: Keeps the rows that have, in each of these columns, its value or one of its list of values.
        rate: The worth of each other currency or unit, such as {"USD": 0.92}.
        table: Which tables of the file to read, by number, or "all".
        exposure: The size of the business in each year and the year ahead, as a mapping or any such table.
        cell_column: One column or two that sort the losses into the cells of a bank.
        merge_cell: Maps a cell to the one that takes its losses.
        cell_years: Maps a cell to the years in which it was recorded, as (2018, None) or "2018-". An end before the
            last year closes it.
        smaller_from: The year from which the losses up to the threshold are complete, for all cells or by cell.
        leave_out: Maps the line or the event ID of a loss to your reason for leaving it out. A table's first row is
            line 2.
        recorded: Years with no row that truly had no loss, as 2018, "2016-2019" or a list. Unless they are named,
            empty years that chance cannot explain are taken as not recorded, with a warning.
        not_recorded: Years that count for nothing, in the same forms.
        **options: The command line's other reading flags, with underscores. A list as `amount_column` is added up.

    Returns:
        The usable losses. Read their `warnings`; `history(threshold)` gives what a model sees of them.

    Example:
        >>> losses = read_losses("losses.csv", amount_column="loss")
        >>> losses.history(threshold=500_000).threshold
        500000.0
    """
    if unknown := options.keys() - {each.name for each in fields(ReadOptions)}:
        raise InputError(f"read_losses has no option '{min(unknown)}'. Use a reading flag's name, with underscores.")
    arguments = options | {
        "where": where,
        "rate": rate,
        "table": table,
        "exposure": exposure,
        "cell_column": cell_column,
        "merge_cell": merge_cell,
        "cell_years": cell_years,
        "smaller_from": smaller_from,
        "leave_out": leave_out,
        "recorded": recorded,
        "not_recorded": not_recorded,
    }
    given, files = settings_from(not_none(arguments) | {"file": () if path is None else path})
    return arranged_losses(Spec(**given), files)


def expert_rows(experts: Tabular) -> tuple[list[Row], list[str]]:
    """With the reader's warnings."""
    given, files = settings_from({"experts": experts})
    rows, remarks = rows_of_spec(Spec(**given), files)
    return rows, remarks.warnings


def warn_of(cautions: Sequence[str]) -> None:
    """For a result that has no place for them."""
    for caution in cautions:
        warnings.warn(caution, stacklevel=3)
