"""What only a workbook can hold, and the process that opens it."""

import datetime
import io
import zipfile

import pytest
import xlsxwriter
from openpyxl.utils.datetime import CALENDAR_MAC_1904

from hagcore.errors import InputError, PassingError
from hagcore.losses.options import ChoiceNeededError
from hagcore.losses.reading import sandbox
from hagcore.losses.reading.opening import read_contents
from tests.losses.builders import read, workbook

HEADER = ("Date", "Loss")
ROWS = [(datetime.date(2019, 2, 14), 12500), (datetime.date(2020, 6, 22), 7300), (datetime.date(2021, 3, 30), 950000)]
LOSSES = [12500, 7300, 950000]


def edited(edit, rows=ROWS):
    return workbook({"Losses": [HEADER, *rows]}, edit=lambda book: edit(book["Losses"]))


def with_part(content, name, change):
    changed = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as old, zipfile.ZipFile(changed, "w", zipfile.ZIP_DEFLATED) as new:
        for each in old.namelist():
            new.writestr(each, change(old.read(each)) if each.endswith(name) else old.read(each))
    return changed.getvalue()


def test_errors_and_formulas_with_no_value_are_named_with_their_lines():
    data = read(workbook({"L": [HEADER, *ROWS, (ROWS[0][0], "#REF!"), (ROWS[0][0], "=B2*2"), ("#VALUE!", 80)]}))
    assert [(row.line, row.reason) for row in data.skipped_rows] == [
        (5, "error cell"),
        (6, "formula with no saved value"),
        (7, "error cell"),
    ]
    assert "2 rows, on lines 5, 7" in data.warnings[0]


def test_a_column_of_formulas_that_were_never_calculated_does_not_lose_to_another():
    rows = [("Date", "Local amount", "Gross loss"), *((str(day), loss, "=B2/2") for day, loss in ROWS)]
    zeros = io.BytesIO()
    with xlsxwriter.Workbook(zeros) as book:  # it stores 0 as each formula's value
        sheet = book.add_worksheet()
        for at, row in enumerate(rows):
            sheet.write_row(at, 0, row)
    for content in (workbook({"L": rows}), zeros.getvalue()):
        with pytest.raises(InputError, match="'Gross loss' are formulas with no saved value"):
            read(content)


def test_a_merged_year_dates_every_row_and_a_merged_amount_counts_once():
    rows = [("Year", "Loss"), (2019, 100), (None, 200), (2020, 300), (2020, None), (2021, 450)]
    data = read(workbook({"L": rows}, merged=["A2:A3", "B4:B5"]))
    assert (data.years.tolist(), data.amounts.tolist()) == ([2019, 2019, 2020, 2021], [100, 200, 300, 450])


def test_a_merged_header_names_the_columns_below_it_and_a_merged_title_does_not():
    top = [("Register", None, None), ("Date", "Amount", None), (None, "Recovered", "Gross")]
    data = read(workbook({"L": [*top, *((day, 9, loss) for day, loss in ROWS)]}, merged=["A1:C1", "A2:A3", "B2:C2"]))
    assert (data.date_column, data.amount_column, data.amounts.tolist()) == ("Date", "Amount Gross", LOSSES)


def test_hidden_rows_are_read_with_a_warning_or_skipped_by_choice():
    content = edited(lambda sheet: setattr(sheet.row_dimensions[4], "hidden", True))
    assert "hidden rows, which were read too: 1 row, on line 4" in read(content).warnings[0]
    assert read(content, hidden_rows="skip").amounts.tolist() == LOSSES[:2]


def test_a_hidden_sheet_is_read_only_by_name():
    sheets = {"Losses": [HEADER, *ROWS], "Draft": [HEADER, *ROWS * 2]}
    content = workbook(sheets, edit=lambda book: setattr(book["Draft"], "sheet_state", "veryHidden"))
    assert (read(content).rows, read(content, sheet="draft").rows) == (3, 6)


def test_sheets_are_joined_where_they_continue_one_another_and_asked_about_where_not():
    assert read(workbook({str(row[0].year): [HEADER, row] for row in ROWS})).amounts.tolist() == LOSSES
    lines = workbook({"Retail": [HEADER, *ROWS], "Trading": [HEADER[::-1], *((7, day) for day, _ in ROWS)]})
    with pytest.raises(ChoiceNeededError, match="Several tables"):
        read(lines)
    assert read(lines, table=("all",)).amounts.tolist() == [*LOSSES, 7, 7, 7]


def test_the_1904_system_applies_to_dates_and_to_bare_serials():
    content = workbook(
        {"L": [HEADER, ROWS[0], (42542, 7300)]}, edit=lambda book: setattr(book, "epoch", CALENDAR_MAC_1904)
    )
    assert read(content).stamps.tolist() == [20190214, 20200622]


@pytest.mark.parametrize(
    ("formats", "amounts", "warning"),
    [
        (['"€"#,##0', "[$$-409]#,##0", "#,##0\\ [$JPY]"], LOSSES, "several currencies ('EUR', 'JPY', 'USD')"),
        (['0"k"', '0.0" m"', '0"k"'], [12500e3, 7300e6, 950000e3], "mixed units"),
        (['#,##0,"k"', '0.0,,"m"', "General"], LOSSES, None),
    ],
    ids=["currencies", "units", "shown in thousands only"],
)
def test_a_cell_format_can_hold_the_currency_or_unit(formats, amounts, warning):
    def edit(sheet):
        for row, code in enumerate(formats, 2):
            sheet.cell(row, 2).number_format = code

    data = read(edited(edit))
    assert data.amounts.tolist() == amounts
    assert warning in data.warnings[0] if warning else data.warnings == ()


def test_a_stray_cell_in_the_far_corner_costs_nothing():
    stray = b'<row r="1048576"><c r="XFD1048576" t="inlineStr"><is><t>x</t></is></c></row></sheetData>'
    content = with_part(workbook({"L": [HEADER, *ROWS]}), "sheet1.xml", lambda xml: xml.replace(b"</sheetData>", stray))
    assert read(content).amounts.tolist() == LOSSES


@pytest.mark.parametrize(
    "change",
    [
        lambda xml: xml[:-90],
        lambda xml: b'<!DOCTYPE a [<!ENTITY b "c">]>' + xml,
        lambda xml: xml.replace(b"12500", b"x"),
    ],
    ids=["cut short", "entities", "no number"],
)
def test_a_corrupt_sheet_is_called_damaged(change):
    with pytest.raises(InputError, match="damaged"):
        read(with_part(workbook({"L": [HEADER, *ROWS]}), "sheet1.xml", change))


def open_document(rows):
    body = "".join(f"<table:table-row>{row}</table:table-row>" for row in rows)
    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"' for name in ("office", "table", "text")
    )
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
        table = f'<table:table table:name="L">{body}</table:table>'
        archive.writestr(
            "content.xml",
            f"<office:document-content "
            f"{spaces}><office:body><office:spreadsheet>{table}</office:spreadsheet></office:body></office:document-content>",
        )
    return content.getvalue()


def number_cell(value, repeats=1):
    return (
        f'<table:table-cell table:number-columns-repeated="{repeats}" office:value-type="float" '
        f'office:value="{value}"/>'
    )


def test_other_formats_are_read_and_say_what_they_cannot_show():
    data = read(
        open_document(
            [number_cell(2019) + number_cell(1.234), number_cell(2020) + number_cell(7300), number_cell(2020)]
        )
    )
    assert data.amounts.tolist() == [1.234, 7300]
    assert "a cell with an error looks blank" in data.warnings[0]


SANDBOX = "import hagcore.losses.reading.sandbox as s"


@pytest.mark.parametrize(
    ("launch", "message"),
    [
        ("import os; os.abort()", r"reader failed on this file \(signal 6\)\. The file may be sound"),
        ("import os; os.write(2, b'memory allocation of 9 bytes failed'); os.abort()", "needs over 3 GB"),
        ("import os; os.kill(os.getpid(), 9)", "The system stopped the process"),
        ("import no_such_part", "could not start .*no_such_part.* The file is not at fault"),
        (f"{SANDBOX}; s.parse = lambda *_: [][0]; s.serve()", r"reader failed on this file \(IndexError"),
    ],
)
def test_a_parser_that_dies_is_explained_by_its_cause(monkeypatch, launch, message):
    monkeypatch.setattr(sandbox, "_LAUNCH", launch)
    with pytest.raises(InputError, match=message) as caught:
        read_contents(b"Date,Loss\n2020,5\n", shared_process=True)
    assert "damaged" not in str(caught.value)


def test_a_parser_that_hangs_is_stopped(monkeypatch):
    monkeypatch.setattr(sandbox, "_LAUNCH", "import time; time.sleep(60)")
    monkeypatch.setattr(sandbox, "PATIENCE", 1 / sandbox.CPU_SECONDS)
    with pytest.raises(PassingError, match="not open after 1 seconds, perhaps because the machine is busy"):
        read_contents(b"Date,Loss\n2020,5\n", shared_process=True)


def test_the_parsers_process_is_bounded_in_memory(monkeypatch):
    greedy = f"{SANDBOX}; s.parse = lambda *_: [bytes(s.MEMORY_BYTES), exit(0)]; s.serve()"
    monkeypatch.setattr(sandbox, "_LAUNCH", greedy)
    with pytest.raises(InputError, match="memory"):
        read_contents(b"Date,Loss\n2020,5\n", shared_process=True)
