"""An editable table."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import pandas as pd
import streamlit as st

from hagcore.ui.state.navigation import VISIT

Rows = list[dict[str, Any]]


def edit_table(name: str, rows: Rows, dtypes: Mapping[str, str], keep: Callable[[Rows], None], **options: Any) -> None:
    """`keep` gets the rows after each edit, with None for an empty cell, and must make `rows` the same next time.

    The editor holds its edits against the rows that it started from, and starts again only if the rows change
    from outside. Starting again at each edit would lose the cursor.
    """
    state = st.session_state.setdefault(f"table-{name}", {"revision": 0})
    if (state.get("visit"), state.get("latest")) != (st.session_state[VISIT], rows) or state[
        "key"
    ] not in st.session_state:
        state |= {"visit": st.session_state[VISIT], "start": rows, "latest": rows, "revision": state["revision"] + 1}
        state["key"] = f"table-{name}-{state['revision']}"

    def edited() -> None:
        state["latest"] = _applied(state["start"], st.session_state[state["key"]], list(dtypes))
        keep(state["latest"])

    frame = pd.DataFrame(state["start"], columns=list(dtypes)).astype(dict(dtypes))
    st.data_editor(frame, key=state["key"], on_change=edited, hide_index=True, placeholder="", **options)


def _applied(start: Rows, edits: Mapping[str, Any], columns: Sequence[str]) -> Rows:
    rows = [row | edits["edited_rows"].get(at, {}) for at, row in enumerate(start) if at not in edits["deleted_rows"]]
    return [
        {name: None if row.get(name) == "" else row.get(name) for name in columns}
        for row in (*rows, *edits["added_rows"])
    ]
