"""Interactive lessons that need no fit."""

import streamlit as st

from hagcore.ui import controls, frame
from hagcore.ui.lessons import LESSONS

with frame.page("lessons") as workspace:
    lesson = controls.tabs(workspace, "lesson", "Lesson", list(LESSONS))
    with st.container(key="lesson"):
        LESSONS[lesson](workspace)
