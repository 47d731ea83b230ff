"""An editable table."""

from collections.abc import Callable, Mapping, Sequence
from copy import deepcopy
from typing import Any

import pandas as pd
import streamlit as st

from hagcore.errors import InputError
from hagcore.losses.options import quoted
from hagcore.scenarios.workshop_words import Amount, typed_amount
from hagcore.ui.state.navigation import VISIT
from hagcore.ui.widgets.elements import show_error

Rows = list[dict[str, Any]]
# By column: from a cell's text to its number.
Readers = Mapping[str, Callable[[str], float]]


def typed_figure(text: str) -> Amount:
    amount = typed_amount(text)
    if amount is None or amount.point:
        raise InputError(f"{quoted([text])} is not a number. Type it as 500000, 500,000 or 0.5m.")
    return amount


def typed_number(text: str) -> float:
    amount = typed_figure(text)
    return amount.number * (amount.unit.scale or 1.0)


def as_text(value: object) -> str | None:
    """Every digit is kept, so that a number means the same after an edit to another cell."""
    if isinstance(value, float):
        return f"{value:,}".removesuffix(".0")
    return None if value in (None, "") else str(value)


def edit_table(
    name: str,
    rows: Rows,
    dtypes: Mapping[str, str],
    keep: Callable[[Rows], None],
    readers: Readers | None = None,
    **options: Any,
) -> None:
    """`keep` gets the rows after each edit, with None for an empty cell, and must make `rows` the same next time.

    The editor holds its edits against the rows that it started from. Starting again at each edit would lose the
    cursor, so it does that only if the rows change from outside, or the `options` do: Streamlit then drops the edits.
    Columns with `readers` are edited as text, since a column of numbers silently drops what it cannot read.
    """
    numbers = readers or {}
    state = st.session_state.setdefault(f"table-{name}", {"revision": 0, "key": ""})
    setting = st.session_state[VISIT], options
    if (state.get("setting"), state.get("latest")) != (setting, rows) or state["key"] not in st.session_state:
        start = [row | {column: as_text(row[column]) for column in numbers} for row in rows]
        state |= {"setting": deepcopy(setting), "start": start, "latest": rows, "unread": []}
        state["revision"] += 1
        state["key"] = f"table-{name}-{state['revision']}"

    def edited() -> None:
        typed = _applied(state["start"], st.session_state[state["key"]], list(dtypes))
        state["latest"], state["unread"] = _with_numbers(typed, numbers)
        keep(state["latest"])

    frame = pd.DataFrame(state["start"], columns=list(dtypes)).astype(dict(dtypes))
    st.data_editor(frame, key=state["key"], on_change=edited, hide_index=True, placeholder="", **options)
    with st.container():
        for problem in state["unread"]:
            show_error(problem)


def _applied(start: Rows, edits: Mapping[str, Any], columns: Sequence[str]) -> Rows:
    rows = [row | edits["edited_rows"].get(at, {}) for at, row in enumerate(start) if at not in edits["deleted_rows"]]
    return [
        {name: None if row.get(name) == "" else row.get(name) for name in columns}
        for row in (*rows, *edits["added_rows"])
    ]


def _with_numbers(rows: Rows, readers: Readers) -> tuple[Rows, list[str]]:
    """A text that cannot be read counts as empty. Each complaint names its row by the first column."""
    unread = []

    def number(row: dict[str, Any], column: str) -> float | None:
        try:
            return readers[column](row[column]) if (row[column] or "").strip() else None
        except InputError as error:
            unread.append(f"The {column} of {next(iter(row.values()))} counts as empty. {error}")
            return None

    return [row | {column: number(row, column) for column in readers} for row in rows], unread
