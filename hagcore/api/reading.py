"""The public function that reads losses, and the tables beside them as Python gives them."""

import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import fields
from numbers import Integral
from pathlib import Path
from typing import Any

import pandas as pd

from hagcore.api.frames import as_frame, cell_text, fiscal_year_end, frame_sheet, is_path, several, sheet_digest
from hagcore.errors import InputError
from hagcore.losses.coverage import CellYears, RecordedYears
from hagcore.losses.data import LossData
from hagcore.losses.gaps import recorded_years
from hagcore.losses.options import ReadOptions, amount_options
from hagcore.losses.reading import exposure_table, extract
from hagcore.losses.reading.opening import file_content, loss_contents, readable_name
from hagcore.losses.reading.sheet import Sheet
from hagcore.losses.reading.side_tables import side_sheets
from hagcore.losses.reading.table_choice import choose_table
from hagcore.losses.single import LeftOut
from hagcore.scenarios import expert_file
from hagcore.scenarios.expert_table import Row

# A path; a pandas DataFrame or Series; a polars or Arrow table; or a list of mappings, one a row.
Tabular = Any
# A year, a span such as "2016-2019", or several of either.
Years = int | str | Iterable[int | str]

_FRAME_NAME = "dataframe.csv"
_AS_TEXT = ("date_column", "recovery_column", "event_column", "sheet", "observed_from", "as_of", "year_end", "unit")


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
        path: A CSV or Excel file; a pandas DataFrame or Series; a polars or Arrow table; or a list of mappings.
        where: Keeps the rows that have, in each of these columns, its value or one of its list of values.
        rate: The worth of each other currency or unit, such as {"USD": 0.92}.
        table: Which tables of the file to read, by number, or "all".
        exposure: The size of the business in each year and the year ahead, as a mapping or any such table.
        cell_column: One column or two that sort the losses into the cells of a bank.
        merge_cell: Maps a cell to the one that takes its losses.
        cell_years: Maps a cell to the years in which it was recorded, as (2018, None) or "2018-". An end before the
            last year closes it.
        smaller_from: The year from which the losses up to the threshold are complete, for all cells or by cell.
        leave_out: Maps the line of a loss to your reason for leaving it out. A table's first row is line 2.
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
    given = options | {"where": where, "rate": rate, "table": table, "cell_column": cell_column}
    data = readable(path)
    losses = read_as(data, leave_out, reading_options(data, given))
    merges = tuple((cell_text(name), cell_text(into)) for name, into in _pairs(merge_cell, "merge_cell"))
    losses = losses.merged(merges) if merges else losses
    losses = losses if exposure is None else with_exposure(exposure, losses)
    losses = losses.with_recorded(said_of_years(recorded, not_recorded))
    years = [_cell_years(name, span) for name, span in _pairs(cell_years, "cell_years")]
    complete = smaller_from.items() if isinstance(smaller_from, Mapping) else [("", smaller_from)]
    return losses.with_years(years, [(str(name), _year(year)) for name, year in complete if year is not None])


def said_of_years(recorded: Years, not_recorded: Years) -> RecordedYears:
    def spans(given: Years) -> Iterable[object]:
        return given if isinstance(given, Iterable) and not isinstance(given, str) else [given]

    return recorded_years(spans(recorded), spans(not_recorded))


def reading_options(path: Tabular, given: Mapping[str, Any]) -> ReadOptions:
    if unknown := given.keys() - {each.name for each in fields(ReadOptions)}:
        raise InputError(f"read_losses has no option '{min(unknown)}'. Use a reading flag's name, with underscores.")
    options = dict(given)
    if not is_path(path) and options.get("year_end") is None:
        options["year_end"] = fiscal_year_end(path)
    where = _pairs(options.get("where"), "where")
    options |= {
        "where": tuple((cell_text(column), each) for column, value in where for each in _wanted(value)),
        "cell_column": tuple(several(options.get("cell_column"))),
        "rate": tuple((label, _number(worth)) for label, worth in _pairs(options.get("rate"), "rate")),
        "table": tuple(several(options.get("table"))),
        **amount_options(several(options.get("amount_column"))),
        **{name: cell_text(options[name]) for name in _AS_TEXT if options.get(name) is not None},
    }
    return ReadOptions(**options)


def readable(path: Tabular) -> Tabular:
    """A path as it is, and any table as a DataFrame, which can be read twice."""
    return path if is_path(path) else as_frame(path, "loss")


def read_as(path: Tabular, leave_out: Mapping[int, str] | None, options: ReadOptions) -> LossData:
    if is_path(path):
        losses = extract.read_losses(file_content(Path(path)), readable_name(Path(path)), options)
    else:
        sheet = frame_sheet(path)
        found = choose_table(loss_contents([sheet]), options)
        losses = extract.extract_losses(found, _FRAME_NAME, sheet_digest(sheet), options)
    wanted = _pairs(leave_out, "leave_out")
    if not all(isinstance(line, Integral) and isinstance(reason, str) for line, reason in wanted):
        raise InputError("leave_out maps a line to a written reason. Give it as {12: 'Entered twice'}.")
    return losses.leaving_out([LeftOut(losses.loss_on(line), reason) for line, reason in wanted])


def with_exposure(exposure: Tabular, losses: LossData) -> LossData:
    sizes = pd.DataFrame(exposure.items(), columns=["year", "exposure"]) if isinstance(exposure, Mapping) else exposure
    return exposure_table.with_exposure_table(losses, _sheets(sizes, exposure_table.KIND))


def _pairs(given: Any, name: str) -> list[tuple[Any, Any]]:
    if not isinstance(given, Mapping | None):
        raise InputError(f"{name} is a {type(given).__name__}. Give it as a mapping.")
    return list((given or {}).items())


def _wanted(value: Any) -> Sequence[str]:
    """None is an empty cell. An empty list would keep every row, the reverse of what it says."""
    if not (values := several("" if value is None else value)):
        raise InputError("A list in where is empty, so no row would be kept. Give it a value, or leave it out.")
    return values


def _number(value: Any) -> float:
    try:
        return float(value)
    except (TypeError, ValueError):
        raise InputError(f"{value!r} is given as a rate. Give a number, such as 0.92.") from None


def _year(value: Any) -> int:
    if not isinstance(value, Integral):
        raise InputError(f"{value!r} is given as a year. Give a whole number, such as 2018.")
    return int(value)


def _cell_years(name: str, span: Any) -> CellYears:
    if isinstance(span, tuple | list) and len(span) == 2:
        first, last = (None if each is None else _year(each) for each in span)
        return CellYears(str(name), first, last)
    return CellYears.from_text(str(name), str(span))


def _sheets(table: Tabular, kind: str) -> list[Sheet]:
    return (
        side_sheets(file_content(Path(table)), kind) if is_path(table) else [frame_sheet(as_frame(table, "exposure"))]
    )


def expert_rows(experts: Tabular) -> tuple[list[Row], list[str]]:
    """With the reader's warnings."""
    rows = list(experts) if isinstance(experts, Iterator) else experts
    if rows is None or (isinstance(rows, list | tuple) and not rows):
        return [], []
    found, remarks = expert_file.read_expert_rows(_sheets(rows, expert_file.KIND))
    return found, remarks.warnings


def warn_of(cautions: Sequence[str]) -> None:
    """For a result that has no place for them."""
    for caution in cautions:
        warnings.warn(caution, stacklevel=3)
