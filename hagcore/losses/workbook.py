"""Excel and OpenDocument workbooks: the sheet with the data, and its cells."""

import datetime
import io
import re
import zipfile
from typing import Any

import numpy as np
import python_calamine as calamine

from hagcore.errors import InputError
from hagcore.losses.options import MAX_UNPACKED_BYTES, ChoiceNeededError, quoted
from hagcore.losses.table import (
    HEAD_ROWS,
    RawTable,
    check_row_count,
    column_names,
    comparable,
    count_values,
    find_header,
    layout_notes,
    text_column,
)

_SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_MAX_CELLS = 50_000_000
_UNREADABLE = (
    "The workbook cannot be opened: it is damaged, has a password, or is another kind of "
    "archive. Save it again as .xlsx or CSV."
)


def is_workbook(content: bytes) -> bool:
    return content.startswith(_SIGNATURES)


def _check_size(content: bytes) -> None:
    if not content.startswith(b"PK"):
        return
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        size = sum(entry.file_size for entry in archive.infolist())
        if size > MAX_UNPACKED_BYTES:
            raise InputError(
                f"The workbook unpacks to {size >> 20:,} MB; the limit is {MAX_UNPACKED_BYTES >> 20} MB. "
                "Save the sheet with the losses as CSV."
            )
        # One stray cell far from the rest makes the reader reserve every cell between.
        for name in archive.namelist():
            if name.startswith("xl/worksheets/") and name.endswith(".xml"):
                with archive.open(name) as sheet:
                    extent = re.search(rb'<dimension ref="[A-Z]+\d+:([A-Z]+)(\d+)"', sheet.read(4000))
                width = sum((letter - 64) * 26**place for place, letter in enumerate(extent[1][::-1])) if extent else 0
                if extent and width * int(extent[2]) > _MAX_CELLS:
                    raise InputError(
                        f"A sheet reaches to cell {extent[1].decode()}{extent[2].decode()}, over {_MAX_CELLS:,} cells. "
                        "Delete the stray cells, or save the sheet with the losses as CSV."
                    )


def _open(content: bytes) -> Any:
    _check_size(content)
    return calamine.CalamineWorkbook.from_filelike(io.BytesIO(content))


def _worksheets(workbook: Any) -> list[str]:
    return [sheet.name for sheet in workbook.sheets_metadata if sheet.typ == calamine.SheetTypeEnum.WorkSheet]


def sheet_names(content: bytes) -> list[str]:
    """Empty for a text file, and for a workbook that cannot be opened."""
    try:
        return _worksheets(_open(content)) if is_workbook(content) else []
    except (calamine.CalamineError, zipfile.BadZipFile, InputError, OSError):
        return []


def _text(cell: Any) -> str:
    if isinstance(cell, float):
        return repr(cell).removesuffix(".0")
    return cell.isoformat()[:10] if isinstance(cell, datetime.date) else str(cell)


def _head(sheet: Any) -> list[list[str]]:
    rows = (sheet.start or (0, 0))[0] + HEAD_ROWS
    return [[_text(cell).strip() for cell in row] for row in sheet.to_python(skip_empty_area=False, nrows=rows)]


def _choose_sheet(workbook: Any, wanted: str | None) -> tuple[Any, tuple[str, ...]]:
    names = _worksheets(workbook)
    if wanted is not None:
        for name in names:
            if comparable(name) == comparable(wanted):
                return workbook.get_sheet_by_name(name), ()
        raise ChoiceNeededError(f"There is no sheet '{wanted}'. Choose from {quoted(names)}.", "sheet")
    tables = []
    for sheet in map(workbook.get_sheet_by_name, names):
        head = [row for row in _head(sheet) if any(row)] if sheet.height else []
        if found := sum(count_values(row) >= 2 for row in head):
            tables.append((found / len(head) * sheet.height, sheet))
    if not tables:
        raise InputError("No sheet has rows with a date and an amount. Put one loss a row under a header.")
    best = max(tables, key=lambda table: table[0])[1]
    others = [sheet.name for rows, sheet in tables if sheet is not best and rows >= 3]
    warning = (
        f"Only sheet '{best.name}' was read. There are tables in {quoted(others)} too; choose the sheet if it is wrong."
    )
    return best, (warning,) if others else ()


def read_workbook(content: bytes, wanted: str | None) -> RawTable:
    try:
        sheet, warnings = _choose_sheet(_open(content), wanted)
    except (calamine.CalamineError, zipfile.BadZipFile, OSError) as error:
        raise InputError(_UNREADABLE) from error
    check_row_count(sheet.height)
    head = _head(sheet) if sheet.height else [[]]
    header, start = find_header(head)
    rows = sheet.to_python(skip_empty_area=False)[start:]
    if not rows:
        raise ChoiceNeededError(f"Sheet '{sheet.name}' has no rows of losses. Choose another sheet.", "sheet")
    names = column_names([] if header is None else head[header], len(rows[0]))
    cells, typed = {}, {}
    for name, column in zip(names, zip(*rows, strict=True), strict=True):
        cells[name] = text_column([_text(cell) for cell in column])
        typed[name] = np.array([type(cell) in (int, float) for cell in column])
    lines = np.arange(len(rows), dtype=np.int64) + start + 1
    return RawTable(
        cells,
        lines,
        np.zeros(len(rows), bool),
        layout_notes(head, header, start),
        warnings,
        typed,
        sheet.name,
    )
