"""Tables from Python in, and DataFrames out. One that comes in is read as a workbook's sheet is, with its types."""

import datetime
import hashlib
import re
from collections.abc import Mapping, Sequence
from decimal import Decimal
from numbers import Real
from os import PathLike
from typing import Any

import narwhals
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from hagcore.errors import InputError
from hagcore.losses.period import given_month
from hagcore.losses.reading import names
from hagcore.losses.reading.limits import check_shape
from hagcore.losses.reading.sheet import NUMBER, TEXT, Column, Sheet, text_column
from hagcore.losses.reading.values import kind_of
from hagcore.report.spreadsheet import grid
from hagcore.report.table import Table

_YEARS = [f"{year}{point}" for year in range(1900, 2101) for point in ("", ".0")]


def is_path(value: object) -> bool:
    return isinstance(value, str | PathLike)


def as_frame(data: Any, what: str) -> pd.DataFrame:
    """`what` is what the values of a bare Series are. An index of years or dates becomes a column."""
    if isinstance(data, pd.Series):
        data = data.to_frame(what if data.name is None else data.name)
    elif isinstance(data, list | tuple) and data and all(isinstance(row, Mapping) for row in data):
        data = pd.DataFrame(list(map(dict, data)), dtype=object)
    elif not isinstance(data, pd.DataFrame):
        data = _from_another_library(data)
    if data.empty or data.columns.nlevels > 1:
        raise InputError("The table is empty, or has several levels of columns. Give it rows under one row of names.")
    return _with_index(data)


def _from_another_library(data: Any) -> pd.DataFrame:
    frame = narwhals.from_native(pa.table(data) if isinstance(data, pa.RecordBatch) else data, pass_through=True)
    frame = frame.collect() if isinstance(frame, narwhals.LazyFrame) else frame
    if not isinstance(frame, narwhals.DataFrame):
        raise InputError(
            f"A {type(data).__name__} is no table that hagcore reads. Give a path, a pandas DataFrame or Series, a "
            "polars or Arrow table, or a list of mappings."
        )
    return frame.to_arrow().to_pandas(integer_object_nulls=True)


def _holds_times(values: Any) -> bool:
    first = next(iter(values.dropna()), None)
    return isinstance(first, datetime.date | pd.Period) or (isinstance(first, str) and kind_of(first) == "date")


def _with_index(frame: pd.DataFrame) -> pd.DataFrame:
    """Row numbers may look like years, so an unnamed index of those counts only where no column gives a date."""
    columns = [frame.iloc[:, at] for at in range(frame.shape[1])]
    is_dated = any(_holds_times(each) or names.says(str(each.name), names.DATE, names.YEAR) for each in columns)
    levels = []
    for level in map(frame.index.get_level_values, range(frame.index.nlevels)):
        if level.name is not None or _holds_times(level):
            levels.append(level.rename("date" if level.name is None else level.name))
        elif not is_dated and level.astype(str).isin(_YEARS).all():
            levels.append(level.rename("year"))
    parts = [pd.Series(level) for level in levels] + [each.reset_index(drop=True) for each in columns]
    return pd.concat(parts, axis=1, keys=[each.name for each in parts])


def _is_fiscal(period: pd.Period) -> bool:
    return re.fullmatch(r"[YQ]-(?!DEC)\w+", period.freqstr) is not None


def fiscal_year_end(frame: pd.DataFrame) -> str | None:
    """The month that its first column of fiscal years or quarters ends years with."""
    firsts = (next(iter(frame.iloc[:, at].dropna()), None) for at in range(frame.shape[1]))
    fiscal = [each for each in firsts if isinstance(each, pd.Period) and _is_fiscal(each)]
    return str(given_month(fiscal[0].freqstr[2:])) if fiscal else None


def _period_text(period: pd.Period) -> str:
    """A quarter goes by its middle month, and a week by its middle day."""
    first, last = (period.asfreq("D", end) for end in ("start", "end"))
    middle = first + (last - first).n // 2
    if period.freqstr.startswith("Y"):
        return str(last.year) if first.year == last.year else f"{first.year}/{last.year}"
    if period.freqstr == "Q-DEC":
        return str(period)
    return middle.strftime("%b %Y") if (last - first).n > 20 else str(middle)


def cell_text(value: Any) -> str:
    """As a typed cell of a workbook holds it. A missing value is empty."""
    if pd.api.types.is_scalar(value) and pd.isna(value):
        return ""
    if isinstance(value, pd.Period):
        return _period_text(value)
    if isinstance(value, datetime.date | np.datetime64):
        return str(value)[:10]
    if _is_number(value):
        return str(value if isinstance(value, int | np.number) else float(value)).removesuffix(".0")
    return str(value).encode(errors="replace").decode()


def _is_number(value: Any) -> bool:
    return isinstance(value, Real | Decimal) and not isinstance(value, bool)


def _cells(values: pd.Series) -> tuple[Any, np.ndarray]:
    """Each value's text, and whether it is a number."""
    if values.dtype.kind in "iuf":
        return pc.cast(pa.array(values, from_pandas=True), pa.string()).fill_null(""), values.notna().to_numpy()
    if isinstance(values.dtype, pd.DatetimeTZDtype | np.dtypes.DateTime64DType):
        days = pa.array(values.dt.tz_localize(None).dt.floor("D")).cast(pa.date32())
        return days.cast(pa.string()).fill_null(""), np.zeros(len(values), bool)
    objects = values.astype(object).tolist()
    texts = list(map(cell_text, objects))
    return pa.array(texts, pa.string()), np.array(list(map(_is_number, objects))) & np.array(list(map(bool, texts)))


def frame_sheet(frame: pd.DataFrame) -> Sheet:
    check_shape(*frame.shape)
    columns = []
    for at, name in enumerate(frame.columns):
        cells, is_number = _cells(frame.iloc[:, at])
        header = pa.array([cell_text(name)], pa.string())
        kinds = np.where(np.append(False, is_number), NUMBER, TEXT).astype(np.uint8)
        columns.append(
            Column(text_column(pa.chunked_array([header, *getattr(cells, "chunks", [cells])])), at + 1, kinds)
        )
    # A spreadsheet that pandas read with its titles has the real header further down.
    headed = sum(str(name).startswith("Unnamed: ") for name in frame.columns) < max(frame.shape[1] - 1, 1)
    return Sheet(None, tuple(columns), np.arange(1, len(frame) + 2, dtype=np.int64), by_commas=True, headed=headed)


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
