"""What an event's ID does once the file is read: leaving a loss out, rolling forward, comparing, and reconciling."""

import pandas as pd
import pytest

from hagcore import InputError, read_losses
from hagcore.analysis.recovered_spec import unarranged
from hagcore.analysis.roll_forward import rolled_forward
from hagcore.analysis.saved import open_analysis, save_analysis
from hagcore.api.arguments import settings_from
from hagcore.codec import encode
from hagcore.losses.matching import match_losses
from hagcore.report.reconciliation import reconciliation_table
from tests.analysis.examples import analysis
from tests.losses.events.registers import events, in_parts, later

LOSS = "Gross loss"
LATER = events()
EARLIER = LATER[LATER["Occurrence date"] < "2024-01-01"]


def rolled(old, register):
    return rolled_forward(old, *settings_from({"file": register}))


def ids_of(losses):
    return [losses.event_ids[row] for row in range(losses.rows)]


def with_row(table, event, **changes):
    changed = table.copy()
    for column, value in changes.items():
        changed.loc[changed["Event ID"] == event, column] = value
    return changed


def test_a_new_event_is_told_from_a_revised_one_and_from_one_reported_late():
    old = EARLIER[EARLIER["Event ID"] != "EV-20"]
    new = with_row(LATER, "EV-5", **{LOSS: 9e6, "Occurrence date": pd.Timestamp("2016-05-05")})
    # Without IDs, this removal and this addition on one day would pass for one revised loss.
    new = with_row(new, "EV-7", **{LOSS: 31_000.0, "Event ID": "EV-999"})[::-1]
    changes = match_losses(read_losses(old), read_losses(new)).changes()
    news = {(each.after or each.before).event: each.news for each in changes}
    wanted = {"EV-5": "revised", "EV-7": "removed", "EV-999": "reported late", "EV-20": "reported late"}
    assert news == wanted | dict.fromkeys(LATER["Event ID"][len(EARLIER) :], "new")


@pytest.mark.parametrize("by_year", [False, True])
def test_row_numbers_that_shift_between_quarters_are_not_trusted(by_year):
    def numbered(table):
        dates = table["Occurrence date"].dt.year if by_year else table["Occurrence date"]
        return read_losses(pd.DataFrame({"No": range(1, len(table) + 1), "Date": dates, "Loss": table[LOSS]}))

    changes = match_losses(numbered(EARLIER.drop(index=2)), numbered(EARLIER)).changes()
    assert [(each.kind, each.after.amount) for each in changes] == [("added", EARLIER[LOSS][2])]


def test_a_loss_is_left_out_by_its_id_and_stays_out_when_it_is_revised():
    old = analysis(EARLIER, threshold=4e4, leave_out={"ev-9": "A test booking"})
    assert (old.spec.leave_out[0].event, "EV-9" in ids_of(old.source.losses)) == ("EV-9", False)
    new, remarks = rolled(old, with_row(LATER, "EV-9", **{LOSS: 77_777.0})[::-1])
    assert "EV-9" not in ids_of(new.source.losses)
    assert "has been revised" in remarks[0]
    with pytest.raises(InputError, match="no event 'EV-0' in 'Event ID'"):
        analysis(EARLIER, threshold=4e4, leave_out={"EV-0": "A test booking"})
    numeric = EARLIER.assign(**{"Event ID": EARLIER.index + 500})
    assert analysis(numeric, threshold=4e4, leave_out={"#508": "A test"}).spec.leave_out[0].line == 10


@pytest.mark.parametrize("deleted", ["EV-9", "Copy-9"])
def test_whichever_copy_of_a_duplicate_is_deleted_at_source_the_other_stays_in(deleted):
    doubled = pd.concat([EARLIER, EARLIER[8:9].assign(**{"Event ID": "Copy-9"})])
    old = analysis(doubled, threshold=4e4, leave_out={"Copy-9": "Entered twice"})
    assert ids_of(rolled(old, doubled[::-1])[0].source.losses) == ids_of(old.source.losses)[::-1]
    assert rolled(old, doubled[doubled["Event ID"] != deleted])[0].source.losses.rows == len(EARLIER)


def test_ids_and_the_reconciliation_are_saved_and_a_loss_comes_back_with_its_id():
    old = analysis(EARLIER, threshold=4e4, leave_out={"EV-9": "A test booking"})
    stored = open_analysis(save_analysis(old)).source.losses
    assert encode(stored) == encode(old.source.losses)
    assert ids_of(unarranged(stored)) == list(EARLIER["Event ID"])


def test_the_reconciliation_adds_up_as_printed_from_the_files_own_sum_to_the_tail():
    rows = in_parts(LATER).assign(**{"Accounting date": later, "Status": "Approved"}).drop(columns=["step", "steps"])
    rows = pd.concat([rows, rows[:3].assign(**{"Event ID": ["X1", "X2", "X3"], "Status": "Rejected"})])
    fitted = analysis(rows, threshold=4e4, inflation=0.03, not_recorded=2017, leave_out={"EV-9": "A test booking"})
    table = reconciliation_table(fitted.source.losses, fitted.history, "")
    printed = [
        (name, *(float(cell.text.replace(",", "").replace("−", "-") or 0) for cell in cells))
        for name, *cells in table.rows
    ]
    assert printed[0] == ("Rows in the file", len(rows), round(rows[LOSS].sum(), 2))
    assert printed[-1] == ("Tail losses", fitted.history.amounts.size, round(fitted.history.amounts.sum(), 2))
    running = printed[0][1:]
    for name, count, amount in printed[1:]:
        if name in ("Events read", "Events fitted", "Tail losses"):
            assert (count, amount) == pytest.approx(running, abs=1e-4)
        else:
            running = running[0] + count, running[1] + amount
    assert len(printed) == 10
