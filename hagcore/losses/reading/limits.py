"""The most that a loss file may ask of the machine. Each lies well above a real register."""

from hagcore.errors import InputError

MAX_BYTES = 200 * 2**20
MAX_UNPACKED_BYTES = 500 * 2**20
MAX_ROWS = 2_000_000
MAX_COLUMNS = 1_000
MAX_CELLS = 50_000_000
MAX_TABLES = 500
MAX_ENTRIES = 20_000
# Room for titles, headers and totals.
_SPARE_ROWS = 150


def check_file_size(size: int) -> None:
    if size > MAX_BYTES:
        raise InputError(
            f"The file is {size >> 20:,} MB; the limit is {MAX_BYTES >> 20} MB. Leave out the columns and small "
            "losses that you do not need."
        )


def check_unpacked_size(size: int, what: str, is_known: bool = True) -> None:
    """`is_known` is false where the counting stopped at the limit."""
    if size > MAX_UNPACKED_BYTES:
        limit = MAX_UNPACKED_BYTES >> 20
        found = f"{size >> 20:,}" if is_known else f"over {limit}"
        raise InputError(
            f"The {what} unpacks to {found} MB; the limit is {limit} MB. Save the losses by themselves, without the "
            "columns that you do not need."
        )


def check_shape(rows: int, columns: int = 1) -> None:
    if rows > MAX_ROWS + _SPARE_ROWS:
        raise InputError(f"The file has about {rows:,} rows; the limit is {MAX_ROWS:,}. Leave out the small losses.")
    if columns > MAX_COLUMNS:
        raise InputError(f"The file has {columns:,} columns; the limit is {MAX_COLUMNS:,}. Keep one loss a row.")
    if rows * columns > MAX_CELLS:
        raise InputError(
            f"The file spans {rows:,} rows by {columns:,} columns; the limit is {MAX_CELLS:,} cells. Delete the "
            "columns that you do not need, and any stray cells."
        )


def check_cell_count(cells: int) -> None:
    if cells > MAX_CELLS:
        raise InputError(f"The sheets span over {MAX_CELLS:,} cells. Save the one with the losses by itself.")


def check_table_count(tables: int) -> None:
    if tables > MAX_TABLES:
        raise InputError(f"The file has over {MAX_TABLES} sheets or tables. Save the losses as one table.")
