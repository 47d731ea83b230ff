"""Parquet files, read as a DataFrame is. Only a process that may die should call `read_parquet`."""

from dataclasses import replace
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from hagcore.errors import InputError
from hagcore.losses.options import quoted
from hagcore.losses.reading.limits import check_shape, check_unpacked_size
from hagcore.losses.reading.sheet import Sheet
from hagcore.losses.reading.typed import arrow_frame, fiscal_year_end, frame_sheet, with_index

_WHAT = "Parquet file"
_BATCH_ROWS = 65_536
# Text that is stored as changes to the row before has no size until it is read, so it is read in small steps.
_DELTA_BATCH_ROWS = 256


def read_parquet(content: bytes) -> Sheet:
    pa.array(pd.PeriodIndex([], freq="D"))  # pandas teaches Arrow its periods on first use
    try:
        table, left_out = _flat_table(content)
        frame = with_index(arrow_frame(table))
        sheet = frame_sheet(frame)
        year_end = fiscal_year_end(frame)
    except (InputError, MemoryError):
        raise
    except pa.ArrowNotImplementedError as error:
        raise InputError(
            "The Parquet file has a type or a compression that cannot be read, such as integers of 128 bits. Export "
            "it with plain numbers, dates and text, or as CSV."
        ) from error
    except Exception as error:  # damage surfaces as any error of Arrow, or of pandas as it reads its own metadata
        raise InputError(
            "The Parquet file cannot be opened: it is damaged, cut short or encrypted. Export it again, or as CSV."
        ) from error
    notes = []
    if left_out:
        notes.append(f"Columns of lists or binary data were not read: {quoted(left_out)}.")
    if year_end:
        notes.append(f"The file's fiscal periods end their year with month {year_end}. Set the year end to use it.")
    return replace(sheet, notes=tuple(notes))


def _flat_table(content: bytes) -> tuple[Any, list[str]]:
    """The table with a column for each field of a record, and the names of the columns that no cell can hold."""
    footer = pq.read_metadata(pa.BufferReader(content))
    schema = footer.schema.to_arrow_schema()
    left_out = [field.name for field in schema if _holds_lists(field.type)]
    table = _bounded_table(content, footer)
    while any(map(pa.types.is_struct, table.schema.types)):
        table = table.flatten()
    columns, names = [], []
    for name, column in zip(table.column_names, table.columns, strict=True):
        if (plain := _plain(column)) is None:
            left_out.append(name)
        else:
            columns.append(plain)
            names.append(name)
    return pa.Table.from_arrays(columns, names, metadata=schema.metadata), left_out


def _holds_lists(kind: Any) -> bool:
    if pa.types.is_struct(kind):
        return any(_holds_lists(field.type) for field in kind)
    return pa.types.is_nested(getattr(kind, "storage_type", kind))


def _plain(column: Any) -> Any:
    """The column with its dictionary spelt out. Older writers store text as bytes, which count if they are UTF-8."""
    column.validate(full=True)
    if pa.types.is_dictionary(column.type):
        column = column.cast(column.type.value_type)
    if column.type not in (pa.binary(), pa.large_binary(), pa.binary_view()):
        return column
    try:
        return column.cast(pa.string())
    except pa.ArrowInvalid:
        return None


def _bounded_table(content: bytes, footer: Any) -> Any:
    """All columns but lists. The footer's sizes are checked first, and the true ones as the rows come.

    The footer's facts on single column chunks are not asked for: where they are damaged, Arrow aborts the process.
    """
    groups = [footer.row_group(at) for at in range(footer.num_row_groups)]
    leaves = {at: footer.schema.column(at) for at in range(footer.num_columns)}
    leaves = {at: leaf for at, leaf in leaves.items() if not leaf.max_repetition_level}
    rows = sum(group.num_rows for group in groups)
    check_shape(rows, len(leaves))
    check_unpacked_size(sum(group.total_byte_size for group in groups), _WHAT)
    check_unpacked_size(rows * sum(max(leaf.length, 0) for leaf in leaves.values()), _WHAT)
    if not (rows and leaves):
        return pa.table({})
    # As a dictionary, a long text that many rows repeat can be counted before it is copied.
    texts = [at for at, leaf in leaves.items() if leaf.physical_type == "BYTE_ARRAY"]
    try:
        table = _counted_table(content, list(leaves), texts, _BATCH_ROWS)
    except OSError:  # Arrow makes no dictionary of delta-encoded text
        table = _counted_table(content, list(leaves), [], _DELTA_BATCH_ROWS)
    if table.num_rows != footer.num_rows:
        raise ValueError("The footer counts other rows than the pages hold.")
    return table


def _counted_table(content: bytes, leaves: list[int], dictionaries: list[int], batch_rows: int) -> Any:
    file = pq.ParquetFile(
        pa.BufferReader(content),
        read_dictionary=dictionaries,
        coerce_int96_timestamp_unit="ms",  # nanoseconds would wrap Spark's 9999-12-31 round to 1816
        page_checksum_verification=True,
        pre_buffer=False,
    )
    batches, size = [], 0
    # Arrow reads a nested dictionary from one row group at a time only.
    for group in range(file.num_row_groups):
        for batch in file.reader.iter_batches(batch_rows, [group], column_indices=leaves, use_threads=False):
            size += sum(map(_full_size, batch.columns))
            check_unpacked_size(size, _WHAT, is_known=False)
            batches.append(batch)
    return pa.Table.from_batches(batches)


def _full_size(values: Any) -> int:
    """The bytes that an array will take once its dictionaries are spelt out."""
    if pa.types.is_struct(values.type):
        return sum(map(_full_size, values.flatten()))
    if pa.types.is_dictionary(values.type):
        return pc.sum(pc.binary_length(values.dictionary).take(values.indices), min_count=0).as_py()
    return values.nbytes
