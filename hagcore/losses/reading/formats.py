"""Which format a file has, by its content and never its name, and the parser for it."""

import posixpath
import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from hagcore.errors import InputError
from hagcore.losses.options import ChoiceNeededError, quoted
from hagcore.losses.reading.archive import UNPACK, Member, is_archive, unpack
from hagcore.losses.reading.delimited import read_delimited
from hagcore.losses.reading.limits import check_cell_count, check_table_count, check_unpacked_size
from hagcore.losses.reading.sheet import TEXT, Sheet, bytes_of
from hagcore.losses.reading.workbook import ZIP, is_workbook, read_workbook

_HEAD_BYTES = 4096
_SAVE_AGAIN = "whatever its name says. Open it in a spreadsheet and save it as .xlsx or CSV."
# What is often taken for a table, by how it starts.
_SIGNATURES = {
    rb"%PDF": "This is a PDF, not a table. Save the losses as CSV or Excel.",
    rb"7z\xbc\xaf|Rar!\x1a|BZh\d1AY&SY|\xfd7zXZ|\x28\xb5\x2f\xfd": f"This archive is not .zip or .gz. {UNPACK}",
    rb"ARROW1\0|FEA1\0": "This is an Arrow or Feather file. Save it as Parquet or CSV.",
    rb"(?s)PARE..\0\0": "The Parquet file is encrypted. Save it again with no encryption.",
}
# What reporting systems export under the name .xls, since Excel opens it.
_MARKUP = {
    r"(?:[\w-]+:.*\n(?:[ \t].*\n)*)*content-type:\s*multipart/related": f"This is a web page (MHTML), {_SAVE_AGAIN}",
    r"(?s)<(?!.*<html).*<(?:\w+:)?workbook\b": f"This is an XML Spreadsheet 2003 (SpreadsheetML), {_SAVE_AGAIN}",
    r"(?s)(?=<).*<(?:!doctype html|html|table)\b": f"This is a web page (HTML), {_SAVE_AGAIN}",
}


def is_packed(content: bytes) -> bool:
    """Whether a small file could take any amount of memory or time, so that only a process that may die parses it."""
    return content.startswith(ZIP) or is_workbook(content) or is_archive(content) or _is_parquet(content)


def _is_parquet(content: bytes) -> bool:
    """A text file may start with these letters too. A Parquet file ends with them, or has a page header next."""
    return content.startswith(b"PAR1\x15") or (content.startswith(b"PAR1") and content.endswith(b"\0PAR1"))


def parse(content: bytes, encoding: str | None) -> list[Sheet]:
    return _read_archive(content, encoding) if is_archive(content) else _read_file(content, encoding)


def _read_file(content: bytes, encoding: str | None) -> list[Sheet]:
    if is_workbook(content):
        return read_workbook(content)
    if _is_parquet(content):
        from hagcore.losses.reading.parquet import read_parquet  # pandas is slow to import

        return [read_parquet(content)]
    _refuse_other_formats(content[:_HEAD_BYTES])
    return [read_delimited(content, encoding)]


def _refuse_other_formats(head: bytes) -> None:
    for signature, message in _SIGNATURES.items():
        if re.match(signature, head):
            raise InputError(message)
    # Markup is ASCII in any encoding, once byte-order marks and the zeros of UTF-16 are gone.
    text = head.replace(b"\0", b"").decode("ascii", "ignore").lstrip().lower()
    for pattern, message in _MARKUP.items():
        if re.match(pattern, text):
            raise InputError(message)


def _read_archive(content: bytes, encoding: str | None) -> list[Sheet]:
    """A lone table reads as it would unpacked. Several are as the sheets of one workbook, named after their files."""
    members, others = unpack(content)
    notes = (f"Files in the archive that were not read as tables: {quoted(others)}.",) if others else ()
    sheets: list[Sheet] = []
    text_bytes = 0
    for member, label in zip(members, _labels(members), strict=True):
        found = _read_member(member, encoding)
        for sheet in found:
            name = label if len(found) == 1 else f"{label}: {sheet.name}"
            sheets.append(replace(sheet, name=name if len(members) > 1 else sheet.name, notes=sheet.notes + notes))
            text_bytes += sum(bytes_of(column.cells)[0].size for column in sheet.columns)
        check_table_count(len(sheets))
        check_cell_count(sum(sheet.lines.size * len(sheet.columns) for sheet in sheets))
        check_unpacked_size(text_bytes, "archive", is_known=False)
    return _all_typed(sheets) if len(members) > 1 else sheets


def _read_member(member: Member, encoding: str | None) -> list[Sheet]:
    try:
        return _read_file(member.content, encoding)
    except InputError as error:
        if not member.path:
            raise
        message = f"In the archive, {quoted([member.path])}: {error}"
        if isinstance(error, ChoiceNeededError):
            raise ChoiceNeededError(message, error.option) from error
        raise InputError(message) from error


def _labels(members: Sequence[Member]) -> list[str]:
    """The shortest names that tell the files apart."""
    paths = [member.path for member in members]
    files = list(map(posixpath.basename, paths))
    stems = [posixpath.splitext(name.removesuffix(".gz"))[0] for name in files]
    return next((each for each in (stems, files) if len({name.lower() for name in each}) == len(each)), paths)


def _all_typed(sheets: list[Sheet]) -> list[Sheet]:
    """A text file's cells become typed as text, so that its table can be joined to a workbook's."""

    def typed(sheet: Sheet) -> Sheet:
        kinds = np.full(sheet.lines.size, TEXT, np.uint8)
        columns = (replace(column, kinds=kinds) if column.kinds is None else column for column in sheet.columns)
        return replace(sheet, columns=tuple(columns))

    return list(map(typed, sheets))
