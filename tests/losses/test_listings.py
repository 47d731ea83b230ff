"""Labels written once, codes that look like units, words that look like totals, and losses in several columns."""

import io
import zipfile

import pytest

from hagcore import InputError
from tests.losses.builders import read, workbook

AMOUNTS = (258_500, 531_200, 435_000, 163_000, 344_600, 638_100)


def listing(header, labels, amounts=AMOUNTS):
    rows = zip(labels, amounts, strict=True)
    return f"Date,{header},Loss\n" + "".join(
        f"2020-{at + 1:02}-15,{label},{amount}\n" for at, (label, amount) in enumerate(rows)
    )


def cells_of(text, **options):
    data = read(text, cell_column=("Type",), **options)
    return [data.cell_names[each] for each in data.cells]


def test_a_label_written_once_holds_for_the_rows_below():
    text = listing("Type", ["Fraud", "", "", "Systems", "", ""])
    assert cells_of(text) == ["Fraud"] * 3 + ["Systems"] * 3
    assert "took the label above" in read(text, cell_column=("Type",)).warnings[0]
    assert cells_of(text, blank_cells="keep").count("(blank)") == 4
    assert read(text, where=(("Type", "Systems"),)).total == sum(AMOUNTS[3:])


def test_labels_on_rows_of_their_own_with_subtotals():
    rows = ["Type,Date,Loss", "Fraud,,", ",2020-01-15,5", ",2020-02-15,7", "Fraud total,,12"]
    assert cells_of("\n".join([*rows, "Systems,,", ",2020-03-15,3", ",2020-12-15,1.5"])) == [
        "Fraud",
        "Fraud",
        "Systems",
        "Systems",
    ]


def test_labels_that_come_again_are_asked_about_and_a_few_gaps_are_blank():
    again = listing("Type", ["A", "", "B", "", "A", ""])
    with pytest.raises(InputError, match="take the label above"):
        cells_of(again)
    assert cells_of(again, blank_cells="as-above") == list("AABBAA")
    assert cells_of(listing("Type", ["A", "", "B", "B", "A", "B"]))[1] == "(blank)"


@pytest.mark.parametrize("header", ["Business unit", "Desk", "Unit", "Code"])
@pytest.mark.parametrize("codes", ["MTMTMT", "KMKMKM", "MMMMMM"])
def test_codes_are_not_multiplied_out(header, codes):
    assert read(listing(header, codes)).total == sum(AMOUNTS)


def test_letters_beside_a_few_digits_are_units_unless_they_are_the_cells():
    text = listing("Exp", "KMKMKM", (2.5, 1, 30, 2, 5, 3))
    assert (read(text).total, read(text, cell_column=("Exp",)).total) == (6_037_500, 43.5)


@pytest.mark.parametrize("word", ["Total", "SUM"])
@pytest.mark.parametrize("at", [0, 2, 5])
def test_the_largest_loss_stays_though_a_column_says_total(word, at):
    amounts = [900_000 if index == at else amount for index, amount in enumerate(AMOUNTS)]
    data = read(listing("Extent", [word if index == at else "Partial" for index in range(6)], amounts))
    assert (data.total, "has a word such as Total" in " ".join(data.warnings)) == (sum(amounts), True)


SPLIT = "Date,Paid loss,Case reserve (k),Recovery\n2020-01-15,1000.5,2,5\n2020-06-15,,3,\n2020-12-15,4000,,\n"


def test_a_loss_in_several_columns_is_named_and_can_be_added_up():
    assert "Case reserve (k), which is not counted" in " ".join(read(SPLIT).warnings)
    added = read(SPLIT, amount_column="paid loss", added_columns=("case reserve (k)", "Paid loss"))
    assert (added.amounts.tolist(), added.amount_columns) == ([3000.5, 3000, 4000], ["Paid loss", "Case reserve (k)"])
    assert "not counted" not in " ".join(added.warnings)


def test_what_is_incurred_is_preferred_to_what_is_paid():
    data = read("Date,Paid loss,Reserve,Incurred\n2020-01-15,1000.5,200,1200.5\n2020-12-15,4000,300,4300\n")
    assert (data.amount_column, "not counted" in " ".join(data.warnings)) == ("Incurred", False)


def book_with(rows, styles=None):
    """A workbook whose sheet, and perhaps whose styles, are these."""
    source = zipfile.ZipFile(io.BytesIO(workbook({"Losses": [["x"]]})))
    parts = {name: source.read(name) for name in source.namelist()}
    parts["xl/worksheets/sheet1.xml"] = f"<worksheet><sheetData>{rows}</sheetData></worksheet>"
    parts["xl/styles.xml"] = f"<styleSheet>{styles or ''}</styleSheet>"
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        for name, part in parts.items():
            archive.writestr(name, part)
    return content.getvalue()


def text_cell(place, text, value=""):
    return f'<c r="{place}" t="inlineStr">{value}<is><t>{text}</t></is></c>'


def test_workbooks_as_other_programs_write_them():
    styles = (
        '<numFmts><numFmt numFmtId="164" formatCode="#,##0.00 USD"/></numFmts><cellXfs><xf numFmtId="0"/>'
        '<mc:AlternateContent xmlns:mc="m"><mc:Choice><xf numFmtId="0"/></mc:Choice><mc:Fallback><xf numFmtId="0"/>'
        '</mc:Fallback></mc:AlternateContent><xf numFmtId="14"/><xf numFmtId="164"/></cellXfs>'
    )
    header = text_cell("A3", "Date") + text_cell("B3", "Lo_x0073_s", "<v>Loss</v>") + text_cell("C3", "Type")
    labels = ("Caf_x00e9__x000D_bar", "_x005F_x0041_ _xD83D__xDE00_")
    rows = [
        f'<c r="A{line}" s="2"><v>{day}</v></c><c r="B{line}" s="3"><v>{amount}</v></c>{text_cell(f"C{line}", label)}'
        for line, day, amount, label in zip((5, 9), (43845, 44180), (45000.5, 3000), labels, strict=True)
    ]
    data = read(book_with("".join(f"<row>{row}</row>" for row in (header, *rows)), styles), cell_column=("Type",))
    assert (data.amount_column, data.unit, data.amounts.tolist()) == ("Loss", "USD", [45000.5, 3000])
    assert (data.stamps.tolist(), [row.line for row in data.preview]) == ([20200115, 20201215], [5, 9])
    assert set(data.cell_names) == {"Café bar", "_x0041_ 😀"}
