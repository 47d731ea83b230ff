"""A planner's table of the size of the business, as one value for each cell and each of the losses' years."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from hagcore.errors import InputError
from hagcore.losses.cells import cell_key
from hagcore.losses.data import LossData
from hagcore.losses.exposure import Exposure, Income
from hagcore.losses.options import DecimalMark, quoted
from hagcore.losses.reading import names
from hagcore.losses.reading.affixes import Affix
from hagcore.losses.reading.amounts import is_blank, number_readings, split_amount
from hagcore.losses.reading.exposure_columns import SIZE, STOCK, ExposureColumns, find_columns, upright
from hagcore.losses.reading.header import Vocabulary
from hagcore.losses.reading.sheet import Sheet
from hagcore.losses.reading.side_tables import Remarks, SideTable, first_said, possible_marks, side_tables
from hagcore.losses.reading.spans import Span, loss_year
from hagcore.losses.reading.totals import is_total_label

KIND = "exposure file"
_WORDS: Vocabulary = ((names.DATE, names.YEAR), (SIZE, r"plan|budget|forecast"))
_INCOMES = {"gross income": r"gross (?:operating )?income", "business indicator": r"business indicator(?! comp)|^bi\b"}


@dataclass(frozen=True)
class _Size:
    """One row's, in whole units. It is not a number where the row gives none."""

    cell: str
    span: Span
    year: int
    value: float
    currency: str
    is_stock: bool


def read_exposure(sheets: Sequence[Sheet], losses: LossData) -> tuple[dict[str, Exposure], Remarks]:
    """By cell. The rows that name none, which are the whole bank's, have the empty name."""
    remarks = Remarks()
    found = []
    refusals = []
    for table in side_tables(sheets, KIND, _WORDS, remarks):
        try:
            found.append(find_columns(upright(table), losses.options.cell_column, remarks))
        except InputError as error:
            refusals.append((table, error))
    if not found:
        raise max(refusals, key=lambda pair: pair[0].source.has_values)[1]
    remarks.warnings += [
        f"Table {table.source.label} was not read. {error}" for table, error in refusals if table.source.has_values
    ]
    by_table = [_sizes(each, losses, remarks) for each in found]
    _check_apart(found, by_table)
    by_cell: dict[str, list[_Size]] = defaultdict(list)
    for size in (size for sizes in by_table for size in sizes):
        by_cell[size.cell].append(size)
    remarks.income = next(filter(None, map(_income, found, by_table)), None)
    return {cell: _yearly(sizes, losses, remarks) for cell, sizes in by_cell.items()}, remarks


def with_exposure_table(losses: LossData, sheets: Sequence[Sheet]) -> LossData:
    by_cell, remarks = read_exposure(sheets, losses)
    return losses.with_exposure(by_cell).with_remarks(remarks.notes, remarks.warnings, remarks.income)


def _income(columns: ExposureColumns, sizes: list[_Size]) -> Income | None:
    """Of the whole bank, by its column's name."""
    own = [each for each in sizes if not (each.cell or math.isnan(each.value))]
    named = (name for name, pattern in _INCOMES.items() if names.says(columns.sizes[0], pattern))
    return next((Income(name, own[-1].currency) for name in named if own), None)


def _values(table: SideTable, column: str, mark: DecimalMark) -> list[tuple[float, Affix]]:
    found = []
    for row, (entry, label) in enumerate(zip(table.columns[column], table.labels(column, Affix()), strict=True)):
        if is_blank(entry.text):
            found.append((math.nan, Affix()))
        elif parts := split_amount(entry.value_text):
            said = first_said([parts[1], label])
            number = number_readings(parts[0])["point" if entry.typed else mark]
            found.append((number * (said.scale or 1.0) * (-1 if parts[1].negative else 1), said))
        else:
            raise InputError(f"{table.place(row)} has {quoted([entry.text])} as '{column}'. Write a number there.")
    return found


def _steadier(table: SideTable, column: str, remarks: Remarks) -> list[tuple[float, Affix]]:
    """Where 1.050 has two readings, the other years show which is meant."""
    marks = possible_marks(table.numbers_written([column]), KIND)
    readings = [_values(table, column, mark) for mark in marks]

    def spread(values: list[tuple[float, Affix]]) -> float:
        logs = [math.log(value) for value, _ in values if value > 0]
        return round(float(np.std(logs or [0.0])), 9)

    chosen = min(readings, key=spread)
    if len(set(map(spread, readings))) > 1:
        remarks.notes.append(f"The decimal mark of '{column}' was taken as a {marks[readings.index(chosen)]}.")
    return chosen


def _sizes(columns: ExposureColumns, losses: LossData, remarks: Remarks) -> list[_Size]:
    table = columns.table
    values = [_steadier(table, name, remarks) for name in columns.sizes]
    titled = next((name for name in losses.cell_names if cell_key(name) in _titles(table)), "")
    _remark_on_years(columns, losses, remarks)
    found = []
    for span, cell, *given in zip(columns.spans, table.texts(columns.cell), *values, strict=True):
        if is_total_label(cell) and cell_key(cell) not in map(cell_key, losses.cell_names):
            continue
        value, unit = next((each for each in given if not math.isnan(each[0])), given[0])
        year = loss_year(span, losses.period, columns.edge, columns.fiscal_parts)
        found.append(_Size(cell or titled, span, year, value, unit.currency, names.says(columns.sizes[0], STOCK)))
    return found


def _titles(table: SideTable) -> set[str]:
    return {cell_key(table.source.title), cell_key(table.source.sheet.name or "")}


def _remark_on_years(columns: ExposureColumns, losses: LossData, remarks: Remarks) -> None:
    period = losses.period
    kinds = {each.labels for each in columns.spans if not each.month}
    if period.labels == "split" and kinds - {"split"} and not columns.edge:
        example = next(each for each in columns.spans if each.labels != "split" and not each.month)
        year = loss_year(example, period, "", columns.fiscal_parts)
        remarks.warnings.append(
            f"The exposure's {quoted([example.text])} was taken as {period.name(year)}. If that is wrong, name its "
            "years as the losses do."
        )
    by_quarter = any(each.parts > 1 and each.labels == "calendar" and not each.month for each in columns.spans)
    if by_quarter and period.year_end != 12 and not columns.fiscal_parts:
        remarks.warnings.append(
            "The exposure's quarters were taken as the calendar's. If they are fiscal, name the column 'Fiscal year'."
        )


def _check_apart(found: list[ExposureColumns], by_table: list[list[_Size]]) -> None:
    seen: dict[tuple[str, int, int], str] = {}
    for columns, sizes in zip(found, by_table, strict=True):
        label = columns.table.source.label
        for size in sizes:
            if (first := seen.setdefault((size.cell, size.year, size.span.part), label)) != label:
                raise InputError(
                    f"Two tables of the {KIND} both give {size.span.text}: {first}, and {label}. Keep one, or hide "
                    "the other's sheet."
                )


def _yearly(sizes: list[_Size], losses: LossData, remarks: Remarks) -> Exposure:
    """A year that is given twice stays so, to be refused with the other faults of an exposure."""
    needed = [each for each in sizes if losses.first_year <= each.year <= losses.last_year + 1]
    if len(currencies := sorted({each.currency for each in needed} - {""})) > 1:
        raise InputError(f"The exposure is in several currencies ({quoted(currencies)}). Give every year in one.")
    by_year: dict[int, list[_Size]] = defaultdict(list)
    for size in needed:
        by_year[size.year] += [] if math.isnan(size.value) else [size]
    found: list[tuple[int, float]] = []
    for year, given in by_year.items():
        wholes = [each for each in given if each.span.parts == 1]
        found += [(year, each.value) for each in wholes or ([_of_parts(given, remarks)] if given else [])]
    return tuple(found)


def _of_parts(given: list[_Size], remarks: Remarks) -> _Size:
    for parts in (2, 4, 12):
        own = [each for each in given if each.span.parts == parts]
        if sorted(each.span.part for each in own) == list(range(1, parts + 1)):
            is_stock = own[0].is_stock
            note = f"A year's exposure is the {'mean' if is_stock else 'sum'} of its {parts} parts."
            remarks.notes += [note] * (note not in remarks.notes)
            return replace(own[0], value=sum(each.value for each in own) / (parts if is_stock else 1))
    texts = list(dict.fromkeys(each.span.text for each in given))
    if len(texts) < len(given):
        raise InputError(
            f"The exposure gives {quoted(texts[:1])} or another part of its year twice. Keep one row each."
        )
    raise InputError(
        f"In the exposure, {' with '.join(texts[:11])} is not a whole year. Give the size of the whole year, as "
        "expected if it has not ended."
    )
