"""Telling the reader how to read a file, in a real browser."""

import csv
import datetime
from contextlib import closing

import numpy as np
import openpyxl
import pytest
from playwright.sync_api import expect

from hagcore import read_losses
from tests.losses.events.registers import events, in_parts, later
from tests.losses.registers import THRESHOLD, steady_register, without
from tests.ui.browser import Tab

YEARS = range(2011, 2021)


@pytest.fixture(scope="module")
def tab(server, browser):
    """One for all, since a new file resets each control of the one before."""
    with closing(Tab(browser, server.url)) as shared:
        yield shared


@pytest.fixture
def register(tmp_path):
    """Each year has two events in each of two lines, and each event two bookings of 1,000 that recover 100."""
    book = openpyxl.Workbook()
    book.active.title = "Old"
    for row in [("Date", "Loss"), *((datetime.date(year - 10, 6, 1), 100 * year) for year in YEARS)]:
        book.active.append(row)
    sheet = book.create_sheet("Register")
    sheet.append(("Event ID", "Occurred", "Booked", "Business line", "Gross loss", "Recoveries"))
    for year in YEARS:
        for event, line in enumerate(["Retail", "Trading"] * 2):
            dates = datetime.date(year, 6, 1 + event), datetime.date(year + 1, 6, 1)
            for _ in range(2):
                sheet.append((f"E{year}-{event}", *dates, line, 1000, 100))
    sheet.append(("E0", datetime.date(2015, 6, 9), None, "Retail", "=pending", None))
    sheet.cell(sheet.max_row, 5).data_type = "s"
    book.save(tmp_path / "register.xlsx")
    return tmp_path / "register.xlsx"


def facts(tab):
    return tuple(tab.metric(label) for label in ("Usable rows", "Their total", "Years observed"))


def test_each_control_changes_what_is_read_and_survives_a_page_switch(server, tab, register, tmp_path):
    tab.upload(register)
    tab.see("Say whether rows that share one are parts")
    tab.select("Rows that share an ID are", "Separate losses")
    assert facts(tab) == ("80", "80,000", "2011–2020")
    assert server.bytes_of_uploads() == 0
    tab.see("and not table 1 ('Old', lines 2 to 11)")
    skipped = tab.download("Download all skipped rows", tmp_path).read_text("utf-8-sig")
    assert [row[:2] for row in csv.reader(skipped.splitlines())][1:] == [["82", "unreadable amount"]]

    tab.select("Date column", "Booked")
    assert facts(tab)[2] == "2012–2021"
    tab.select("Filter by", "Business line")
    tab.select("Business line", "Retail")
    tab.fill("First year", 2017)
    assert facts(tab) == ("20", "20,000", "2017–2021")
    tab.expand("Recoveries, events and inflation")
    tab.select("Subtract recoveries in", "Recoveries")
    tab.select("Rows that share an ID are", "Parts to add up")
    assert facts(tab)[:2] == ("10", "18,000")
    tab.fill("Inflation, % a year", 10)
    tab.open("threshold")
    tab.open("data")
    assert float(facts(tab)[1].replace(",", "")) == pytest.approx(3600 * (1.1**5 - 1) / 0.1, abs=25)

    tab.select("Table", "1. 'Old', lines 2 to 11")
    assert facts(tab)[::2] == ("10", "2001–2010")


def test_what_was_done_to_make_events_is_said_reconciled_and_undone(tab, tmp_path):
    true = events()
    rows = in_parts(true).assign(**{"Accounting date": later}).drop(columns=["step", "steps"])
    rows.to_csv(tmp_path / "bookings.csv", index=False)
    tab.upload(tmp_path / "bookings.csv")
    tab.see("rows that share 'Event ID' were added up")
    assert (tab.metric("Events"), tab.cell("Rows", "Rows in the file")) == (str(len(true)), str(len(rows)))
    tab.press("Undo")
    assert tab.metric("Usable rows") == str(len(rows))
    tab.press("Let the file decide")
    assert tab.cell("Rows", "Events fitted") == str(len(true))


def test_a_file_with_two_readings_is_asked_about(tab, tmp_path):
    rows = "".join(f"{day:02}/03/{day + 1:02};{day}.500\n" for day in range(13, 25))
    (tmp_path / "unclear.csv").write_text(f"Date;Loss\n{rows}")
    tab.upload(tmp_path / "unclear.csv")
    tab.see("Say whether dates are day-first")
    expect(tab.page.get_by_role("combobox", name="Order of dates")).to_be_in_viewport()
    tab.select("Order of dates", "day-first")
    tab.see("a thousand times apart")
    tab.select("Decimal mark", "Comma: 1.234,56")
    assert facts(tab) == ("12", "228,000", "2014–2025")
    assert [read_losses(tab.download(name, tmp_path)).rows > 0 for name in ("Template", "Example file")] == [True] * 2


def test_tables_are_joined_and_currencies_converted_by_choice(tab, tmp_path):
    blocks = (
        f"{line}\nDate,Loss,CCY\n"
        + "".join(f"{year}-03-1{at},{100 * at + 1000},{code}\n" for at, year in enumerate(YEARS))
        for line, code in (("Europe", "EUR"), ("America", "USD"))
    )
    text = "\n".join(blocks)
    (tmp_path / "group.csv").write_text(text.replace("00,USD", "01,USD"))
    tab.upload(tmp_path / "group.csv")
    tab.see("Several tables could hold the losses")
    tab.select("Table", "All that share the header")
    tab.see("several currencies")
    assert facts(tab)[:2] == ("20", "29,010")
    tab.fill("Rate of USD", 2)
    assert facts(tab)[1] == "43,520"
    assert "several currencies" not in tab.main.inner_text()


def test_each_finding_on_a_cells_years_and_floor_is_one_click_from_its_remedy(tab, tmp_path):
    register = steady_register(np.random.default_rng(0), (40, 30, 20, 300))
    register = without(register, "B", register.year < 2020)
    register = without(register, "C", register.year > 2021)
    register = without(register, "D", register.loss < 300_000)
    register.rename(columns={"kind": "Event type"}).to_csv(tmp_path / "bank.csv", index=False)
    tab.upload(tmp_path / "bank.csv")
    tab.fill("Threshold", THRESHOLD)
    tab.press("Use it as cells")
    tab.see("'B' has no row from 2015 to 2019, which chance cannot explain")
    tab.see("A blank is a year that was not recorded")
    tab.press("Use 300,000 as the threshold for 'D'")
    tab.press("Close 'C' after 2021")
    assert tab.cell("Value", "Years of a cell") == "C: to 2021"
    tab.press("Count the empty first years of 'B'")
    tab.see("That counts as extreme calm")
    assert not [text for text in ("collected only from", "It is still priced") if text in tab.main.inner_text()]
