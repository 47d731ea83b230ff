"""Which columns of a planner's table hold the years, the sizes and the cells."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

from hagcore.errors import InputError
from hagcore.losses.options import comparable, quoted
from hagcore.losses.reading import names
from hagcore.losses.reading.affixes import read_label
from hagcore.losses.reading.amounts import is_blank, split_amount
from hagcore.losses.reading.dates import part_of_year
from hagcore.losses.reading.dating import numbers_or_months
from hagcore.losses.reading.names import says
from hagcore.losses.reading.sheet import PERCENT
from hagcore.losses.reading.side_tables import Entry, Remarks, SideTable
from hagcore.losses.reading.spans import Edge, Span, by_month, edge_of, read_spans, says_part_year
from hagcore.losses.reading.totals import is_total_label

# Sizes that stand at a level, and do not add up over a year.
STOCK = r"asset|headcount|staff|employee|\bfte|balance|\baum\b|customers|accounts|branches|insured|index|\brwa\b"
SIZE = (
    rf"{STOCK}|exposure|revenue|income|transaction|turnover|size|volume|umsatz|premium|indicator|\bbi\b|sales|payroll"
)
_GROWTH = (
    r"growth|change|increase|\by ?o ?y\b|\bcagr\b|inflation|wachstum|croissance|crecimiento|Δ|delta|variance|\bvs\b"
)
_RATIO = (
    r"\bratio\b|\brates?\b|margin|return on|\bro[aei]\b|yield|\bshare\b|%|per ?cent|\bpct\b|\bbps\b|"
    r"\bper (?!year|annum|quarter|month)|cost (?:to )?income|\bfx\b"
)
_NO_SIZE = r"^(?:no|nr|id|#|row|line|notes?|months?|days|unnamed.*|version|page)\W*$|ytd|cumul|to date"
_OF_LOSSES = rf"{names.LOSS}|claim"
_FEWEST_ACROSS = 3


@dataclass(frozen=True)
class ExposureColumns:
    """`spans` go with the table's rows. Several `sizes`, such as actual and plan, never fill the same row."""

    table: SideTable
    spans: list[Span]
    edge: Edge
    fiscal_parts: bool
    sizes: list[str]
    cell: str | None


def _is_number(entry: Entry) -> bool:
    return not read_label(entry.text) and split_amount(re.sub(r"\s*%$", "", entry.value_text)) is not None


def _spans(texts: Sequence[str], column: str) -> list[Span | None]:
    return read_spans([Entry(text).value_text for text in texts], column)


def upright(table: SideTable) -> SideTable:
    """A table with years across its columns, turned to have them down. Its rows are measures, or else cells."""
    headless = all(name.startswith("Column ") for name in table.columns) and len(table.lines) > 1
    header = {name: table.columns[name][0].text if headless else name for name in table.columns}
    spans = dict(zip(header, _spans([text * ("Column" not in text) for text in header.values()], "year"), strict=True))
    across = [name for name, span in spans.items() if span and re.search(r"(?i)\d{4}|fy|[qh]\d|\d/\d", header[name])]
    if len(across) < _FEWEST_ACROSS:
        return table
    beside = [name for name in table.columns if name not in across and not is_total_label(header[name])]
    rows = [
        row for row in range(headless, len(table.lines)) if any(_is_number(table.columns[name][row]) for name in across)
    ]
    years = [Entry(header[name]) for name in across]
    values = [[table.columns[name][row] for name in across] for row in rows]
    if beside and says(header[beside[0]], names.CELL):
        cells = [table.columns[beside[0]][row] for row in rows for _ in across]
        columns = {"cell": cells, "year": years * len(rows), "exposure": [each for row in values for each in row]}
        lines = [table.lines[row] for row in rows for _ in across]
    else:
        labels = [" ".join(table.columns[name][row].text for name in beside).strip() for row in rows]
        distinct = [
            label if label and labels.count(label) == 1 else f"{label} line {table.lines[row]}".strip()
            for label, row in zip(labels, rows, strict=True)
        ]
        columns = {"year": years, **dict(zip(distinct, values, strict=True))}
        lines = table.lines[headless : headless + 1] * len(across)
    corner = " ".join(header[name] for name in beside)
    headings = {name: f"{name} {corner}" if name == "year" else name for name in columns}
    return replace(table, columns=columns, lines=lines, headings=headings)


def _needs(table: SideTable, what: str) -> InputError:
    return InputError(
        f"The {table.kind} has the columns {quoted(list(table.columns))}, and none holds {what}. It needs the columns "
        "'year' and 'exposure'."
    )


def _year_column(table: SideTable) -> str:
    def merit(name: str) -> tuple[bool, bool, bool] | None:
        texts = list(filter(None, table.texts(name)))
        named = says(name, names.YEAR, names.DATE)
        if not (named or sum(bool(re.search(r"(?i)(?:19|20)\d\d|fy", text)) for text in texts) > len(texts) / 2):
            return None
        if says(name, names.MONTH, names.OTHER_PERIOD, "period") and all(len(text) < 3 for text in texts):
            return None
        if sum(map(bool, _spans(texts, name))) < max(len(texts) / 3, 1):
            return None
        return names.words(name) == "year", not says(name, SIZE) and named, says(name, names.YEAR)

    found = {name: points for name in table.columns if (points := merit(name))}
    if not found:
        raise _needs(table, "years")
    return max(found, key=found.__getitem__)


def _parts_beside(table: SideTable, year: str) -> tuple[str, list[tuple[int, int] | None]] | None:
    """A column that gives each row's quarter, half or month."""
    for name in (name for name in table.columns if name != year):
        texts = table.texts(name)
        parts = [part_of_year(text) if len(text) < 12 else None for text in texts]
        if not any(parts) and says(name, r"^(?:fiscal )?(?:quarter|qtr|q|half|month|mth|period)$"):
            numbers = numbers_or_months(texts).tolist()
            count = 2 if says(name, "half") else 4 if says(name, r"\bq") else 12
            parts = [(number, count) if 0 < number <= count else None for number in numbers]
        if any(parts):
            return name, parts
    return None


def _is_ratio(table: SideTable, name: str) -> bool:
    shown_so = any(entry.mark in (PERCENT, "per cent") or "%" in entry.text for entry in table.columns[name])
    return shown_so or says(table.headings[name], _GROWTH, _RATIO)


def _size_columns(table: SideTable, others: list[str], remarks: Remarks) -> list[str]:
    numeric = [
        name
        for name in others
        if any(map(_is_number, table.columns[name]))
        and 2 * sum(map(_is_number, table.columns[name])) >= sum(not is_blank(text) for text in table.texts(name))
        and not says(name, _NO_SIZE)
    ]
    found = [name for name in numeric if not _is_ratio(table, name)]
    if numeric and not found:
        what = "growth rates" if any(says(table.headings[name], _GROWTH) for name in numeric) else "ratios"
        raise InputError(
            f"In the {table.kind}, {quoted(numeric)} holds {what}, not sizes. Give each year's size, such as its "
            "revenue, or an index that starts at 100."
        )
    if not found:
        raise _needs(table, "a size for each whole year")
    apart = all(sum(_is_number(table.columns[name][row]) for name in found) < 2 for row in range(len(table.lines)))
    for preferred in () if apart else ("^exposure", SIZE, rf"^(?!.*(?:{_OF_LOSSES}))"):
        found = [name for name in found if says(name, preferred)] or found
    if len(found) > 1 and not apart:
        raise InputError(f"In the {table.kind}, {quoted(found)} could each be 'exposure'. Give one that name.")
    if found != ["exposure"]:
        remarks.notes.append(f"The exposure is {quoted(found)}.")
    return found


def _cell_column(table: SideTable, others: list[str], of_losses: Sequence[str]) -> str | None:
    for name in others:
        if says(name, r"^cells?$") or comparable(name) in map(comparable, of_losses):
            return name
    several = (name for name in others if says(name, names.CELL) and len(set(table.texts(name))) > 1)
    return next(several, None) if of_losses else None


def _with_years_filled(table: SideTable, year: str, parts: list[tuple[int, int] | None]) -> SideTable:
    """A year is often written once, above its quarters."""
    entries = list(table.columns[year])
    for row in range(1, len(entries)):
        if parts[row] and not entries[row].text:
            entries[row] = entries[row - 1]
    return replace(table, columns=table.columns | {year: entries})


def _is_cut_short(table: SideTable, row: int, others: list[str]) -> bool:
    """Whether a note or a count of months beside it says that a row covers part of a year."""
    for name in others:
        entry = table.columns[name][row]
        if says(name, "^months") and entry.text.isdecimal() and int(entry.text) < 12:
            return True
        if not _is_number(entry) and says_part_year(entry.text):
            return True
    return False


def _row_spans(table: SideTable, year: str, others: list[str]) -> list[Span]:
    spans = []
    beside = _parts_beside(table, year)
    for row, (text, span) in enumerate(zip(table.texts(year), _spans(table.texts(year), year), strict=True)):
        if span is None:
            raise InputError(f"{table.place(row)} has {quoted([text])} as '{year}'. Write a year there.")
        if beside and (part := beside[1][row]):
            span = replace(span, text=f"{table.texts(beside[0])[row]} {text}", part=part[0], parts=part[1])
        elif span.parts == 1 and _is_cut_short(table, row, others):
            span = replace(span, text=f"the row for {text}", parts=0)
        spans.append(span)
    return by_month(spans)


def find_columns(table: SideTable, cell_columns: Sequence[str], remarks: Remarks) -> ExposureColumns:
    year = _year_column(table)
    part, parts = _parts_beside(table, year) or ("", [None] * len(table.lines))
    table = _with_years_filled(table, year, parts)
    spans = _spans(table.texts(year), year)
    others = [name for name in table.columns if name not in (year, part)]
    cell = _cell_column(table, others, cell_columns)
    others = [name for name in others if name != cell]

    def is_data(row: int) -> bool:
        label = table.columns[year][row].text
        is_summary = is_total_label(label, alone=False) or says(label, r"^(?:average|mean|cagr)\b")
        return bool(spans[row]) or (not is_summary and any(_is_number(table.columns[name][row]) for name in others))

    data = table.data_rows(is_data, remarks)
    dated = [name for name in others if says(name, names.YEAR, r"\bdate\b") and not says(name, SIZE)]
    sizes = _size_columns(data, [name for name in others if name not in dated], remarks)
    fiscal_parts = says(f"{table.headings[year]} {part}", names.FISCAL)
    return ExposureColumns(
        data, _row_spans(data, year, others), edge_of(table.headings[year]), fiscal_parts, sizes, cell
    )
