"""Tables from Python in, and DataFrames out. One that comes in is read as a workbook's sheet is, with its types."""

import hashlib
from collections.abc import Mapping, Sequence
from os import PathLike
from typing import Any

import narwhals
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from hagcore.errors import InputError
from hagcore.losses.reading.sheet import Sheet
from hagcore.losses.reading.typed import arrow_frame, cell_text, with_index
from hagcore.report.spreadsheet import grid
from hagcore.report.table import Table


def is_path(value: object) -> bool:
    return isinstance(value, str | PathLike)


def as_frame(data: Any, what: str) -> pd.DataFrame:
    """`what` is what the values of a bare Series are. An index of years or dates becomes a column."""
    if isinstance(data, pd.Series):
        data = data.to_frame(what if data.name is None else data.name)
    elif isinstance(data, list | tuple) and data and all(isinstance(row, Mapping) for row in data):
        data = pd.DataFrame(list(map(dict, data)), dtype=object)
    elif not isinstance(data, pd.DataFrame):
        data = arrow_frame(_as_arrow(data))
    return with_index(data)


def _as_arrow(data: Any) -> Any:
    if isinstance(data, pa.Table | pa.RecordBatch):
        return data
    frame = narwhals.from_native(data, pass_through=True)
    frame = frame.collect() if isinstance(frame, narwhals.LazyFrame) else frame
    if not isinstance(frame, narwhals.DataFrame):
        raise InputError(
            f"A {type(data).__name__} is no table that hagcore reads. Give a path, a pandas DataFrame or Series, a "
            "polars or Arrow table, or a list of mappings."
        )
    # Arrow has no integers of 128 bits. Their digits read the same as text.
    wide = [name for name, kind in frame.schema.items() if kind in (narwhals.Int128, narwhals.UInt128)]
    try:
        return frame.with_columns(frame[name].cast(narwhals.String) for name in wide).to_arrow()
    except pa.ArrowException as error:
        raise InputError(
            "A column of the table has a type that hagcore cannot read. Keep those of numbers, dates and text."
        ) from error


def sheet_digest(sheet: Sheet) -> str:
    digest = hashlib.sha256()
    for column in sheet.columns:
        digest.update(
            pc.binary_join(pa.ListArray.from_arrays([0, len(column.cells)], column.cells), "\0")[0].as_buffer()
        )
    return digest.hexdigest()


def several(value: Any) -> Sequence[str]:
    """One value or any collection of them, as the texts of cells."""
    if value is None:
        return []
    return list(map(cell_text, value if pd.api.types.is_list_like(value) else [value]))


def table_frame(table: Table) -> pd.DataFrame:
    """Unrounded, with each standard error in a column of its own."""
    header, *rows = grid(table, not_finite=float, blank=None)
    return pd.DataFrame(rows, columns=header)
