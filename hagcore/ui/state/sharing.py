"""A simulated set-up as a link. It holds the parameters, the view, the rate cap and the level, and no data."""

from typing import cast
from urllib.parse import urlencode, urlsplit

import streamlit as st

from hagcore.errors import InputError
from hagcore.risk.inputs import RiskSettings, View
from hagcore.ui.state import inputs, process
from hagcore.ui.state.keys import Data, Figures, Process, Shown
from hagcore.ui.state.workspace import Workspace

_NO_CAP = "none"


def link(workspace: Workspace) -> str:
    view = workspace[Shown.view]
    cap = workspace[Figures.rate_cap] if workspace[Figures.capped] else _NO_CAP
    values = process.process_values(workspace) | {"view": view, "rate_cap": cap, "level": inputs.level(workspace)}
    return urlsplit(str(st.context.url or ""))._replace(query=urlencode(values)).geturl()


def apply_link(workspace: Workspace) -> None:
    given = {name: st.query_params.pop(name) for name in process.PROCESS_DEFAULTS if name in st.query_params}
    if not given:
        return
    view = st.query_params.pop("view", Shown.view.default)
    cap_text = st.query_params.pop("rate_cap", Figures.rate_cap.default)
    level_text = st.query_params.pop("level", Shown.level.default)
    try:
        cap = None if cap_text == _NO_CAP else float(cap_text)
        shown = RiskSettings(cast(View, view), cap, (float(level_text),))
        values = {name: type(process.PROCESS_DEFAULTS[name])(text) for name, text in given.items()}
        process.simulation_of(process.PROCESS_DEFAULTS | values)
    except ValueError as error:
        cause = error if isinstance(error, InputError) else "One of its values is not a number."
        workspace.notice = f"The link's set-up was not used. {cause}"
        return
    workspace.forget(Process)
    process.set_process(workspace, values)
    workspace[Data.source] = "simulated"
    (level,) = shown.levels
    workspace[Shown.view] = shown.view
    workspace[Figures.capped] = cap is not None
    workspace[Figures.rate_cap] = cap or Figures.rate_cap.default
    workspace[Shown.level] = level
    if level not in inputs.levels(workspace):
        workspace[Figures.extra_level_percent] = 100 * level
