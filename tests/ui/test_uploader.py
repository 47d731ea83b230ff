from types import SimpleNamespace

import streamlit as st
from streamlit.runtime.uploaded_file_manager import DeletedFile, UploadedFile, UploadedFileRec

from hagcore.ui.widgets.uploader import load_file


def test_a_file_that_a_late_poll_names_again_is_taken_once(monkeypatch):
    accepted, widget = [], {}
    monkeypatch.setattr(st, "session_state", {})
    monkeypatch.setattr(st, "file_uploader", lambda label, **options: widget.update(options))
    load_file("losses", "A file", lambda *file: accepted.append(file))
    upload = UploadedFile(UploadedFileRec("id", "a.csv", "text/csv", b"2020,5"), SimpleNamespace())
    for value in (upload, DeletedFile("id"), None):
        st.session_state[widget["key"]] = value
        widget["on_change"]()
    assert accepted == [("a.csv", b"2020,5")]
