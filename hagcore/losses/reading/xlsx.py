"""Excel's XML workbooks, read cell by cell.

The usual libraries either reserve every cell between the first and the last, or hide what this reader needs in one
pass: errors, formulas with no saved value, number formats, merged cells and hidden rows.
"""

import datetime
import posixpath
import re
import zipfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cache
from xml.parsers import expat

from hagcore.losses.reading.grid import LONGEST_CELL, Grid
from hagcore.losses.reading.limits import check_table_count
from hagcore.losses.reading.sheet import CLOCK, ERROR, FRACTION, NO_SAVED_VALUE, NUMBER, PERCENT, TEXT, Sheet

Attributes = dict[str, str]

_BUILT_IN_DATES = {*range(14, 18), 22, *range(27, 32), 36, *range(50, 59)}
_BUILT_IN_MARKS = {9: PERCENT, 10: PERCENT, 12: FRACTION, 13: FRACTION} | dict.fromkeys((18, 19, 20, 21, 46), CLOCK)
# Within a number format: [$€-407], other brackets, "text", an escaped sign, padding, and a bare currency sign.
_FORMAT_PARTS = re.compile(r'\[\$([^-\]]*)[^\]]*\]|\[[^\]]*\]|"([^"]*)"|\\(.)|[_*].|([$%]|[^\x00-\x7f])')
_TRUE = ("1", "true")
_ESCAPED = re.compile(r"_x([0-9A-Fa-f]{4})_")
_BRANCHES = ("Choice", "Fallback")


@dataclass(frozen=True)
class _Style:
    is_date: bool = False
    mark: str = ""


@dataclass(frozen=True)
class _Book:
    """`never_calculated` is set by programs that write formulas and leave their values to Excel."""

    strings: list[str]
    styles: list[_Style]
    day_zero: datetime.date
    never_calculated: bool


@cache
def _local(name: str) -> str:
    return name.rpartition(":")[2]


def _parse(
    archive: zipfile.ZipFile,
    part: str,
    start: Callable[[str, Attributes], None],
    end: Callable[[str], None] | None = None,
    text: Callable[[str], None] | None = None,
) -> None:
    def refuse(*_: object) -> None:
        raise ValueError("a workbook has no document type, whose entities could expand without end")

    parser = expat.ParserCreate()
    parser.buffer_text = True
    parser.StartDoctypeDeclHandler = refuse
    parser.StartElementHandler = start
    parser.EndElementHandler = end
    parser.CharacterDataHandler = text
    with archive.open(part) as file:
        while chunk := file.read(2**20):
            parser.Parse(chunk)
    parser.Parse(b"", True)


def _elements(archive: zipfile.ZipFile, part: str) -> list[tuple[str, Attributes]]:
    """The branches of an AlternateContent say one thing twice, so only the first that says anything is kept."""
    found: list[tuple[str, Attributes]] = []
    found_before: list[int] = []
    skipped_depth = 0

    def start(tag: str, given: Attributes) -> None:
        nonlocal skipped_depth
        name = _local(tag)
        if skipped_depth or (name in _BRANCHES and found_before and len(found) > found_before[-1]):
            skipped_depth += 1
        elif name == "AlternateContent":
            found_before.append(len(found))
        elif name not in _BRANCHES:
            found.append((name, {_local(key): value for key, value in given.items()}))

    def end(tag: str) -> None:
        nonlocal skipped_depth
        if skipped_depth:
            skipped_depth -= 1
        elif _local(tag) == "AlternateContent":
            found_before.pop()

    _parse(archive, part, start, end)
    return found


def _links(archive: zipfile.ZipFile, part: str) -> Iterator[tuple[str, str, str]]:
    """The ID, kind and name of each part that this one points to."""
    folder, name = posixpath.split(part)
    names = {each.lower(): each for each in archive.namelist()}
    if listing := names.get(posixpath.join(folder, "_rels", f"{name}.rels").lower()):
        for element, given in _elements(archive, listing):
            if element == "Relationship":
                target = posixpath.normpath(posixpath.join("/", folder, given["Target"])).lstrip("/")
                yield given["Id"], posixpath.basename(given["Type"]), names.get(target.lower(), target)


def main_part(archive: zipfile.ZipFile) -> str | None:
    """None unless the archive is an XML workbook."""
    parts = [part for _, kind, part in _links(archive, "") if kind == "officeDocument"]
    return parts[0] if parts and parts[0].endswith(".xml") else None


def _unescaped(text: str) -> str:
    """Each _xHHHH_ is a UTF-16 unit. A control character becomes a space."""
    if "_x" not in text:
        return text
    units = _ESCAPED.sub(lambda code: max(chr(int(code[1], 16)), " "), text)
    return units.encode("utf-16", "surrogatepass").decode("utf-16", "replace")


def _shared_strings(archive: zipfile.ZipFile, part: str) -> list[str]:
    strings: list[str] = []
    pieces: list[str] = []
    inside: list[str] = []

    def end(_: str) -> None:
        if inside.pop() == "si":
            strings.append(_unescaped("".join(pieces)[:LONGEST_CELL]))
            pieces.clear()

    def text(piece: str) -> None:
        if inside[-1] == "t" and inside[-2] != "rPh":  # that is a guide to pronunciation
            pieces.append(piece)

    _parse(archive, part, lambda name, _: inside.append(_local(name)), end, text)
    return strings


def _style(number: int, code: str | None) -> _Style:
    if code is None:
        return _Style(number in _BUILT_IN_DATES, _BUILT_IN_MARKS.get(number, ""))
    positive = code.split(";")[0]
    bare = re.sub(r"(?i)general", "0", _FORMAT_PARTS.sub("", positive))
    # Beside digits, the D of an unquoted USD is no day.
    if not re.search(r"[0#?]", re.sub(r"(?i)s\.0+", "", bare)):
        is_date = bool(re.search("(?i)[dy]|mmm", bare))
        return _Style(is_date, CLOCK if ":" in bare and not is_date else "")
    if re.search(r"[#?]/[#?\d]", bare):
        return _Style(mark=FRACTION)
    # Only a bare % multiplies by a hundred.
    parts = (("".join(literal).replace("%", " per cent") + sign) for *literal, sign in _FORMAT_PARTS.findall(positive))
    mark = " ".join(["".join(parts), *re.findall(r"[A-Za-z]+", re.sub(r"(?i)e[-+]", "", bare))])
    # After a trailing comma the cell shows thousands but holds the full number, so a "k" there is no unit.
    return _Style(mark=("," if re.search(r"[0#],+(?![0#,])", bare) else "") + mark.strip())


def _styles(archive: zipfile.ZipFile, part: str) -> list[_Style]:
    elements = _elements(archive, part)
    of_cells = False
    styles: list[_Style] = []
    codes: dict[int, str] = {}
    for name, given in elements:
        if name == "numFmt" and not styles:
            codes[int(given["numFmtId"])] = given.get("formatCode", "")
        of_cells = name == "cellXfs" or (of_cells and name != "cellStyleXfs")
        if name == "xf" and of_cells:
            number = int(given.get("numFmtId", 0))
            styles.append(_style(number, codes.get(number)))
    return styles


@cache
def _column_number(letters: str) -> int:
    if not re.fullmatch("[A-Za-z]{1,3}", letters):
        raise ValueError(f"no column is called {letters}")
    return sum((ord(letter) - 64) * 26**place for place, letter in enumerate(letters.upper()[::-1]))


def _place(reference: str) -> tuple[int, int]:
    letters = reference.rstrip("0123456789")
    return int(reference[len(letters) :]), _column_number(letters)


class _SheetReader:
    def __init__(self, book: _Book) -> None:
        self.book = book
        self.grid = Grid()
        self._row = self._column = 0
        self._cell: Attributes = {}
        self._value: list[str] = []
        self._in_value = self._is_formula = self._in_guide = False
        self._is_numbered = self._is_hidden = False

    def start(self, tag: str, given: Attributes) -> None:
        name = _local(tag)
        if name == "c":
            reference = given.get("r")
            if reference and not self._is_numbered:
                self._number_row(_place(reference)[0])
            self._column = _column_number(reference.rstrip("0123456789")) if reference else self._column + 1
            self._cell = given
            self._value = []
            self._is_formula = False
        elif name == "v":
            self._in_value = not self._value
        elif name == "is" and (self._cell.get("t") == "inlineStr" or not self._value):
            self._cell = {"t": "inlineStr"}
            self._value = []  # some programs repeat the text as a value
        elif name == "t":
            self._in_value = self._cell.get("t") == "inlineStr" and not self._in_guide
        elif name == "row":
            self._row = int(given.get("r", self._row + 1))
            self._column = 0
            self._is_numbered = "r" in given
            self._is_hidden = given.get("hidden") in _TRUE
        elif name == "f":
            self._is_formula = True
        elif name == "rPh":
            self._in_guide = True
        elif name == "mergeCell" and ":" in given["ref"]:
            first, last = given["ref"].split(":")
            self.grid.merged.append((*_place(first), *_place(last)))
        elif name == "col" and given.get("hidden") in _TRUE:
            self.grid.hidden_columns.append(range(int(given["min"]), int(given["max"]) + 1))

    def _number_row(self, number: int) -> None:
        """A row with no number of its own is where its cells say."""
        self._row = number
        self._is_numbered = True

    def text(self, piece: str) -> None:
        if self._in_value:
            self._value.append(piece)

    def end(self, tag: str) -> None:
        self._in_value = False
        name = _local(tag)
        if name == "c" and (self._value or self._is_formula):
            text, kind, mark = self._content("".join(self._value), self._cell.get("t", "n"))
            if text:
                self.grid.add(self._row, self._column, text, kind, mark)
        elif name == "row" and self._is_hidden:
            self.grid.hidden_rows.append(self._row)
        elif name == "rPh":
            self._in_guide = False

    def _content(self, value: str, kind: str) -> tuple[str, int, str]:
        if kind == "s":
            return self.book.strings[int(value)], TEXT, ""
        if self._is_formula and kind == "n" and (not value or (value == "0" and self.book.never_calculated)):
            return "=…", NO_SAVED_VALUE, ""
        if kind == "b":
            return str(value in _TRUE), TEXT, ""
        if kind != "n":
            return _unescaped(value), ERROR if kind == "e" else TEXT, ""
        index = int(self._cell.get("s", 0))
        number = float(value)
        style = self.book.styles[index] if index < len(self.book.styles) else _Style()
        # An amount or a year under a date format by mistake is still a number.
        if style.is_date and 2400 < number < 100_000:
            return (self.book.day_zero + datetime.timedelta(int(number))).isoformat(), TEXT, ""
        return repr(number).removesuffix(".0"), NUMBER, style.mark


def read_xlsx(archive: zipfile.ZipFile, part: str) -> list[Sheet]:
    elements = _elements(archive, part)
    links = list(_links(archive, part))
    settings = {
        key: value for name, given in elements if name in ("workbookPr", "calcPr") for key, value in given.items()
    }
    by_kind = {kind: target for _, kind, target in links}
    from_1904 = settings.get("date1904") in _TRUE
    book = _Book(
        _shared_strings(archive, by_kind["sharedStrings"])
        if by_kind.get("sharedStrings") in archive.namelist()
        else [],
        _styles(archive, by_kind["styles"]) if by_kind.get("styles") in archive.namelist() else [],
        datetime.date(1904, 1, 1) if from_1904 else datetime.date(1899, 12, 30),
        settings.get("fullCalcOnLoad") in _TRUE,
    )
    worksheets = {link: target for link, kind, target in links if kind == "worksheet"}
    listed = [given for name, given in elements if name == "sheet" and given["id"] in worksheets]
    check_table_count(len(listed))
    sheets = []
    for given in listed:
        reader = _SheetReader(book)
        _parse(archive, worksheets[given["id"]], reader.start, reader.end, reader.text)
        hidden = given.get("state", "visible") != "visible"
        sheets.append(replace(reader.grid.sheet(_unescaped(given["name"])), hidden=hidden, counts_from_1904=from_1904))
    return sheets
