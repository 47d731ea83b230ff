"""From a path to a file's bytes, and from those to its tables."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from hagcore.errors import InputError
from hagcore.losses.reading.formats import is_packed, parse
from hagcore.losses.reading.header import LOSS_WORDS, Vocabulary
from hagcore.losses.reading.layout import find_tables
from hagcore.losses.reading.limits import MAX_BYTES, check_file_size, check_table_count
from hagcore.losses.reading.sandbox import read_apart
from hagcore.losses.reading.sheet import Sheet
from hagcore.losses.reading.table import RawTable


@dataclass(frozen=True, eq=False)
class Contents:
    """A file's tables in order, numbered from 1, and the names of a workbook's sheets."""

    tables: tuple[RawTable, ...]
    sheets: tuple[str, ...]


def readable_name(path: Path) -> str:
    """The file's name as text. The system allows bytes in it that are none."""
    return os.fsencode(path.name).decode("utf-8", "replace")


def file_content(path: Path) -> bytes:
    try:
        check_file_size(path.stat().st_size)
        with path.open("rb") as file:
            return file.read(MAX_BYTES + 1)  # a pipe or a device has no size to check first
    except OSError as error:
        raise InputError(f"{path} cannot be read ({error.strerror}). Check its name and permissions.") from error


def read_sheets(content: bytes, encoding: str | None = None, shared_process: bool = False) -> list[Sheet]:
    """A packed file is always parsed in a process of its own. So is a text file if other users share this one."""
    check_file_size(len(content))
    return read_apart(content, encoding) if shared_process or is_packed(content) else parse(content, encoding)


def tables_in(sheets: Sequence[Sheet], words: Vocabulary) -> list[RawTable]:
    tables: list[RawTable] = []
    for sheet in sheets:
        tables += find_tables(sheet, words)
        check_table_count(len(tables))
    return tables


def loss_contents(sheets: Sequence[Sheet]) -> Contents:
    if not (tables := tables_in(sheets, LOSS_WORDS)):
        raise InputError("The file has no rows below its header. Add one loss a row, with a date and an amount.")
    # Cover pages and lists of codes are no tables to choose from, unless nothing else is.
    tables = [table for table in tables if table.has_values] or tables[:1]
    return Contents(tuple(tables), tuple(sheet.name for sheet in sheets if sheet.name is not None))


def read_contents(content: bytes, encoding: str | None = None, shared_process: bool = False) -> Contents:
    return loss_contents(read_sheets(content, encoding, shared_process))
