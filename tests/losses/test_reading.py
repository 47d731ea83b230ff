import csv
import datetime
import io
import random
import zipfile

import numpy as np
import pytest

import hagcore
from hagcore.errors import InputError
from hagcore.losses.options import ChoiceNeededError
from hagcore.losses.reading.limits import MAX_BYTES, MAX_ROWS
from hagcore.losses.writing import TEMPLATE, history_csv
from hagcore.model.process import simulate
from tests.losses.builders import AMOUNT_STYLES, DATE_STYLES, read, workbook
from tests.shared_files import shared_file

ROWS = [
    ("2020-01-15", 1200.5),
    ("2020-07-03", 310.25),
    ("2020-11-30", 88.0),
    ("2020-12-13", 4100.0),
    ("2022-12-20", 975.75),
]
BODY = "".join(f"{date},{amount}\n" for date, amount in ROWS)
CLEAN = "Date,Loss\n" + BODY
TOTAL = sum(amount for _, amount in ROWS)


@pytest.mark.parametrize(
    ("name", "date", "amount", "rows", "total", "years", "skipped", "warning"),
    [
        ("danish_fire", "Date", "Loss", 2167, 7335.4864, (1980, 1990), {}, None),
        ("norwegian_fire", "year", "size", 9181, 20_356_200, (1972, 1992), {}, "strong trend"),
        ("noaa_disasters", "Begin Date", "Total CPI", 323, 2_199_891.4, (1980, 2021), {}, "'End Date' could be"),
        (
            "fdic_bank_failures",
            "FAILDATE",
            "COST",
            3371,
            297_858_587,
            (1980, 2024),
            {"blank amount": 76, "zero amount": 89, "negative amount": 12},
            "2024 may be a part year",
        ),
        (
            "pipeline_incidents",
            "IDATE",
            "TOTAL_COST_CURRENT",
            988,
            504_178_685.05,
            (1986, 2001),
            {"zero amount": 300},
            "'TOTAL_COST'",
        ),
        ("opvar_simulated_cells", "Date", "Loss", 7926, 8_284_562, (2007, 2016), {}, None),
    ],
)
def test_real_files_give_their_published_figures(name, date, amount, rows, total, years, skipped, warning):
    data = hagcore.read_losses(shared_file(f"data/{name}.csv"))
    assert (data.date_column, data.amount_column.startswith(amount), data.rows) == (date, True, rows)
    assert (data.total, (data.first_year, data.last_year), data.skipped) == (
        pytest.approx(total, rel=1e-8),
        years,
        skipped,
    )
    assert warning in " ".join(data.warnings) if warning else not data.warnings


@pytest.mark.parametrize("seed", range(150))
def test_a_history_in_a_random_dialect_reads_back(seed):
    rng = random.Random(seed)
    days = sorted(datetime.date(1995, 1, 1) + datetime.timedelta(rng.randrange(5000)) for _ in range(60))
    amounts = [round(100 * rng.paretovariate(0.7), 2) for _ in days]
    date, amount, case = rng.choice(DATE_STYLES), rng.choice(AMOUNT_STYLES), rng.choice([str.upper, str.lower, str])
    order = rng.sample(range(4), 4)
    rows = [[*map(case, ("Event ID", "Occurrence date", "Gross loss", "Déscription"))]]
    rows += [
        [7000 + 3 * at, date(day), amount(size), rng.choice(["café; a, b", 'a "b"', "two\nlines", ""])]
        for at, (day, size) in enumerate(zip(days, amounts, strict=True))
    ]
    rows += [["", "Total", amount(sum(amounts)), ""]] * rng.randrange(2)
    rows = [[row[at] for at in order] for row in rows]
    rows.insert(rng.randrange(1, 50), [])
    text = io.StringIO()
    writer = csv.writer(text, delimiter=rng.choice(",;\t|"), lineterminator=rng.choice(["\n", "\r\n"]))
    writer.writerows([["Loss register 2024"], []][: rng.randrange(3)] + rows)
    data = read(text.getvalue().encode(rng.choice(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])))
    assert data.years.tolist() == [day.year for day in days]
    np.testing.assert_allclose(data.amounts, amounts)


@pytest.mark.parametrize(
    ("text", "option", "answers"),
    [
        ("Year;Loss\n2020;1.234\n2021;2.500\n", "decimal", {"point": 3.734, "comma": 3734}),
        ("Year;Loss\n2020;1,5\n2020;3,5\n2021;2.25\n2021;1.25\n", "decimal", {"point": 3.5, "comma": 5}),
    ],
)
def test_two_readings_of_the_amounts_are_asked_about(text, option, answers):
    with pytest.raises(ChoiceNeededError) as asked:
        read(text)
    assert asked.value.option == option
    assert {answer: pytest.approx(read(text, decimal=answer).total) for answer in answers} == answers


def test_two_readings_of_the_years_are_asked_about():
    text = "Date,Loss\n01/02/03,5\n04/05/06,7\n"
    with pytest.raises(ChoiceNeededError, match="could be in 2001 or in 2003"):
        read(text)
    assert read(text, date_order="day-first").years.tolist() == [2003, 2006]


def test_every_skipped_row_has_its_line_and_reason():
    extra = (
        "2020-05-05,(500)\n2020-05-05,0\n2020-05-05,n/a\n2020-05-05,lots\n,12\n"
        "2020-13-45,3\n1970-01-01,8\nDate,Loss\n2020-05-05,1,20\n"
    )
    data = read("Register\n\n" + CLEAN + extra)
    assert data.total == TOTAL
    assert [(row.line, row.reason) for row in data.skipped_rows] == list(
        enumerate(
            [
                "negative amount",
                "zero amount",
                "blank amount",
                "unreadable amount",
                "no date",
                "unreadable date",
                "placeholder date",
                "repeated header",
                "more cells than the header",
            ],
            9,
        )
    )
    assert sum("Skipped for" in warning for warning in data.warnings) == 5


@pytest.mark.parametrize(
    "text",
    [
        CLEAN + f"Total,{TOTAL}\n",
        CLEAN + f",{TOTAL}\n",
        CLEAN + f"2022-12-31,{TOTAL}\n",
        f"Date,Loss\n2022-12-31,{TOTAL}\n{BODY}",
        "Date,Loss,Note\n"
        + BODY.replace("2022", "2020-12-31,5698.75,Subtotal\n2022")
        + f"2022-12-31,975.75,Subtotal\n2022-12-31,{TOTAL},Grand total\n",
    ],
    ids=["labelled", "undated", "dated", "on top", "subtotals"],
)
def test_a_total_never_becomes_a_loss(text):
    data = read(text)
    assert (data.total, set(data.skipped)) == (TOTAL, {"total row"})


def test_real_losses_that_resemble_totals_or_each_other_are_kept():
    data = read("Date,Loss,Note\n" + BODY + "2022-12-20,975.75,\n2022-12-21,90000,Total loss of a van\n")
    assert (data.rows, data.skipped) == (7, {})


BANK = (
    "Event ID,Accounting date,Occurrence date,Count,Recoveries,Net loss,Gross loss,Business line\n"
    "7,2021-03-01,2020-02-01,1,10,90,100,Retail\n"
    "7,2022-03-01,2021-06-01,2,0,-30,-30,Retail\n"
    "9,2022-05-01,2021-07-01,1,50,150,200,Retail\n"
    "12,2023-01-09,2022-12-01,3,,400,400,Trading\n"
)


@pytest.mark.parametrize(
    ("options", "years", "amounts"),
    [
        ({}, [2020, 2021, 2022], [70, 200, 400]),
        ({"repeats": "separate"}, [2020, 2021, 2022], [100, 200, 400]),
        ({"amount_column": "NET LOSS", "date_column": "accounting date"}, [2021, 2022, 2023], [60, 150, 400]),
        ({"recovery_column": "Recoveries"}, [2020, 2021, 2022], [60, 150, 400]),
        ({"event_column": "Event ID"}, [2020, 2021, 2022], [70, 200, 400]),
        ({"inflation": 0.1}, [2020, 2021, 2022], [84.7, 220, 400]),
        ({"where": (("business line", "retail"),)}, [2020, 2021], [70, 200]),
        ({"from_year": 2021, "to_year": 2021}, [2021], [200]),
    ],
)
def test_a_banks_file_under_each_option(options, years, amounts):
    data = read(BANK, **options)
    assert (data.years.tolist(), data.amounts.tolist()) == (years, pytest.approx(amounts))


@pytest.mark.parametrize("name", ["Operational loss", "Consolidated loss", "Monthly loss", "Loss to date"])
def test_an_amount_whose_name_resembles_a_ratio_or_a_date_is_still_the_amount(name):
    data = read(f"Loss year,{name}\n2020,12000\n2021,99000\n2021,２６０００\n")
    assert (data.years.tolist(), data.amounts.tolist()) == ([2020, 2021, 2021], [12000, 99000, 26000])


def test_other_plausible_columns_are_named_and_a_filter_keeps_the_window():
    data = read(BANK, where=(("Business line", "Trading"),), to_year=2023)
    assert data.history(1).counts.tolist() == [0, 0, 1, 0]
    assert ["'Accounting date' could be" in data.warnings[0], "'Net loss' could be" in data.warnings[1]] == [True, True]


def test_a_workbook_gives_the_sheet_with_the_data_and_trusts_its_number_cells():
    rows = [
        [datetime.datetime(2020, 1, 5), 1.234],
        [datetime.date(2021, 2, 6), "2.500,5"],
        [44600, 7],
        ["Total", 2508.734],
    ]
    content = workbook(
        {"Cover": [["Prepared for the board"], ["Year", 2024]], "Data": [[], ["Register"], ["Date", "Loss"], *rows]}
    )
    data = read(content)
    assert (data.sheet, data.years.tolist(), data.amounts.tolist()) == ("Data", [2020, 2021, 2022], [1.234, 2500.5, 7])
    assert data.skipped_rows[0].line == 7
    with pytest.raises(ChoiceNeededError, match="Choose from 'Cover', 'Data'"):
        read(content, sheet="Losses")


def monthly(years=range(2010, 2020), each=lambda year: 2, months=range(1, 13)):
    rng = random.Random(0)
    return "".join(
        f"{year}-{month:02}-15,{rng.uniform(10, 99):.2f}\n"
        for year in years
        for month in months
        for _ in range(each(year))
    )


@pytest.mark.parametrize(
    ("body", "warning"),
    [
        (monthly(), None),
        (monthly() * 2, "pasted twice"),
        (monthly() + monthly(range(2010, 2011)), "pasted twice"),
        (monthly() + monthly([2020], months=[1, 2, 3]), "2020 looks like a part year"),
        (monthly([2009], months=[11, 12]) + monthly()[16:], "2009 looks like a part year"),
        (monthly(each=lambda year: year - 2009), "strong trend"),
        (monthly() + "2015-03-03,$5.50\n2015-03-03,€7.50\n", "several currencies"),
        (monthly() + "1970-01-01,5\n", "placeholder date"),
        (monthly(range(1968, 1975)) + "1970-01-01,5\n" * 9, "often a placeholder"),
        (monthly() + "1991-06-06,5\n", "No loss is dated from 1992 to 2009"),
    ],
    ids=lambda value: value if value and len(value) < 40 else "",
)
def test_files_that_read_but_may_mislead_are_warned_of(body, warning):
    warnings = read("Date,Loss\n" + body).warnings
    assert any(warning in each for each in warnings) if warning else warnings == ()


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("", {}, "is empty"),
        ("Date,Loss\n", {}, "no rows below its header"),
        ("Date,Note\n2020-01-01,a\n", {}, "No column seems to hold loss amounts"),
        ("Date,ID,Count\n2020-01-01,17,3\n2021-01-01,45,2\n", {}, "No column seems to hold loss amounts"),
        ("Loss\n5\n7\n", {}, "No column seems to hold dates"),
        ("Date,a,b\n2020-01-01,5,6\n", {}, "Any of 'a', 'b' could be the loss"),
        (CLEAN, {"amount_column": "Cost"}, "no column 'Cost'. Choose from 'Date', 'Loss'"),
        (CLEAN, {"where": (("Date", "x"),)}, "No row has 'x'"),
        (CLEAN, {"from_year": 2030}, "hold no rows"),
        (CLEAN + "1805-01-01,4\n", {}, "limit is 200 years"),
        ("Date,Loss\n" + BODY.replace(",", ",-", 3), {}, "60% of the rows would be left out as negative"),
        ('Date,Loss,Note\n2020-01-01,5,"open\n2020-01-02,6,x\n', {}, "line 2 is not closed"),
        ("Date,Loss\n" + BODY.replace(".", ","), {}, "more cells than the header"),
        (b"%PDF-1.7", {}, "PDF"),
        (bytes(range(256)), {}, "not a text file"),
        (b"PK\x03\x04 cut short", {}, "cannot be opened"),
    ],
)
def test_a_file_that_cannot_be_read_says_why(content, options, message):
    with pytest.raises(InputError, match=message):
        read(content, **options)


def test_limits_are_refused_with_their_size():
    with pytest.raises(InputError, match="limit is 2,000,000"):
        read(b"year,loss\n" + b"2020,1\n" * (MAX_ROWS + 1000))
    archive = io.BytesIO()
    with (
        zipfile.ZipFile(archive, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as packed,
        packed.open("xl/a.xml", "w") as entry,
    ):
        for _ in range(501):
            entry.write(bytes(2**20))
    with pytest.raises(InputError, match="unpacks to 501 MB"):
        read(archive.getvalue())
    with pytest.raises(InputError, match="limit is 200 MB"):
        read(bytes(MAX_BYTES + 1))


def test_the_template_and_a_simulated_history_read_back_exactly():
    assert read(TEMPLATE).amounts.tolist() == [125000, 48250.5, 1730000]
    history = simulate({"mu_lambda": -1.5}, threshold=1.0, seed=4, years=30).history
    back = read(history_csv(history)).history(1.0)
    assert (back.counts.tolist(), back.amounts.tolist()) == (history.counts.tolist(), history.amounts.tolist())
