"""Reversals, recoveries and rows that are no losses, for the models and for the Basel figure."""

import json
import re

import numpy as np
import pandas as pd
import pytest

from hagcore import read_losses
from hagcore.losses.options import ChoiceNeededError
from hagcore.risk.basel import BaselInputs, basel_capital
from tests.losses.events.registers import assert_are, events, later, read_table, revalued
from tests.shared_files import shared_file
from tests.support import command

TRUE = events()
SOME = TRUE[::4]
LOSS = "Gross loss"
POSTED = {"Occurrence date": "Posting date"}


def scaled(table, factor, **columns):
    return table.assign(**{LOSS: (table[LOSS] * factor).round(2)}, **columns)


def basel_total(losses):
    return losses.booked.amounts.sum()


def test_a_released_provision_reduces_its_event_and_its_late_date_adds_no_year():
    releases = scaled(SOME, -0.3, **{"Occurrence date": SOME["Occurrence date"] + pd.Timedelta(days=500)})
    net = TRUE.assign(**{LOSS: TRUE[LOSS].add(releases[LOSS], fill_value=0)})
    assert_are(read_table(pd.concat([TRUE, releases]).rename(columns=POSTED)), net)
    typed = pd.concat([TRUE.assign(Type="Provision"), scaled(releases, -1, Type="Provision release")])
    assert_are(read_table(typed.rename(columns=POSTED)), net)


@pytest.mark.parametrize("reference", ["X-1", "X-2", None], ids=["its own ID", "another ID", "no IDs"])
def test_a_mistaken_loss_goes_with_its_reversal(reference):
    mistake = TRUE[50:51].assign(**{"Event ID": "X-1", LOSS: 48e6})
    reversal = scaled(mistake, -1, **{"Event ID": reference, "Occurrence date": pd.Timestamp("2023-01-05")})
    rows = pd.concat([TRUE, mistake, reversal]).rename(columns=POSTED)
    losses = read_table(rows if reference else rows.drop(columns="Event ID"))
    assert_are(losses, TRUE)
    assert "reversed in full" in losses.skipped
    assert basel_total(losses) == pytest.approx(TRUE[LOSS].sum())
    assert read_table(rows, repeats="separate").amounts.max() == 48e6


def test_a_common_round_amount_is_a_reversal_only_close_behind_its_loss():
    rounded = TRUE.assign(**{LOSS: 1000.0 * (1 + TRUE.index % 9)}).drop(columns="Event ID")
    same_day = scaled(rounded[30:31], -1)
    assert read_table(pd.concat([rounded, same_day])).rows == len(TRUE) - 1
    apart = same_day.assign(**{"Occurrence date": rounded["Occurrence date"][36]})
    assert read_table(pd.concat([rounded, apart])).rows == len(TRUE)


def test_a_loss_that_is_reversed_and_booked_again_has_its_last_amount():
    rows = pd.concat([scaled(SOME, 10), scaled(SOME, -10), TRUE])
    assert_are(read_table(rows), TRUE)


def test_a_large_negative_row_that_matches_nothing_is_pointed_out():
    losses = read_table(pd.concat([TRUE, TRUE[:1].assign(**{"Event ID": "X-1", LOSS: -TRUE[LOSS].sum() / 5})]))
    assert_are(losses, TRUE)
    assert "give both rows one event ID" in " ".join(losses.warnings)


def test_both_legs_of_double_entry_are_no_reversals():
    rows = pd.concat([TRUE, scaled(TRUE, -1)])
    with pytest.raises(ChoiceNeededError, match="half of the rows"):
        read_table(rows)
    assert_are(read_table(rows, loss_sign="positive"), TRUE)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(("column", "label"), [("Impact type", "Recovery"), ("Type", "Insurance recovery")])
def test_recoveries_leave_the_loss_gross_and_reduce_the_basel_figure(column, label, sign):
    recoveries = scaled(SOME, 0.4 * sign, **{column: label})
    rows = pd.concat([TRUE.assign(**{column: "Loss"}), recoveries])
    net = TRUE.assign(**{LOSS: TRUE[LOSS].sub(recoveries[LOSS].abs(), fill_value=0)})
    losses = read_table(rows)
    assert_are(losses, TRUE)
    assert basel_total(losses) == pytest.approx(net[LOSS].sum())
    assert_are(read_table(rows, row_types="net"), net)


@pytest.mark.parametrize(
    ("column", "usual", "label", "reason"),
    [
        ("Status", "Approved", "REJECTED", "rejected"),
        ("Event status", "Closed", "Canceled", "cancelled"),
        ("Approval status", "Open", "Closed - duplicate", "duplicate"),
        ("Record type", "Loss", "Near-miss", "near miss"),
        ("Loss / Gain", "Loss", "Gain", "gain"),
        ("Near miss?", "No", "Yes", "near miss"),
    ],
)
def test_rows_that_are_no_losses_count_for_neither_figure(column, usual, label, reason):
    others = scaled(SOME, 9, **{column: label, "Event ID": "X" + SOME["Event ID"]})
    rows = pd.concat([TRUE.assign(**{column: usual}), others])
    losses = read_table(rows)
    assert_are(losses, TRUE)
    assert (losses.skipped, basel_total(losses)) == ({reason: len(SOME)}, pytest.approx(TRUE[LOSS].sum()))
    assert read_table(rows, row_types="ignore").rows == len(rows)
    assert read_table(rows, where=((column, label),)).rows == len(others)


@pytest.mark.parametrize(
    ("column", "label"),
    [
        ("Status", "Recovery"),
        ("Status", "Recovered"),
        ("Event type", "Duplicate"),
        ("Event type", "Disaster recovery"),
        ("Insurance claim status", "Rejected"),
        ("Description", "Near miss"),
        ("Business line", "Recoveries"),
    ],
)
def test_such_words_elsewhere_take_no_loss_away(column, label):
    assert_are(read_table(TRUE.assign(**{column: np.where(TRUE.index % 3, "Other", label)})), TRUE)


def test_an_events_last_version_decides_whether_it_is_a_loss():
    rows = revalued(TRUE).assign(**{"Valuation date": later})
    is_last = rows.step == rows.steps - 1
    is_cancelled = np.where(rows.index % 7 == 3, is_last, ~is_last & (rows.index % 2 == 0))
    assert_are(read_table(rows.assign(Status=np.where(is_cancelled, "Cancelled", "Open"))), TRUE[TRUE.index % 7 != 3])


DIRECT = (TRUE[LOSS] * 0.1).round(2)
INSURED = (TRUE[LOSS] * 0.5 * (TRUE.index % 3 == 0)).round(2)


@pytest.mark.parametrize("amount", [None, "net"])
@pytest.mark.parametrize(
    ("net", "taken_off", "listed"),
    [
        ("Gross loss net of direct recoveries", DIRECT, {"Insurance recovery": INSURED}),
        ("Gross loss net of direct recoveries", DIRECT, {"Direct recovery": DIRECT, "Insurance recovery": INSURED}),
        ("Net loss before insurance", DIRECT, {"Insurance recovery": INSURED}),
        ("Net loss", DIRECT, {"Insurance recovery": INSURED}),
        ("Net loss", DIRECT + INSURED, {"Insurance recovery": INSURED}),
        ("Net loss", DIRECT + INSURED, {"Direct recovery": DIRECT, "Insurance recovery": INSURED}),
    ],
)
def test_basel_takes_each_recovery_off_once(net, taken_off, listed, amount):
    losses = read_table(TRUE.assign(**{net: TRUE[LOSS] - taken_off}, **listed), amount_column=amount and net)
    assert losses.amount_column == (net if amount else LOSS)
    assert basel_total(losses) == pytest.approx((TRUE[LOSS] - DIRECT - INSURED).sum())


def test_each_shared_register_gives_its_events_or_asks():
    for name, expected in json.loads(shared_file("events/expected.json").read_text()).items():
        result = command("inspect", shared_file(f"events/{name}"), *expected["flags"].split(), "--json")
        if result.exit_code:
            assert re.search(expected.get("may_ask", "$^"), result.stderr, re.IGNORECASE), name + result.stderr
            continue
        found = json.loads(result.stdout)
        for key in expected.keys() & {"rows", "total", "first_year", "last_year", "unit"}:
            assert found[key] == pytest.approx(expected[key], abs=0.01), name
        if "loss_component" in expected:
            booked = read_losses(shared_file(f"events/{name}")).booked
            basel = basel_capital(BaselInputs(1.2e9, 1), booked)
            assert basel.loss_component == pytest.approx(expected["loss_component"], abs=0.01), name
