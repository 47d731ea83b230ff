"""The capital figures in full."""

from dataclasses import replace

import streamlit as st

from hagcore.charts import capital, posterior
from hagcore.charts.scenarios import waterfall_chart
from hagcore.jobs.analysis import Analysis
from hagcore.jobs.tasks import Task
from hagcore.report import risk_tables
from hagcore.report.fit_tables import true_values
from hagcore.risk.decomposition import decompose
from hagcore.risk.inputs import METHODS, REPORT_LEVELS
from hagcore.risk.lens import Lens
from hagcore.ui.answer import shown_level
from hagcore.ui.controls import amount_input, choice, control, tabs
from hagcore.ui.elements import caption, show_chart, show_charts, show_table
from hagcore.ui.monitor import in_background
from hagcore.ui.workspace import Workspace

_METHOD_LABELS = {"conditional": "Conditional (accurate)", "plain": "Plain (the paper's Algorithm 1)"}


def show_options(workspace: Workspace) -> None:
    with st.expander("Another level, a largest possible loss, or the paper's method"):
        first, second, third = st.columns(3)
        with first:
            options = {"value": None, "format": "%.10g", "placeholder": "Such as 99.97"}
            control(
                workspace, "risk.extra_level", None, st.number_input, "Another level, %", 1.0, 99.9999999, **options
            )
        with second:
            meaning = "Cuts every loss at this size. The data cannot show such a bound, so the result is a sensitivity."
            amount_input(
                workspace,
                "risk.largest_loss",
                "Largest possible loss (a sensitivity)",
                None,
                placeholder="No bound",
                help=meaning,
            )
        with third:
            choice(workspace, "risk.method", "Tail method", METHODS, format_func=_METHOD_LABELS.get)


def _curves(workspace: Workspace, analysis: Analysis) -> None:
    show_table(risk_tables.measure_table(analysis, "cvar"))
    ratios = [capital.ratio_chart(analysis, measure) for measure in ("cvar", "var")]
    show_charts(
        [
            *(capital.curve_chart(analysis, measure) for measure in ("cvar", "var")),
            *{chart.title: chart for chart in ratios if chart}.values(),
        ]
    )


def _distribution(workspace: Workspace, analysis: Analysis) -> None:
    xi = posterior.xi_chart(list(analysis.fits.values()), true_values(analysis))
    show_charts([capital.distribution_chart(analysis), xi, capital.cvar_bars_chart(analysis)])
    show_table(risk_tables.expected_loss_table(analysis, shown_level(workspace, analysis)))


def _tables(workspace: Workspace, analysis: Analysis) -> None:
    show_table(risk_tables.measure_table(analysis, "var"))
    show_table(risk_tables.predictive_table(analysis))
    show_table(risk_tables.by_draw_table(analysis))
    if analysis.settings.rate_cap:
        show_table(risk_tables.cap_table(analysis, shown_level(workspace, analysis)))


def show_decomposition(workspace: Workspace, lens: Lens) -> None:
    settings = replace(lens.settings, levels=(0.99, *REPORT_LEVELS), method="conditional", quick=lens.basis.draws > 1)
    if parts := in_background(workspace, "Mechanisms", Task(decompose, replace(lens, settings=settings))):
        show_chart(waterfall_chart(parts))
        show_table(risk_tables.decomposition_table(parts))
        caption(
            "Shapley values: each mechanism's gain, averaged over the orders in which the three can be switched on. "
            "Switching one off leaves the other parameters as they are, so this is not a refit."
        )


def _mechanisms(workspace: Workspace, analysis: Analysis) -> None:
    if "hag" in analysis.fits:
        show_decomposition(workspace, Lens(analysis.basis("hag"), analysis.settings, analysis.headline().family))
    else:
        caption("This needs a fit of the Hawkes-AR-Gumbel model.")


_SECTIONS = {
    "Curves and ratios": _curves,
    "Distribution": _distribution,
    "All figures": _tables,
    "Mechanisms": _mechanisms,
}


def show_sections(workspace: Workspace, analysis: Analysis) -> None:
    _SECTIONS[tabs(workspace, "capital.section", "Section", list(_SECTIONS))](workspace, analysis)
