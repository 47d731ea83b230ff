"""What a planner's label for a stretch of time means, and which of the losses' years that is."""

import calendar
import re
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Literal

import pyarrow as pa

from hagcore.errors import InputError
from hagcore.losses.fiscal import YearLabels
from hagcore.losses.options import ChoiceNeededError, ReadOptions, quoted
from hagcore.losses.period import Period
from hagcore.losses.reading import names
from hagcore.losses.reading.date_column import parse_dates
from hagcore.losses.reading.dates import fiscal_year, is_split_year, part_of_year, without_part

# Which end of its year a label or a date names, if the header says.
Edge = Literal["start", "end", ""]

_REMARK = re.compile(
    r"(?i)\b(?:plan(?:ned)?|budget(?:ed)?|forecast|fcst|actuals?|act|estimated?|est|restated|projected|projection|proj|"
    r"prelim\w*|provisional|outlook|target|(?:un)?audited|reported|pro ?forma|ist|prognose|full year|total|"
    r"year (?:ended|ending|to)|ye)\b\.?|(?<=\d) ?\(?(?:[aefpb]|pf|fc|le)\b\)?|[*†‡]|\(\s*\)"
)
_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
_PART_YEAR = re.compile(
    rf"(?i)\bytd\b|to date|\b(?:[1-9]|1[01]|three|six|nine) ?(?:m|mths?|months?)(?![a-z])|half.?year|\bhy\b|"
    rf"(?:first|second) half|interim|part.?year|\b(?!jan\w*\W+(?:to )?dec){_MONTH} ?(?:[-–]|to) ?{_MONTH}\b"
)
_YEAR_IN_TEXT = re.compile(r"(?i)(?:fy ?)?(?:19|20)\d\d(?:[/-]\d\d(?:\d\d)?)?|fy ?\d\d")


@dataclass(frozen=True)
class Span:
    """The `part`th of a year's `parts`; with no parts, a piece of unknown length. `month` is that of a date."""

    text: str
    year: int
    labels: YearLabels = "calendar"
    part: int = 1
    parts: int = 1
    month: int = 0
    day: int = 0


def says_part_year(text: str) -> bool:
    return _PART_YEAR.search(text) is not None


def edge_of(header: str) -> Edge:
    if names.says(header, r"start|begin|commenc|\bfrom\b"):
        return "start"
    return "end" if names.says(header, r"\bend(?:ed|ing)?\b|\bto\b") else ""


def _year_text(text: str) -> str:
    if says_part_year(text):
        return found[0] if (found := _YEAR_IN_TEXT.search(text)) else ""
    return re.sub(r"\(\s*\)", "", without_part(_REMARK.sub("", text))).strip(" -–,:")


def read_spans(texts: list[str], column: str) -> list[Span | None]:
    """None for a text that names no time. A word such as plan or budget may stand beside it."""
    years = list(map(_year_text, texts))
    stamps = parse_dates(pa.array(years, pa.string()), column, ReadOptions(day_zero="excel")).stamps.tolist()
    found: list[Span | None] = []
    for text, year, stamp in zip(texts, years, stamps, strict=True):
        is_fiscal = stamp % 10_000 == 0 and fiscal_year(year)
        labels: YearLabels = "calendar" if not is_fiscal else "split" if is_split_year(year) else "fiscal"
        part, parts = (1, 0) if says_part_year(text) else part_of_year(text) or (1, 1)
        span = Span(text, stamp // 10_000, labels, part, parts, stamp // 100 % 100, stamp % 100)
        found.append(span if stamp else None)
    return found


def by_month(spans: list[Span]) -> list[Span]:
    """Dates that come several times a year are its months, quarters or halves."""
    months = sorted({12 * each.year + each.month for each in spans if each.month})
    gaps = sorted(later - earlier for earlier, later in pairwise(months))
    step = gaps[len(gaps) // 2] if gaps else 12
    if step not in (1, 3, 6):
        return spans
    return [
        replace(each, part=(each.month - 1) // step + 1, parts=12 // step) if each.month else each for each in spans
    ]


def _needs_year_end(span: Span, how: str) -> InputError:
    return ChoiceNeededError(
        f"The exposure goes by {how}, as in {quoted([span.text])}, and the losses do not. Give the month that the "
        "losses' years end with, or give the exposure for the losses' own years.",
        "year_end",
    )


def loss_year(span: Span, period: Period, edge: Edge, fiscal_parts: bool) -> int:
    """The year of the losses that it lies in. `fiscal_parts` says that quarters count from the fiscal year's start."""
    if span.month:
        return _year_of_date(span, period, edge)
    if span.parts > 1 and span.labels == "calendar" and not fiscal_parts:
        return span.year + (12 * span.part // span.parts > period.year_end)
    if period.labels == "split":
        ends_in_it = edge == "end" or (span.labels == "fiscal" and edge != "start")
        return span.year - (ends_in_it and span.labels != "split")
    if span.labels != "split":
        return span.year + (edge == "start" and period.year_end != 12)
    if (period.labels, period.year_end) == ("calendar", 12):
        raise _needs_year_end(span, "fiscal years")
    return span.year + 1


def _year_of_date(span: Span, period: Period, edge: Edge) -> int:
    starts = edge == "start" or (not edge and span.day == 1)
    last_month = (span.month - 2) % 12 + 1 if starts else span.month
    if period.labels != "calendar":
        if span.parts > 1:
            raise _needs_year_end(span, "dates")
        return span.year + (starts and span.month > 1) - (period.labels == "split")
    if edge and span.parts == 1 and last_month != period.year_end:
        raise _needs_year_end(span, f"years that end in {calendar.month_name[last_month]}")
    return span.year + (span.month > period.year_end)
