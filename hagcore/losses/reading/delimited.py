"""CSV and its relatives: encoding, separator and cells."""

import codecs
import csv
import io
import itertools
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.csv

from hagcore.arrays import Ints
from hagcore.errors import InputError
from hagcore.losses.options import ChoiceNeededError
from hagcore.losses.reading.escapes import with_quotes_doubled
from hagcore.losses.reading.limits import MAX_COLUMNS, check_shape
from hagcore.losses.reading.sheet import Column, Sheet, text_column
from hagcore.losses.reading.values import HEAD_ROWS, count_values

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
_HEAD_BYTES = 2**20
_ROOMY_WIDTH = 40
_CELLS_AT_ONCE = 1_000_000
_STRAY = ("\0", "\ufeff", "\u200b")

Row = tuple[int, list[str]]


def _guess_code_page(content: bytes) -> str:
    from charset_normalizer import from_bytes

    accented = b"\n".join(itertools.islice((line for line in content.splitlines() if not line.isascii()), 200))
    # In Western text an accented letter stands among plain ones; other scripts come in runs.
    if not re.search(rb"[\x80-\xff]{4}", accented):
        return "cp1252"
    best = from_bytes(accented, cp_isolation=_CODE_PAGES).best()
    return best.encoding if best else "cp1252"


def _clean_utf8(content: bytes, encoding: str | None) -> tuple[bytes, tuple[str, ...]]:
    """The text with plain line ends and no stray control characters."""
    if not encoding and content.isascii() and not any(byte in content for byte in b"\0\r\x1a"):
        _check_is_text(content[:2000].decode())
        return content, ()
    start = content[:2000]
    encoding = encoding or next((name for mark, name in _MARKS if start.startswith(mark)), None)
    # UTF-16 has its zeros on every other byte, unlike NULs that pad a cell.
    even = start[::2].count(0)
    odd = start[1::2].count(0)
    if not encoding and abs(odd - even) > len(start) / 4:
        encoding = "utf-16-le" if odd > even else "utf-16-be"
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
    text = text.rstrip("\0\x1a")
    _check_is_text(text[:2000])
    for stray in _STRAY:
        text = text.replace(stray, "")
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text.encode(errors="replace"), notes


def _check_is_text(start: str) -> None:
    """A few control characters, or NULs that pad cells, are an export's slips. Many kinds of them are no text."""
    controls = re.findall(r"[\0-\x08\x0e-\x1f]", start)
    if len(set(controls)) > 4 or len(controls) > len(start) / 2:
        raise InputError("This is not a text file or a workbook. Save the losses as CSV or Excel.")


def _rows(text: str, separator: str) -> Iterator[Row]:
    """Each row with the line on which it starts."""
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    line = 1
    try:
        for row in reader:
            yield line, row
            line = 1 + reader.line_num
    except csv.Error as error:
        raise _unclosed_quote(line) from error


def _unclosed_quote(line: int) -> InputError:
    return InputError(
        f'A quotation mark (") on line {line:,} is not closed, and swallows the rows below. Remove or close it.'
    )


def _head(text: str, separator: str) -> list[Row]:
    rows = itertools.islice(_rows(text, separator), HEAD_ROWS)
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

    present = [separator for separator in _SEPARATORS if separator in text]
    return max(present, key=merit) if present else " " if merit(" ")[0] else ","


def read_delimited(content: bytes, encoding: str | None) -> Sheet:
    encoded, notes = _clean_utf8(content, encoding)
    text = encoded[:_HEAD_BYTES].decode(errors="ignore")
    if not text.strip():
        raise InputError("The file is empty. It needs a header row, then one loss a row with a date and an amount.")
    if text.lstrip().startswith(("<", "{", "[{")):
        raise InputError("This is a web page, XML or JSON, not a table. Open it in a spreadsheet and save it as CSV.")
    line_count = int(np.count_nonzero(np.frombuffer(encoded, np.uint8) == ord("\n"))) + (encoded[-1:] != b"\n")
    check_shape(line_count)
    declared = re.match(r'"?sep=([^"\n\x80-\U0010ffff])"?\n', text)
    separator = declared[1] if declared else _find_separator(text)
    if b"\\" in encoded and b'\\"' in encoded:
        whole, mended = with_quotes_doubled(encoded.decode(), separator)
        encoded, text = whole.encode(), whole[:_HEAD_BYTES]
        notes += (f"Rows in which a backslash was read as escaping a quotation mark: {mended:,}.",) * bool(mended)
    head = _head(text, separator)
    check_shape(0, max(len(row) for _, row in head))
    spaced = separator == " " or (b'"' in encoded and f'{separator} "'.encode() in encoded)
    parts = None if spaced else _regular(encoded, separator, head, line_count)
    if parts is None:
        parts = _irregular(_rows(encoded.decode(), separator), separator, head, line_count)
    width = max(len(part.columns) for part in parts)
    check_shape(line_count, width)
    columns = (_padded(parts, index) for index in range(width))
    cells = (text_column(pa.chunked_array(chunks, pa.string())) for chunks in columns)
    lines, widths = (
        np.concatenate([getattr(part, name) for part in parts]) if len(parts) > 1 else getattr(parts[0], name)
        for name in ("lines", "widths")
    )
    placed = tuple(Column(each, position) for position, each in enumerate(cells, 1))
    return Sheet(None, placed, lines, widths, notes=notes, by_commas=separator == ",")


@dataclass(frozen=True, eq=False)
class _Part:
    """Some consecutive rows: their columns, their lines, and how many cells each has."""

    columns: list[Any]
    lines: Ints
    widths: Ints


def _padded(parts: list[_Part], index: int) -> list[Any]:
    return [
        chunk
        for part in parts
        for chunk in (part.columns[index].chunks if index < len(part.columns) else [pa.repeat("", part.lines.size)])
    ]


def _regular(encoded: bytes, separator: str, head: list[Row], line_count: int) -> list[_Part] | None:
    """The quick way, where every line below the titles is one row of the same width."""
    width = len(head[-1][1])
    start = max((index + 1 for index, (_, row) in enumerate(head) if len(row) != width), default=0)
    first_line = head[start][0]
    names = [str(index) for index in range(width)]
    body = pa.py_buffer(encoded)[sum(map(len, itertools.islice(io.BytesIO(encoded), first_line - 1))) :]
    if width < 2:
        return None
    try:
        table = pyarrow.csv.read_csv(
            body,
            pyarrow.csv.ReadOptions(column_names=names),
            pyarrow.csv.ParseOptions(delimiter=separator, ignore_empty_lines=False),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string()), check_utf8=False),
        )
    except (pa.ArrowInvalid, ValueError):
        return None
    lines = np.arange(first_line, line_count + 1, dtype=np.int64)
    if table.num_rows != lines.size:
        return None
    titles = _irregular(iter(head[:start]), separator, head, line_count)
    return [*titles, _Part(table.columns, lines, np.broadcast_to(np.int64(width), lines.size))]


def _irregular(rows: Iterator[Row], separator: str, head: list[Row], line_count: int) -> list[_Part]:
    """Row by row, in parts that bound the memory. Cells far beyond the first rows' width share one last column."""
    usual = Counter(len(row) for _, row in head if len(row) > 1).most_common(1)
    widest = min(max(_ROOMY_WIDTH, *(len(row) + 1 for _, row in head)), MAX_COLUMNS)
    parts = []
    while batch := list(itertools.islice(rows, _CELLS_AT_ONCE // widest)):
        for line, row in batch:
            if any("\n" in cell and _holds_rows(cell, separator, usual[0][0] if usual else 2) for cell in row):
                raise _unclosed_quote(line)
            if len(row) > widest:
                row[widest - 1 :] = [separator.join(filter(None, row[widest - 1 :]))]
        lines, cells = zip(*batch, strict=True)
        check_shape(line_count, max(map(len, cells)))
        columns = [pa.chunked_array([column], pa.string()) for column in itertools.zip_longest(*cells, fillvalue="")]
        parts.append(_Part(columns, np.array(lines, dtype=np.int64), np.array(list(map(len, cells)), dtype=np.int64)))
    return parts


def _holds_rows(cell: str, separator: str, width: int) -> bool:
    inner = (line.split(separator) for line in cell.split("\n")[1:])
    return any(len(row) >= width and count_values([part.strip() for part in row]) >= 2 for row in inner)
