"""Workbooks of every format. Only a process that may die should call `read_workbook`."""

import datetime
import io
import zipfile
from dataclasses import replace
from typing import Any

from hagcore.errors import InputError
from hagcore.losses.reading import xlsx
from hagcore.losses.reading.grid import Grid
from hagcore.losses.reading.limits import (
    MAX_ENTRIES,
    check_cell_count,
    check_shape,
    check_table_count,
    check_unpacked_size,
)
from hagcore.losses.reading.sheet import NUMBER, TEXT, Sheet

ZIP = b"PK\x03\x04"
_COMPOUND_FILE = b"\xd0\xcf\x11\xe0"
_ZIP_ENTRY = b"PK\x01\x02"
# Any of these tells a workbook from a zip archive of other files.
_OWN_PARTS = {"_rels/.rels", "xl/workbook.xml", "xl/workbook.bin", "content.xml"}
_UNREADABLE = (
    "The workbook cannot be opened: it is damaged, has a password, or is another kind of "
    "document. Save it again as .xlsx or CSV."
)


def is_workbook(content: bytes) -> bool:
    if not content.startswith(ZIP):
        return content.startswith(_COMPOUND_FILE)
    if has_too_many_entries(content):
        return False
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            return any(name.lower().replace("\\", "/") in _OWN_PARTS for name in archive.namelist())
    except (zipfile.BadZipFile, ValueError, NotImplementedError, OverflowError):
        return False


def has_too_many_entries(content: bytes) -> bool:
    """Whether listing a zip archive would itself take much memory."""
    return content.count(_ZIP_ENTRY) > MAX_ENTRIES


def read_workbook(content: bytes) -> list[Sheet]:
    try:
        sheets = _read(content)
    except (InputError, MemoryError):
        raise
    except (
        BaseException
    ) as error:  # damage surfaces as any error of zlib, expat or calamine, whose panics are no Exception
        raise InputError(_UNREADABLE) from error
    if not sheets:
        raise InputError(_UNREADABLE)
    check_cell_count(sum(sheet.lines.size * len(sheet.columns) for sheet in sheets))
    return sheets


def _read(content: bytes) -> list[Sheet]:
    if content.startswith(b"PK"):
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            check_unpacked_size(sum(entry.file_size for entry in archive.infolist()), "workbook")
            if part := xlsx.main_part(archive):
                return xlsx.read_xlsx(archive, part)
    return _read_by_calamine(content)


def _read_by_calamine(content: bytes) -> list[Sheet]:
    """For .xls, .xlsb and .ods."""
    import python_calamine as calamine

    book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(content))
    sheets = []
    check_table_count(len(book.sheet_names))
    for facts in book.sheets_metadata:
        if facts.typ == calamine.SheetTypeEnum.WorkSheet:
            sheet = _gathered(book.get_sheet_by_name(facts.name)).sheet(facts.name)
            sheets.append(replace(sheet, hidden=facts.visible != calamine.SheetVisibleEnum.Visible, blind=True))
    return sheets


def _gathered(sheet: Any) -> Grid:
    check_shape(sheet.height, sheet.width)
    grid = Grid()
    (top, left) = sheet.start or (0, 0)
    for row, cells in enumerate(sheet.to_python(), top + 1):
        for column, cell in enumerate(cells, left + 1):
            if type(cell) in (int, float):
                grid.add(row, column, repr(cell).removesuffix(".0"), NUMBER)
            elif cell != "":
                grid.add(row, column, cell.isoformat()[:10] if isinstance(cell, datetime.date) else str(cell), TEXT)
    grid.merged += [(a + 1, b + 1, c + 1, d + 1) for (a, b), (c, d) in sheet.merged_cell_ranges or ()]
    return grid
