"""Typed columns, of a DataFrame or a Parquet file, as the sheet that a workbook would give."""

import datetime
import re
from decimal import Decimal
from numbers import Real
from typing import Any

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

_YEARS = [f"{year}{point}" for year in range(1900, 2101) for point in ("", ".0")]
# Of Arrow's widest decimal.
_MOST_DIGITS = 76
# A database writes the last moment of 9999 for "never", which a time zone would push out of Python's years.
_ZONED_TIMES = (pd.Timestamp("0001-01-02"), pd.Timestamp("9999-12-31 09:00"))
# pandas would make a Python object of each such value, or a float of each integer beside a null.
_KEPT_IN_ARROW = (
    pa.types.is_integer,
    pa.types.is_decimal,
    pa.types.is_date,
    pa.types.is_time,
    pa.types.is_boolean,
    pa.types.is_null,
)


def arrow_frame(table: Any) -> pd.DataFrame:
    """An Arrow table as a DataFrame, with the index that pandas may have stored in it."""

    def dtype(kind: Any) -> pd.ArrowDtype | None:
        return pd.ArrowDtype(kind) if any(is_kept(kind) for is_kept in _KEPT_IN_ARROW) else None

    if len(set(table.column_names)) == table.num_columns:
        return table.to_pandas(types_mapper=dtype, use_threads=False)
    # Arrow looks a column's type up by its name.
    numbered = table.rename_columns(list(map(str, range(table.num_columns)))).replace_schema_metadata()
    return arrow_frame(numbered).set_axis(table.column_names, axis=1)


def _plain(values: pd.Series) -> pd.Series:
    """The column in a form that pandas can work on."""
    if isinstance(values.dtype, pd.SparseDtype):
        return pd.Series(values.to_numpy(), values.index, name=values.name)
    if isinstance(values.dtype, pd.DatetimeTZDtype) and values.dtype.unit != "ns":
        return values.dt.tz_convert(None).clip(*_ZONED_TIMES).dt.tz_localize("UTC").dt.tz_convert(values.dtype.tz)
    return values


def _holds_times(values: Any) -> bool:
    first = next(iter(values.dropna()), None)
    return isinstance(first, datetime.date | pd.Period) or (isinstance(first, str) and kind_of(first) == "date")


def with_index(frame: pd.DataFrame) -> pd.DataFrame:
    """Row numbers may look like years, so an unnamed index of those counts only where no column gives a date."""
    if frame.empty or frame.columns.nlevels > 1:
        raise InputError("The table is empty, or has several levels of columns. Give it rows under one row of names.")
    columns = [_plain(frame.iloc[:, at]) for at in range(frame.shape[1])]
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
    if isinstance(value, Decimal) and value.is_finite() and value.adjusted() < _MOST_DIGITS and value == int(value):
        return str(int(value))  # as floats, two long IDs could be one
    if _is_number(value):
        return str(value if isinstance(value, int | np.number) else float(value)).removesuffix(".0")
    return str(value).encode(errors="replace").decode()


def _is_number(value: Any) -> bool:
    return isinstance(value, Real | Decimal) and not isinstance(value, bool)


def _cells(values: pd.Series) -> tuple[Any, np.ndarray]:
    """Each value's text, and whether it is a number."""
    dtype = values.dtype
    kind = dtype.pyarrow_dtype if isinstance(dtype, pd.ArrowDtype) else None
    no_numbers = np.zeros(len(values), bool)
    if dtype.kind in "iuf":
        numbers = values.astype(float) if dtype == np.longdouble else values
        return _texts(pa.array(numbers, from_pandas=True)), values.notna().to_numpy()
    if kind and pa.types.is_decimal(kind):
        trimmed = pc.replace_substring_regex(_texts(pa.array(values)), r"(\.\d*[1-9])0+$|\.0+$|^(0)E.*", r"\1\2")
        return trimmed, values.notna().to_numpy()
    if isinstance(dtype, pd.DatetimeTZDtype | np.dtypes.DateTime64DType):
        return _texts(pa.array(values.dt.tz_localize(None).dt.floor("D")).cast(pa.date32())), no_numbers
    if kind in (pa.date32(), pa.null()) or (isinstance(dtype, pd.StringDtype) and dtype.storage == "pyarrow"):
        return _texts(pa.array(values)), no_numbers
    if dtype.kind in "bmM" or isinstance(dtype, pd.CategoricalDtype | pd.PeriodDtype):
        which, different = values.factorize(use_na_sentinel=False)
        texts, is_number = _object_cells(different.astype(object).tolist())
        return texts.take(which), is_number[which]
    return _object_cells(values.astype(object).tolist())


def _texts(values: Any) -> Any:
    return pc.cast(values, pa.string()).fill_null("")


def _object_cells(objects: list[Any]) -> tuple[Any, np.ndarray]:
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
