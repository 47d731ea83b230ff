"""An editable table, and a file that fills it."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import pandas as pd
import streamlit as st
from streamlit.runtime.scriptrunner import get_script_run_ctx
from streamlit.runtime.uploaded_file_manager import UploadedFile

from hagcore.errors import InputError
from hagcore.ui.state.navigation import VISIT
from hagcore.ui.widgets.elements import show_error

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


def _release(file: UploadedFile) -> None:
    """Streamlit would keep each upload until its browser leaves, outside the bound on the workspaces."""
    if context := get_script_run_ctx():
        context.uploaded_file_mgr.remove_file(context.session_id, file.file_id)  # type: ignore[attr-defined]


def load_file(name: str, label: str, accept: Callable[[str, bytes], None], **options: Any) -> None:
    """An uploader that empties itself. If `accept` refuses a file, it says why and nothing changes."""
    count = f"{name} uploads"
    problem = f"{name} upload error"
    key = f"{name}-uploader-{st.session_state.setdefault(count, 0)}"

    def receive() -> None:
        if file := st.session_state[key]:
            st.session_state[count] += 1
            try:
                accept(file.name, file.getvalue())
            except InputError as error:
                st.session_state[problem] = f"{file.name} was not loaded. {error}"
            finally:
                _release(file)

    st.file_uploader(label, key=key, on_change=receive, **options)
    if error := st.session_state.pop(problem, None):
        show_error(error)
