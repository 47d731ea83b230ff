"""Exposure as planners write it, in one fiscal calendar with the losses."""

import pytest

from hagcore import InputError
from hagcore.losses.reading.exposure_table import KIND, with_exposure_table
from hagcore.losses.reading.side_tables import side_sheets
from tests.losses.builders import read, workbook

SIZES = (500, 800, 1000)
RIGHT = [0.5, 0.8]


def dated(first_year, first_month):
    months = range(12 * first_year + first_month - 1, 12 * (first_year + 2) + first_month - 1)
    return "Date,Loss\n" + "".join(f"{month // 12}-{month % 12 + 1:02}-15,{month % 97 + 0.5}\n" for month in months)


def labelled(header, *labels):
    return f"{header},Loss\n" + "".join(f"{label},{at * 7 % 11 + 0.5}\n" for at, label in enumerate(labels * 3))


LOSSES = {
    "calendar": (dated(2020, 1), {}),
    "april": (dated(2020, 4), {"year_end": "3"}),
    "split": (labelled("Year", "2020/21", "2021/22"), {}),
    "split, march": (labelled("Year", "2020/21", "2021/22"), {"year_end": "3"}),
    "fy": (labelled("Year", "FY2021", "FY2022"), {}),
}


def sized(table, losses="calendar", **more):
    text, options = LOSSES.get(losses, (losses, {}))
    content = table.encode() if isinstance(table, str) else table
    return with_exposure_table(read(text, **options, **more), side_sheets(content, KIND))


def column(header, labels, sizes=SIZES):
    return f"{header}\n" + "".join(f"{label},{size}\n" for label, size in zip(labels, sizes, strict=True))


def by_part(header, label, parts, share=None):
    rows = [
        (label(2020 + at, part + 1), size * (share or 1 / parts))
        for at, size in enumerate(SIZES)
        for part in range(parts)
    ]
    return column(header, *zip(*rows, strict=True))


@pytest.mark.parametrize(
    "table",
    [
        column("Accident year,Earned premium", (2020, 2021, 2022)),
        column("Year,Business indicator", ("2020A", "2021 (restated)", "Budget 2022")),
        column("Jahr,Beiträge", (2020, 2021, "2022*")) + "Total,2300\n\n* Plan, as of March 2021\n",
        "Year,Premium,Growth,Loss ratio,Claims\n2020,500,,0.6,300\n2021,800,60%,0.5,400\n2022,1000,25%,0.7,700",
        "Year,Actual,Plan\n2020,500,\n2021,800,\n2022,,1000",
        "Year,Revenue\n,EUR m\n2020,500\n2021,800¹\n2022,1bn",
        "Year;Revenue\n2020;500\n2021;800\n2022;1.000",
        "Year,Revenue,Unit\n2020,500,million\n2021,800,million\n2022,1,billion",
        "Actual\nYear,Revenue (EUR k)\n2020,500000\n2021,800000\n\nPlan\nYear,Revenue (EUR m)\n2022,1000",
        "Group plan\n\nEUR m,2020,2021,2022 plan\nRevenue,500,800,1000\nGrowth,3%,60%,25%",
        "FY20,FY21,FY22\n500,800,1000",
        column("As at,Total assets", ("2020-12-31", "2021-12-31", "2022-12-31")),
        by_part("Period,Revenue", lambda year, part: f"Q{part} {year}", 4),
        by_part("Year,Quarter,Revenue", lambda year, part: f"{year if part == 1 else ''},{part}", 4),
        by_part("Year,Half,Revenue", lambda year, part: f"{year},H{part}", 2),
        by_part("Month,Transactions", lambda year, part: f"{year}-{part:02}-01", 12),
        "Quarter,Revenue\n" + "".join(f"2020Q{part},125\n" for part in range(1, 5)) + "2021,800\n2022,1000",
        "Quarter,Headcount\n" + "".join(f"2020Q{part},500\n" for part in range(1, 5)) + "2021,800\n2022,1000",
        "Item,Q1 2020,Q2 2020,Q3 2020,Q4 2020,2021,2022\nRevenue,100,150,125,125,800,1000",
    ],
)
def test_sizes_in_any_layout(table):
    data = sized(table)
    assert data.exposure == pytest.approx(RIGHT)
    assert data.warnings == read(LOSSES["calendar"][0]).warnings


@pytest.mark.parametrize("losses", ["april", "split", "split, march", "fy"])
@pytest.mark.parametrize(
    "table",
    [
        column("Year,Revenue", ("2020/21", "2021/22", "2022/23")),
        column("Year,Revenue", ("FY21", "FY22", "FY23")),
        column("Year ended,Revenue", ("2021-03-31", "2022-03-31", "2023-03-31")),
        column("Year ended 31 March,Revenue", (2021, 2022, 2023)),
        column("Year starting,Revenue", ("2020-04-01", "2021-04-01", "2022-04-01")),
        by_part("Quarter,Revenue", lambda year, part: f"Q{part} FY{year + 1}", 4),
        by_part("Fiscal year,Quarter,Revenue", lambda year, part: f"{year}/{year - 1999},Q{part}", 4),
    ],
)
def test_a_fiscal_year_is_the_same_year_in_both_tables(table, losses):
    assert sized(table, losses).exposure == pytest.approx(RIGHT)


@pytest.mark.parametrize(
    ("table", "said"),
    [
        (column("Year,Revenue growth", (2020, 2021, 2022), (3, 5, 2)), "growth rates, not sizes"),
        (column("Year,Revenue", (2020, 2021, 2022), ("3%", "5%", "2%")), "ratios, not sizes"),
        (column("Year,Revenue per employee", (2020, 2021, 2022)), "ratios, not sizes"),
        (column("Year,Revenue", (2020, "H1 2021", 2022)), "H1 2021 is not a whole year"),
        (column("Year,Revenue", (2020, "9M 2021", 2022)), "9M 2021 is not a whole year"),
        (column("Year,Revenue", (2020, "Jan-Jun 2021", 2022)), "not a whole year"),
        ("Year,Revenue,Note\n2020,500,\n2021,400,year to date\n2022,1000,", "2021 is not a whole year"),
        ("Year,Months,Revenue\n2020,12,500\n2021,6,400\n2022,12,1000", "2021 is not a whole year"),
        ("Year,Revenue,Currency\n2020,3767,HRK\n2021,800,EUR\n2022,1000,EUR", "several currencies"),
        ("Year,Revenue,Assets\n2020,5,9\n2021,8,9\n2022,10,9", "could each be"),
        (column("Year,Revenue", ("2020/21", "2021/22", "2022/23")), "month that the losses' years end with"),
        (column("Year ended,Revenue", ("2020-06-30", "2021-06-30", "2022-06-30")), "years that end in June"),
        (
            column("Year,Revenue", (2020, 2021, 2022))
            + "\nOld plan B\nA\n"
            + column("Year,Assets", (2020, 2021, 2022)),
            "Two tables",
        ),
    ],
)
def test_what_is_no_size_of_a_year_is_refused(table, said):
    with pytest.raises(InputError, match=said):
        sized(table)


def test_a_hidden_sheet_and_a_percent_format_are_no_sizes():
    def edit(book):
        book["Draft"].sheet_state = "hidden"
        for row in range(2, 5):
            book["Final"].cell(row, 2).number_format = "0%"

    rows = [["Year", "Plan", "Business"], *([2020 + at, 0.03, size] for at, size in enumerate(SIZES))]
    content = workbook({"Draft": [["year", "exposure"], [2020, 1], [2021, 1], [2022, 1]], "Final": rows}, edit=edit)
    assert sized(content).exposure == pytest.approx(RIGHT)


@pytest.mark.parametrize(
    "table",
    [
        "Business line,2020,2021,2022\nretail,500,800,1000\nTrading,1,1,2\nTotal,501,801,1002",
        "Retail\n"
        + column("Year,Revenue", (2020, 2021, 2022))
        + "\nTrading\n"
        + column("Year,Revenue", (2020, 2021, 2022), (1, 1, 2)),
    ],
)
def test_each_cell_has_its_own_row_or_block(table):
    losses = "Year,Desk,Loss\n" + "".join(
        f"{y},{d},{y % 7 + n}.5\n" for y in (2020, 2021) for d in ("Retail", "Trading") for n in (1, 5)
    )
    records = sized(table, losses, cell_column=("Desk",)).records
    assert {name: each.exposure.tolist() for name, each in records.items()} == {"Retail": RIGHT, "Trading": [0.5, 0.5]}


@pytest.mark.parametrize("labels", [("2020/21", "2021/22"), ("FY2021", "FY22")])
def test_an_as_of_date_among_fiscal_years_needs_their_end(labels):
    text = labelled("Year", *labels)
    with pytest.raises(InputError, match="Give the month that the years end with"):
        read(text, as_of="2021-09-30")
    data = read(text, as_of="2021-09-30", observed_from="2020-10-01", year_end="March")
    assert (data.rows, data.first_year, data.exposure) == (6, 2021, pytest.approx([182 / 365, 183 / 365]))


@pytest.mark.parametrize("year_end", [1, 3, 6, 9])
@pytest.mark.parametrize(
    ("header", "label"),
    [("Fiscal quarter", "{year}Q{part}"), ("Period", "Q{part} FY{year}"), ("Period", "{before}/{year} Q{part}")],
)
def test_fiscal_quarters_stay_in_their_year(header, label, year_end):
    labels = [
        label.format(year=year, before=year - 1, part=part) for year in (2020, 2021, 2022) for part in (1, 2, 3, 4)
    ]
    whole = read(labelled(header, *labels), year_end=str(year_end))
    assert (whole.history(0.1).counts.tolist(), whole.first_year, whole.exposure.tolist()) == ([12] * 3, 2020, [1] * 3)
    half = read(labelled(header, *labels[:-2] * 10), year_end=str(year_end))
    assert half.exposure[-1] == pytest.approx(0.5, abs=0.01)


def test_quarters_that_do_not_say_are_the_calendars_with_a_warning():
    data = read(labelled("Quarter", "2020Q2", "2020Q4", "2021Q1", "2021Q2", "2022Q1"), year_end="3")
    assert (data.history(0.1).counts.tolist(), "taken as the calendar's" in data.warnings[0]) == ([9, 6], True)
