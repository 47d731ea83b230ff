"""The scorecard and its evidence."""

import streamlit as st

from hagcore.ui.shell import frame
from hagcore.ui.views import fits, review

with frame.page("review") as workspace:
    if analysis := frame.fitted(workspace, "The scorecard appears here."):
        with st.container():
            review.show_scorecard(workspace, analysis, fits.choose_model(workspace, analysis))
        review.show_basel(workspace, analysis)
