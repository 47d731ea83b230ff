"""The way into the example bank, and what can be done with it."""

import io
import zipfile

import streamlit as st

from hagcore import example
from hagcore.ui.state import navigation, uploads
from hagcore.ui.state.runs import start_run
from hagcore.ui.state.workspace import Workspace
from hagcore.ui.widgets.elements import caption, plain_errors


def show_offer(workspace: Workspace) -> None:
    meaning = "Simulated, with its results saved."
    if st.button("See an example bank", icon=":material/account_balance:", help=meaning, width="stretch"):
        uploads.open_example(workspace)
        st.switch_page(navigation.script("results"))


def _files() -> bytes:
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for path in example.FILES:
            archive.write(path, path.name)
    return content.getvalue()


def show_controls(workspace: Workspace) -> None:
    caption("The example bank is simulated: no real bank's losses are in it. A file of your own replaces it.")
    if workspace.upload and workspace.upload.saved:
        st.button("Load its next quarter", on_click=uploads.update_example, args=(workspace,), width="stretch")
    st.download_button("Download its files", _files, "example-bank.zip", on_click="ignore", width="stretch")
    st.button("Close the example", on_click=uploads.close_example, args=(workspace,), width="stretch")


def show_notice(workspace: Workspace) -> None:
    """Above its saved results."""
    if workspace.run is None or workspace.run is not workspace.example_run:
        return
    with st.container(horizontal=True, vertical_alignment="center"):
        st.markdown(
            ":blue-badge[example] This bank is simulated, and these results were saved with it.", width="content"
        )
        pressed = st.button("Refit it live", type="tertiary", icon=":material/play_arrow:")
    if pressed:
        with plain_errors():
            start_run(workspace)
            st.rerun()
