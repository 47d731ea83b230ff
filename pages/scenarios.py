"""What-ifs, from a fit or from set parameters."""

from collections.abc import Callable
from functools import partial

import streamlit as st

from hagcore.ui.shell import frame
from hagcore.ui.state.keys import Shown
from hagcore.ui.views import added_loss, plans, scenarios, what_if
from hagcore.ui.widgets import controls, elements

with frame.page("scenarios") as workspace:
    analysis = frame.analysis(workspace)
    questions: dict[str, Callable[..., None]] = {
        "What if": partial(scenarios.show_effect, analysis=analysis),
        "Side by side": partial(scenarios.show_side_by_side, analysis=analysis),
        "Plans": partial(plans.show_plans, analysis=analysis),
        "Reverse stress": scenarios.show_reverse,
        "Sensitivities": scenarios.show_sensitivities,
        "FFT cross-check": scenarios.show_cross_check,
    }
    question = controls.tabs(workspace, Shown.tab["scenarios"], "Question", [*questions, "Add a large loss"])
    if question in questions:
        left, right = st.columns([1, 2.6])
        with left, st.container(border=True):
            scenario = what_if.show_controls(workspace, analysis)
        with right, elements.plain_errors():
            questions[question](workspace, scenario)
    else:
        added_loss.show_added_loss(workspace, analysis)
