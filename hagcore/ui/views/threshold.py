"""The threshold's diagnostics."""

from dataclasses import replace

import streamlit as st

from hagcore.charts import threshold as charts
from hagcore.errors import InputError
from hagcore.formatting import exact, given_money
from hagcore.losses.tail_fit import fit_tail
from hagcore.losses.threshold import scan_thresholds
from hagcore.scenarios.sensitivity import var_by_threshold
from hagcore.ui.state import inputs
from hagcore.ui.state.keys import Cells, File, Shown
from hagcore.ui.state.workspace import Workspace
from hagcore.ui.views.bank import choose_cell
from hagcore.ui.widgets.controls import tabs
from hagcore.ui.widgets.elements import literal, show_amounts_in, show_charts, show_warnings

_PLOTS = ("Tail, VaR, mean excess and QQ", "Hill, scale and count")


def _use(workspace: Workspace, cell: str, proposed: float) -> None:
    if cell:
        inputs.set_for_cell(workspace, Cells.threshold, cell, proposed)
    else:
        workspace.forget(File.threshold)


def show_diagnostics(workspace: Workspace) -> None:
    try:
        source = inputs.source(workspace)
    except InputError:
        return  # the frame has shown why
    show_amounts_in(inputs.unit(workspace))
    history = source.history
    level = inputs.level(workspace)
    cell = ""
    if history.cells:
        cell = choose_cell(workspace, sorted(history.cells, key=lambda name: -history.cells[name].amounts.size))
        history = history.cells[cell]
    if source.losses:
        scan = (
            workspace.memo("cell scan", (source, cell), lambda: scan_thresholds(source.amounts_of(cell)))
            if cell
            else inputs.scan(workspace, source.losses)
        )
        text, button = st.columns([4, 1], vertical_alignment="center")
        text.markdown(f"**Proposed: {exact(scan.proposed)}.** {literal(scan.reason)}")
        text.caption(f"Pickands' rule, which earlier releases used, gives {exact(scan.by_pickands[0])}.")
        button.button(
            "Use the proposal",
            on_click=_use,
            args=(workspace, cell, scan.proposed),
            disabled=history.threshold == scan.proposed,
            width="stretch",
        )
    else:
        scan = workspace.memo(
            "scan", (source, cell), lambda: replace(scan_thresholds(history.amounts), proposed=history.threshold)
        )
        st.markdown(
            "A simulated history starts at its threshold, so there is nothing to choose. These "
            "are the plots of a good one."
        )
    tail = fit_tail(history.excesses)
    shape = f" Their tail heaviness ξ is about {tail.xi:.2f} ± {tail.xi_error:.2f}." if tail else ""
    st.markdown(
        f"At **{literal(given_money(history.threshold))}**, set in the sidebar{' or on Data' * bool(cell)}, "
        f"**{history.amounts.size:,}** losses remain.{shape}"
    )
    show_warnings(source.threshold_warnings())
    chosen = history.threshold
    if tabs(workspace, Shown.tab["threshold"], "Plots", _PLOTS) == _PLOTS[0]:
        points = workspace.memo(
            "var by threshold",
            (scan, level, history.exposure.sum()),
            lambda: var_by_threshold(scan, history.exposure.sum(), level),
        )
        shown = [
            charts.xi_stability_chart(scan, chosen),
            *([charts.threshold_var_chart(scan, chosen, points, level)] if points else []),
            charts.mean_excess_chart(scan, chosen),
            *([charts.qq_chart(history, tail)] if tail else []),
        ]
    else:
        shown = [
            charts.hill_chart(scan, chosen),
            charts.scale_stability_chart(scan, chosen),
            charts.exceedance_chart(scan, history),
        ]
    show_charts(shown)
