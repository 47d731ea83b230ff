import pytest

from hagcore import InputError
from hagcore.losses.options import ReadOptions
from hagcore.losses.reading.extract import read_losses
from tests.shared_files import shared_file

LABELS = ["Fraud", "fraud ", "FRAUD", "Fraud", "IT  failure", "ITfailure", "IT failure", "", "Legal", "Fire"]
ROWS = [
    f"E{at},{2010 + at % 4},{LABELS[at % 10]},{'Retail' if at < 30 else 'Trading'},{100 + 7 * at + at % 3}"
    for at in range(40)
]


def read(*columns, rows=ROWS):
    content = "\n".join(["ID,Year,Event type,Unit name,Loss", *rows]).encode()
    return read_losses(content, "a.csv", ReadOptions(cell_column=columns))


def sizes(history):
    return {name: cell.amounts.size for name, cell in history.cells.items()}


def test_spellings_are_one_cell_and_blanks_are_another_whatever_the_order_of_rows():
    history = read("event type").history(50)
    assert sizes(history) == {"(blank)": 4, "Fire": 4, "Fraud": 16, "IT failure": 12, "Legal": 4}
    assert list(sizes(read("Event type", rows=ROWS[::-1]).history(50))) == list(sizes(history))
    assert history.counts.tolist() == [10] * 4
    assert sizes(read("Unit name", "Event type").history(50))["Trading / Fraud"] == 4
    assert not read().history(50).cells


def test_cells_merge_gather_and_take_their_own_thresholds():
    losses = read("Event type")
    assert sizes(losses.merged((("fire", "legal"), ("(blank)", "Rest"))).history(50)) == {
        "Fraud": 16,
        "IT failure": 12,
        "Legal": 8,
        "Rest": 4,
    }
    assert sizes(losses.gathered(5, 50, {"fire": 60}).history(50)) == {
        "Fire": 4,
        "Fraud": 16,
        "IT failure": 12,
        "Other": 8,
    }
    history = losses.history(50, {"fraud": 300, "Legal": 1e4})
    assert (history.cells["Fraud"].threshold, [name for name, cell in history.cells.items() if cell.amounts.size]) == (
        300,
        ["(blank)", "Fire", "Fraud", "IT failure"],
    )
    assert history.whole_totals.sum() == losses.total


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: read("ID"), "40 cells of 40 losses, as a column of IDs would. The limit is 100"),
        (lambda: read("Loss"), "is the date or the amount"),
        (lambda: read("Kind"), "no column 'Kind'"),
        (lambda: read("ID", "Event type", "Unit name"), "one column or two"),
        (lambda: read("Event type").history(50, {"Flood": 1}), "no cell 'Flood'"),
        (lambda: read().history(50, {"Fire": 1}), "Choose a cell column first"),
    ],
)
def test_a_bad_choice_of_cells_is_refused(attempt, message):
    with pytest.raises(InputError, match=message):
        attempt()


@pytest.mark.parametrize(
    ("name", "column"),
    [
        ("simulated_bank", "event_type"),
        ("pipeline_incidents", "MAP_CAUSE"),
        ("noaa_disasters", "Disaster"),
        ("opvar_simulated_cells", "Cell"),
        ("danish_fire", None),
    ],
)
def test_the_column_that_looks_like_cells_is_suggested(name, column):
    assert read_losses(shared_file(f"data/{name}.csv").read_bytes(), name).suggested_cells == column
