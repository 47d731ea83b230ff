"""Finding the event ID, and what it means that one stands on several rows."""

import numpy as np
import pandas as pd
import pytest

from hagcore.losses.options import ChoiceNeededError
from tests.losses.builders import read
from tests.losses.events.registers import assert_are, events, in_parts, later, read_table, repeated, revalued, shares

TRUE = events()


def booked(rows):
    return rows.assign(**{"Accounting date": later(rows, 5)})


def total_with_its_parts(table, seed):
    rows = repeated(table, seed)
    return rows.assign(Component=rows["Gross loss"] * shares(rows, seed))


LAYOUTS = {
    "parts by their accounting dates": lambda table, seed: booked(in_parts(table, seed)),
    "parts by their types": lambda table, seed: in_parts(table, seed).assign(**{"Impact type": lambda rows: rows.step}),
    "parts by their sizes alone": in_parts,
    "a total beside its parts": total_with_its_parts,
    "rows pasted twice": lambda table, seed: pd.concat([table, table]),
    "valuations": lambda table, seed: revalued(table, seed).assign(**{"Valuation date": later}),
    "versions past nine": lambda table, seed: revalued(table, seed).assign(
        Version=lambda rows: "v" + (rows.step + 8).astype(str)
    ),
    "amendments": lambda table, seed: revalued(table, seed).assign(
        **{"Record type": lambda rows: np.where(rows.step, "Amended", "New"), "Last modified": later}
    ),
    "a flag on the current row": lambda table, seed: revalued(table, seed).assign(
        **{"Is current": lambda rows: np.where(rows.step == rows.steps - 1, "Y", "N")}
    ),
}


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_clear_layout_gives_its_events_in_any_order_of_rows(layout, seed):
    true = events(seed)
    rows = LAYOUTS[layout](true, seed)
    losses = read_table(rows.sample(frac=1, random_state=seed) if seed else rows)
    assert_are(losses, true)
    assert sorted(losses.event_ids[row] for row in range(losses.rows)) == sorted(true["Event ID"])
    assert len(losses.reconciliation.actions) == 1
    undone = read_table(rows, repeats="separate", row_types="ignore")
    assert (undone.rows, undone.event_ids, undone.reconciliation.actions) == (len(rows), None, ())


@pytest.mark.parametrize(
    "name",
    [
        "Reference Number",
        "Incident No",
        "Claim ID",
        "EVENT_ID",
        "LossEventRef",
        "Schadennummer",
        "N° de sinistre",
        "Event",
    ],
)
def test_the_id_is_found_under_its_usual_names(name):
    losses = read_table(booked(in_parts(TRUE)).rename(columns={"Event ID": name}))
    assert_are(losses, TRUE)
    assert losses.event_ids.column == name


def test_each_valuation_may_have_parts():
    rows = in_parts(TRUE).assign(**{"Impact type": lambda rows: rows.step, "As of": "2025-12-31"})
    earlier = rows.assign(**{"Gross loss": rows["Gross loss"] / 2, "As of": "2024-12-31"})
    assert_are(read_table(pd.concat([rows, earlier])), TRUE)


def test_each_part_may_have_versions_of_its_own():
    parts = in_parts(TRUE).assign(**{"Impact ID": lambda rows: rows["Event ID"] + "/" + rows.step.astype(str)})
    is_edited = np.arange(len(parts)) % 2 == 0
    first_versions = parts[is_edited].assign(**{"Gross loss": 5e6, "Version": 1})
    assert_are(read_table(pd.concat([parts.assign(Version=1 + is_edited), first_versions])), TRUE)


@pytest.mark.parametrize("is_repeated", [True, False])
def test_recoveries_beside_a_repeated_total_count_once_each(is_repeated):
    rows = total_with_its_parts(TRUE, 0)
    rows = rows.assign(Recovery=0.2 * rows["Gross loss" if is_repeated else "Component"])
    net = TRUE.assign(**{"Gross loss": 0.8 * TRUE["Gross loss"]})
    assert_are(read_table(rows, recovery_column="Recovery"), net)
    assert read_table(rows).booked.amounts.sum() == pytest.approx(net["Gross loss"].sum())


def test_tables_that_each_number_their_own_rows_are_not_joined():
    halves = [TRUE[start::2].drop(columns=["Event ID", "Event type"]) for start in (0, 1)]
    text = "\n".join(
        f"{title}\n"
        + half.assign(No=range(1, len(half) + 1)).rename(columns={"Occurrence date": "Date"}).to_csv(index=False)
        for title, half in zip(("Retail", "Markets"), halves, strict=True)
    )
    assert_are(read(text, table=("all",)), TRUE)


def test_a_filter_for_one_valuation_or_one_business_line_is_honoured():
    earlier = TRUE.assign(**{"Gross loss": TRUE["Gross loss"] / 2, "Valuation date": "2024-12-31"})
    rows = pd.concat([earlier, TRUE.assign(**{"Valuation date": "2025-12-31"})])
    assert_are(read_table(rows, where=(("Valuation date", "2024-12-31"),)), earlier)
    halves = pd.concat([earlier.assign(Desk=desk) for desk in ("Retail", "Markets")])
    assert_are(read_table(halves, where=(("Desk", "Retail"),)), earlier)


@pytest.mark.parametrize(
    ("rows", "answer"),
    [
        (revalued(TRUE), "latest"),
        (revalued(TRUE).assign(**{"Last modified": later}), "latest"),
        (booked(repeated(TRUE)), "total"),
        (booked(repeated(TRUE)).assign(**{"Gross loss": lambda rows: rows["Gross loss"] / rows.steps}), "parts"),
        (
            TRUE.assign(**{"Event ID": [f"EV-{each}" for each in np.random.default_rng(0).integers(0, 40, len(TRUE))]}),
            "separate",
        ),
    ],
    ids=["close amounts", "modified later", "equal amounts", "equal instalments", "other dates"],
)
def test_an_unclear_layout_is_asked_about_and_the_answer_is_followed(rows, answer):
    with pytest.raises(ChoiceNeededError, match=r"In 'Event ID', IDs repeat.*on lines") as asked:
        read_table(rows)
    assert asked.value.option == "repeats"
    losses = read_table(rows, repeats=answer)
    assert_are(losses, TRUE)
    assert losses.reconciliation.actions == ()


@pytest.mark.parametrize("name", ["Incident No", "Reference", "No"])
@pytest.mark.parametrize("kept", [1, 2], ids=["every number", "an extract"])
def test_an_id_that_restarts_each_year_joins_nothing(name, kept):
    numbers = TRUE.groupby(TRUE["Occurrence date"].dt.year).cumcount() + 1
    table = TRUE.assign(**{"Event ID": numbers})[::kept].rename(columns={"Event ID": name})
    losses = read_table(table)
    assert_are(losses, table)
    assert losses.event_ids[0] == "2015/1"


def test_parts_are_still_joined_within_a_year_where_the_id_restarts():
    numbered = TRUE.assign(**{"Event ID": TRUE.groupby(TRUE["Occurrence date"].dt.year).cumcount() + 1})
    assert_are(read_table(booked(in_parts(numbered))), TRUE)


@pytest.mark.parametrize("name", ["Customer ID", "Policy No", "Reference", "Reference Number", "ID"])
@pytest.mark.parametrize("date", ["Occurrence date", "Date"])
def test_an_id_of_a_customer_or_a_policy_joins_nothing(name, date):
    customers = [f"K{each}" for each in np.random.default_rng(0).integers(1000, 1040, len(TRUE))]
    table = TRUE.assign(**{"Event ID": customers}).drop(columns="Event type")
    losses = read_table(table.rename(columns={"Event ID": name, "Occurrence date": date}))
    assert_are(losses, TRUE)
    assert losses.event_ids is None


@pytest.mark.parametrize("nothing", ["", "N/A", "0", "-", "1.23457E+15"])
def test_rows_with_no_real_id_are_events_of_their_own(nothing):
    assert_are(read_table(TRUE.assign(**{"Event ID": TRUE["Event ID"].where(TRUE.index % 4 > 0, nothing)})), TRUE)


def test_one_id_on_two_different_events_is_pointed_out_and_joins_neither():
    losses = read_table(TRUE.replace({"Event ID": {"EV-90": "EV-3"}}))
    assert_are(losses, TRUE)
    assert "Check 2 rows, on lines 4, 91" in " ".join(losses.warnings)


def test_a_named_id_column_is_summed_as_ever_with_a_warning_where_that_looks_wrong():
    rows = revalued(TRUE).assign(**{"Valuation date": later})
    losses = read_table(rows, event_column="Event ID")
    assert losses.total == pytest.approx(rows["Gross loss"].sum())
    assert "--repeats latest" in " ".join(losses.warnings)


def test_parts_that_are_pasted_twice_are_pointed_out():
    rows = booked(in_parts(TRUE))
    assert "pasted twice" in " ".join(read_table(pd.concat([rows, rows]), repeats="parts").warnings)
