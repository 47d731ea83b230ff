"""What a workshop types is what gets priced, in a file, in the editable table and in Python."""

import datetime
import warnings

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import hagcore
from hagcore.api.reading import expert_rows
from hagcore.errors import InputError
from hagcore.model.history import LossHistory
from hagcore.scenarios.expert_findings import in_words, typing_warnings
from hagcore.scenarios.expert_table import checked_experts
from hagcore.scenarios.expert_units import LossUnit
from tests.losses.builders import workbook
from tests.scenarios.workshops import read_with_remarks, rows_of

HEADER = "name,once_in_years,typical_loss,severe_loss,use"
COLUMNS = HEADER.split(",")
ROW = dict(zip(COLUMNS, ("Outage", 25, 8e6, 3e7, "add"), strict=True))


def history_up_to(largest):
    return LossHistory(largest / 20, 2020, np.array([1, 1]), np.array([largest / 10, largest]))


def experts_of(rows, unit="EUR", largest=None, rates=None):
    largest = largest or (2.0 if unit.endswith(" m") else 2e6)
    return checked_experts(rows, history_up_to(largest), LossUnit(unit, rates or {}))


def figures(rows, *context):
    return [(each.once_in_years, each.typical_loss, each.severe_loss) for each in experts_of(rows, *context)]


def by_every_way(change):
    """As the editor holds it, from a file, from records and from a DataFrame."""
    row = ROW | change
    frame = pd.DataFrame([row])
    return [[row], rows_of(frame.to_csv(index=False)), expert_rows([row])[0], expert_rows(frame)[0]]


@pytest.mark.parametrize(
    ("text", "years"),
    [
        *((each, 25) for each in ("25", "1 in 25", "1-in-25", "1:25", "1/25", "4%", "4 % a year", "4 per cent")),
        *((each, 25) for each in ("once in 25 years", "Once every 25 yrs", "25-year event", "0.04 p.a.", "4 in 100")),
        *((each, 1.5) for each in ("every 18 months", "18m", "2 in 3 years", "every 1.5 years")),
        *(("twice a year", 0.5), ("quarterly", 0.25), ("once a decade", 10), ("one in ten years", 10)),
        *(
            ("1 in 1,000", 1000),
            ("0.5%", 200),
            ("3 times a century", 100 / 3),
            ("every year", 1),
            ("12 per year", 1 / 12),
        ),
    ],
)
def test_how_often(text, years):
    for rows in by_every_way({"once_in_years": text}):
        assert figures(rows) == [(pytest.approx(years), 8e6, 3e7)]


@pytest.mark.parametrize(
    ("text", "unit", "wanted"),
    [
        ("€8m", "EUR m", 8),
        ("€8m", "EUR", 8e6),
        ("8 million", "EUR k", 8000),
        ("EUR 8,000,000", "EUR m", 8),
        ("8,000", "EUR", 8000),
        ("8,5m", "millions", 8.5),
        ("0.008bn", "EUR m", 8),
        ("8000 TEUR", "EUR m", 8),
        ("kr 8m", "DKK m", 8),
        ("8m", "CNY 10,000", 800),
        ("8", "EUR m", 8),
    ],
)
def test_an_amount_is_brought_to_the_losses_unit(text, unit, wanted):
    for rows in by_every_way({"typical_loss": text, "severe_loss": "30 m"}):
        assert figures(rows, unit, wanted / 4)[0][1] == wanted


@pytest.mark.parametrize(
    ("change", "unit", "largest", "said"),
    [
        ({"typical_loss": "¥900m", "severe_loss": "¥4bn"}, "EUR", 2e6, "several currencies.*JPY"),
        ({"typical_loss": "€8m", "severe_loss": "$30m"}, "millions", 2, "several currencies"),
        ({"typical_loss": "€8m", "severe_loss": "€30m"}, "", 263, "unit is not known"),
        ({}, "EUR m", 2, "over 1,000 times the largest"),
        ({"typical_loss": "€8", "severe_loss": "€30"}, "EUR m", 2, "may be whole money"),
        ({"once_in_years": "10-25"}, "EUR", 2e6, "does not say how often"),
        ({"once_in_years": "0%"}, "EUR", 2e6, "does not say how often"),
        ({"once_in_years": "2025-01-25"}, "EUR", 2e6, "does not say how often"),
        ({"typical_loss": "5-10m"}, "EUR", 2e6, "is not an amount"),
        ({"severe_loss": "90m at 1 in 100"}, "EUR", 2e6, "may count events or years"),
        ({"severe_loss": "90m at P40"}, "EUR", 2e6, "must be rarer"),
    ],
)
def test_what_cannot_be_known_is_asked(change, unit, largest, said):
    for rows in by_every_way(change):
        with pytest.raises(InputError, match=said):
            experts_of(rows, unit, largest)


def test_the_losses_own_rate_converts_a_scenario():
    (expert,) = experts_of([ROW | {"typical_loss": "$10m", "severe_loss": "$50m"}], "EUR m", rates={"USD": 0.9})
    assert (expert.typical_loss, expert.severe_loss) == (9, 45)
    assert in_words(expert, "EUR m") == (
        "Once in 25 years, 'Outage' costs 9 m EUR as a rule, and over 45 m EUR one time in ten. It is added to the "
        "year's losses. 10 USD m is 9 m EUR. 50 USD m is 45 m EUR."
    )


@pytest.mark.parametrize(
    ("change", "unit", "said"),
    [
        ({"typical_loss": "8m", "severe_loss": "30m"}, "", "name no unit"),
        ({"typical_loss": 8e9, "severe_loss": 3e10}, "EUR", "4,000 times the largest"),
        ({"typical_loss": 8, "severe_loss": 30}, "EUR", "below the threshold even when severe"),
        ({"once_in_years": 0.04}, "EUR", "25 times a year. For a chance, write 4%"),
        ({"comes_with": "Cyber"}, "EUR", "No other added scenario comes with 'Cyber'"),
    ],
)
def test_a_likely_slip_draws_a_warning(change, unit, said):
    history = history_up_to(2e6)
    assert typing_warnings(experts_of([ROW]), history) == []
    (warning,) = typing_warnings(experts_of([ROW | change], unit), history)
    assert said in warning


@pytest.mark.parametrize(
    "text",
    [
        "name,once_in_years,Median loss,Severe loss (99th percentile),use\nA,20,8e6,9e7,add",
        "Scenario,Return period,P50,P99,Use\nA,20,8e6,9e7,add",
        f"{HEADER},percentile\nA,20,8e6,9e7,add,0.99",
        f"{HEADER}\nA,20,8e6,90m at P99,add",
        "name,once_in_years,typical_loss,Severe loss (1 in 100 events),use\nA,20,8e6,9e7,add",
        "name,once_in_years,typical_loss,Severe loss (1 in 2000 years),use\nA,20,8e6,9e7,add",
    ],
)
def test_a_severe_loss_at_another_point_is_converted_and_said_so(text):
    (expert,) = experts_of(rows_of(text))
    assert stats.lognorm(expert.log_sd, scale=expert.typical_loss).ppf([0.5, 0.99]) == pytest.approx([8e6, 9e7])
    assert "was converted to 30.3 m" in expert.caution


@pytest.mark.parametrize(
    "text",
    [
        "Scenario ID,Scenario name,Annual probability,P50 (EUR m),P90 (EUR m),P99 (EUR m),Use\nS1,A,0.04,8,30,90,add",
        "Scenario,Probability (%),Median (€k),Severe (€k),Use\nA,4,8000,30000,Add",
        "Scenario,Events per year,Median,Severe,Currency,Unit,Use\nA,0.04,8,30,EUR,m,add",
        "Scenario,Return period (months),Median,Severe,Use\nA,300,€8m*,€30m (1),add\n\n* As of 2024, before insurance",
        f"Workshop 2024\nAll amounts in EUR millions\n\n{HEADER}\nA,25,8,30,add\nTotal,,8,30,",
        f"{HEADER}\nA,25,8,30,add\nNote: amounts in EUR m",
        f"{HEADER}\n,years,EUR m,EUR m,\nA,25,8,30,add",
        f"{HEADER}\ntext,years,EUR '000,EUR '000,choice\nA,25,8000,30000,add",
        f"{HEADER}\nA,25,8e6,3e7,add\nSource: a peer lost USD 5 bn in 2012",
        "name;once_in_years;typical_loss;severe_loss;use\nA;4,0%;8.000.000 €;30,0 Mio. €;add",
    ],
)
def test_a_table_as_a_workshop_leaves_it(text):
    rows, remarks = read_with_remarks(text)
    assert (figures(rows), remarks.warnings) == ([(25, 8e6, 3e7)], [])
    assert rows[0]["name"] == "A"


def test_stacked_blocks_are_all_read_each_in_its_own_unit():
    second = "Scenario,Return period,Median (EUR k),Severe (EUR k),Use"
    text = f"Amounts in EUR m\nTechnology\n{HEADER}\nA,25,8,30,add\n\nPeople\n{HEADER}\nB,5,1,2,add\n"
    text += f"\nConduct\n{second}\nC,10,500,900,add"
    assert figures(rows_of(text)) == [(25, 8e6, 3e7), (5, 1e6, 2e6), (10, 5e5, 9e5)]


def test_sheets_and_cell_formats_of_a_workbook():
    formats = {"0%": 0.04, "h:mm": datetime.time(1, 25), "# ??/??": 0.04, '0"%"': 4, '"1 in "0': 25, '0" months"': 300}

    def edit(book):
        book["Draft"].sheet_state = "hidden"
        for row, code in enumerate(formats, 2):
            book["Technology"].cell(row, 2).number_format = code
        book["Conduct"]["C2"].number_format = '0.0" EUR m"'
        book["Conduct"]["D2"].number_format = '#,##0,," m"'

    content = workbook(
        {
            "Draft": [COLUMNS, ["Hidden", 5, 1e6, 2e6, "add"]],
            "Technology": [COLUMNS, *([code, value, 8e6, 3e7, "add"] for code, value in formats.items())],
            "Conduct": [COLUMNS, ["Refunds", 25, 8, 3e7, "add"]],
            "Last year": [COLUMNS, ["Old", 5, 1e6, 2e6, "add"]],
        },
        edit=edit,
    )
    rows, remarks = read_with_remarks(content)
    assert figures(rows) == [(25, 8e6, 3e7)] * 7
    assert ("'Draft'" in remarks.notes[0], "'Last year' was not read" in remarks.warnings[0]) == (True, True)


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("name,Frequency,typical,severe,use\nA,4,8,30,add", "may be years, a chance or a number a year"),
        ("name,Likelihood,typical,severe,use\nA,3,8,30,add", "may be years, a chance"),
        ("name,once_in_years,Mean loss,severe,use\nA,4,8,30,add", "median and no mean"),
        ("name,once_in_years,Typical (average) loss,severe,use\nA,4,8,30,add", "is no median"),
        ("name,once_in_years,typical,Worst case,use\nA,4,8,30,add", "no stated chance"),
        ("name;once_in_years;typical;severe;use\nA;4;8.000;30.000;add", "two ways"),
        (f"In EUR m\n{HEADER}\nA,4,8,30,add\nAmounts in EUR k", "different units"),
    ],
)
def test_a_header_that_leaves_the_meaning_open_is_refused(text, said):
    with pytest.raises(InputError, match=said):
        rows_of(text)


def test_a_row_or_a_column_that_is_missing_draws_a_warning():
    rows, remarks = read_with_remarks("name,once_in_years,typical,severe\nFlood,tbd,tbd,tbd\nA,25,8e6,3e7")
    assert [(each["name"], each["use"]) for each in rows] == [("A", "compare")]
    assert ["'Flood' has no figures" in remarks.warnings[0], "only compared" in remarks.warnings[1]] == [True, True]


def test_scenarios_alone_keep_the_unit_that_they_are_written_in():
    in_millions = {"name": "A", "once_in_years": 25, "Typical (EUR m)": 8, "Severe (EUR m)": 30, "use": "add"}
    with warnings.catch_warnings(action="error"):
        small, whole = (hagcore.expert_risk([row], levels=[0.999]) for row in (in_millions, ROW | {"cell": np.nan}))
    assert whole.pooled.var.value == pytest.approx(1e6 * small.pooled.var.value, rel=1e-4)
