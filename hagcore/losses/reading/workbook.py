"""Workbooks of every format. Only a process that may die should call `read_workbook`."""

import datetime
import io
import zipfile
from dataclasses import replace
from typing import Any

from hagcore.errors import InputError
from hagcore.losses.reading import xlsx
from hagcore.losses.reading.grid import Grid
from hagcore.losses.reading.limits import MAX_CELLS, MAX_UNPACKED_BYTES, check_shape, check_table_count
from hagcore.losses.reading.sheet import NUMBER, TEXT, Sheet

_SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_UNREADABLE = (
    "The workbook cannot be opened: it is damaged, has a password, or is another kind of "
    "archive. Save it again as .xlsx or CSV."
)


def is_workbook(content: bytes) -> bool:
    return content.startswith(_SIGNATURES)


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
    if sum(sheet.lines.size * len(sheet.columns) for sheet in sheets) > MAX_CELLS:
        raise InputError(f"The sheets span over {MAX_CELLS:,} cells. Save the one with the losses by itself.")
    return sheets


def _read(content: bytes) -> list[Sheet]:
    if content.startswith(b"PK"):
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            if (size := sum(entry.file_size for entry in archive.infolist())) > MAX_UNPACKED_BYTES:
                raise InputError(
                    f"The workbook unpacks to {size >> 20:,} MB; the limit is {MAX_UNPACKED_BYTES >> 20} MB. "
                    "Save the sheet with the losses as CSV."
                )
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
