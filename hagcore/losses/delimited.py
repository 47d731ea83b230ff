"""CSV and its relatives: encoding, separator, header and cells."""

import codecs
import csv
import io
import itertools
import re
from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.csv

from hagcore.errors import InputError
from hagcore.losses.options import ChoiceNeededError
from hagcore.losses.table import (
    HEAD_ROWS,
    RawTable,
    check_row_count,
    column_names,
    count_values,
    find_header,
    layout_notes,
    text_column,
)

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = [
    "cp1252",
    "cp1250",
    "cp1251",
    "cp1253",
    "cp1254",
    "cp1255",
    "cp1256",
    "cp932",
    "gbk",
    "cp949",
    "mac_roman",
]
_SEPARATORS = ("\t", ";", "|", ",")
_HEAD_CHARACTERS = 2**20


def _guess_code_page(content: bytes) -> str:
    from charset_normalizer import from_bytes

    accented = b"\n".join(itertools.islice((line for line in content.splitlines() if not line.isascii()), 200))
    # In Western text an accented letter stands among plain ones; other scripts come in runs.
    if not re.search(rb"[\x80-\xff]{4}", accented):
        return "cp1252"
    best = from_bytes(accented, cp_isolation=_CODE_PAGES).best()
    return best.encoding if best else "cp1252"


def decode_text(content: bytes, encoding: str | None) -> tuple[str, tuple[str, ...]]:
    start = content[:2000]
    encoding = encoding or next((name for mark, name in _MARKS if start.startswith(mark)), None)
    if not encoding and start.count(0) > len(start) / 3:
        encoding = "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    notes: tuple[str, ...] = ()
    try:
        text = content.decode(encoding or "utf-8")
    except UnicodeError as error:
        if encoding:
            raise ChoiceNeededError(
                f"The file is not valid {encoding} text. Choose another encoding, or save it as CSV UTF-8.",
                "encoding",
            ) from error
        guess = _guess_code_page(content)
        text = content.decode(guess, "replace")
        notes = (f"The text is not UTF-8 and was read as {guess}. If names look wrong, choose its encoding.",)
    text = text.rstrip("\0\x1a").replace("\ufeff", "").replace("\u200b", "")
    if re.search(r"[\0-\x08]", text[:2000]):
        raise InputError("This is not a text file or a workbook. Save the losses as CSV or Excel.")
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text, notes


def _rows(text: str, separator: str, first_line: int = 1) -> Iterator[tuple[int, list[str]]]:
    """Each row with the line on which it starts."""
    reader, line = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True), first_line
    try:
        for row in reader:
            yield line, row
            line = first_line + reader.line_num
    except csv.Error as error:
        raise _unclosed_quote(line) from error


def _unclosed_quote(line: int) -> InputError:
    return InputError(
        f'A quotation mark (") on line {line:,} is not closed, and swallows the rows below. Remove or close it.'
    )


def _head(text: str, separator: str) -> list[tuple[int, list[str]]]:
    rows = itertools.islice(_rows(text[:_HEAD_CHARACTERS], separator), HEAD_ROWS)
    return [(line, [cell.strip() for cell in row]) for line, row in rows]


def _find_separator(text: str) -> str:
    """The one that cuts most rows into the same number of cells, with a date and an amount among them."""

    def merit(separator: str) -> tuple[int, int]:
        try:
            rows = [row for _, row in _head(text, separator) if len(row) > 1]
        except InputError:
            return 0, 0
        widths = Counter(len(row) for row in rows if count_values(row) >= 2)
        return sum(widths.values()), max(Counter(map(len, rows)).values(), default=0)

    present = [separator for separator in _SEPARATORS if separator in text[:_HEAD_CHARACTERS]]
    return max(present, key=merit) if present else " " if merit(" ")[0] else ","


def read_delimited(content: bytes, encoding: str | None) -> RawTable:
    text, notes = decode_text(content, encoding)
    start_of_text = text[:_HEAD_CHARACTERS].lstrip()
    if not start_of_text:
        raise InputError("The file is empty. It needs a header row, then one loss a row with a date and an amount.")
    if start_of_text.startswith(("<", "{", "[{")):
        raise InputError("This is a web page, XML or JSON, not a table. Open it in a spreadsheet and save it as CSV.")
    text = text.rstrip("\n")
    encoded = text.encode()
    last_line = int(np.count_nonzero(np.frombuffer(encoded, np.uint8) == ord("\n"))) + 1
    check_row_count(last_line)
    declared = re.match(r'"?sep=(.)"?\n', text)
    separator = declared[1] if declared and declared[1] != '"' else _find_separator(text)
    numbered = _head(text, separator)
    head = [row for _, row in numbered]
    header, start = find_header(head)
    if start >= len(head):
        raise InputError("The file has no rows below its header. Add one loss a row, with a date and an amount.")
    names = column_names([] if header is None else head[header], len(head[start if header is None else header]))
    first_line = numbered[start][0]
    body = pa.py_buffer(encoded)[sum(map(len, itertools.islice(io.BytesIO(encoded), first_line - 1))) :]
    spaced = separator == " " or ('"' in text and f'{separator} "' in text)
    regular = None if spaced else _regular(body, separator, len(names), range(first_line, last_line + 1))
    columns, lines, overlong = regular or _irregular(body.to_pybytes().decode(), separator, len(names), first_line)
    cells = dict(zip(names, map(text_column, columns), strict=True))
    return RawTable(cells, lines, overlong, (*notes, *layout_notes(head, header, start)))


def _regular(body: Any, separator: str, width: int, lines: range) -> tuple[list[Any], Any, Any] | None:
    """The quick way, where every line is one row of the right width."""
    names = [str(index) for index in range(width)]
    try:
        table = pyarrow.csv.read_csv(
            body,
            pyarrow.csv.ReadOptions(column_names=names),
            pyarrow.csv.ParseOptions(delimiter=separator, ignore_empty_lines=False),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string()), check_utf8=False),
        )
    except (pa.ArrowInvalid, ValueError):
        return None
    if table.num_rows != len(lines):
        return None
    return (
        table.columns,
        np.arange(lines.start, lines.stop, dtype=np.int64),
        np.zeros(table.num_rows, bool),
    )


def _irregular(body: str, separator: str, width: int, first_line: int) -> tuple[list[Any], Any, Any]:
    columns: list[list[str]] = [[] for _ in range(width)]
    lines, overlong = [], []
    for line, row in _rows(body, separator, first_line):
        if any("\n" in cell and _holds_rows(cell, separator, width) for cell in row):
            raise _unclosed_quote(line)
        lines.append(line)
        overlong.append(any(cell.strip() for cell in row[width:]))
        if overlong[-1]:
            row[width - 1 :] = [separator.join(row[width - 1 :])]
        for column, cell in itertools.zip_longest(columns, row[:width], fillvalue=""):
            column.append(cell)  # type: ignore[union-attr]
    if sum(overlong) > len(lines) / 2:
        raise InputError(
            f"Most rows, from line {lines[overlong.index(True)]:,}, have more cells than the header's {width}. Put "
            f"quotation marks around values that contain '{separator}', or give every column a header."
        )
    return columns, np.array(lines, dtype=np.int64), np.array(overlong, dtype=bool)


def _holds_rows(cell: str, separator: str, width: int) -> bool:
    inner = (line.split(separator) for line in cell.split("\n")[1:])
    return any(len(row) >= width and count_values([part.strip() for part in row]) >= 2 for row in inner)
