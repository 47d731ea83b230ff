"""The answer: the richest model's figures, with all that must be read beside them."""

import math
from typing import Any

import streamlit as st

from hagcore.formatting import level_label, money, number, number_with_error
from hagcore.jobs.analysis import Analysis
from hagcore.risk.headline import FAMILY_LABELS
from hagcore.risk.inputs import MEASURE_LABELS
from hagcore.risk.result import Figures
from hagcore.ui import inputs
from hagcore.ui.elements import caption, literal, show_figure, show_warnings
from hagcore.ui.workspace import Workspace

_MEANINGS = {
    "var": "Value at risk: the annual loss that is passed only with the chance that the level leaves.",
    "cvar": "Conditional value at risk: the mean annual loss in the years that pass VaR.",
}


def show_figures(figures: Figures, level: float, index: int, prefix: str = "", spare: int = 0) -> list[Any]:
    """VaR, CVaR and expected loss in a row. Returns any spare columns."""
    columns = st.columns(3 + spare)
    for column, (measure, label) in zip(columns, MEASURE_LABELS.items(), strict=False):
        with column:
            show_figure(
                f"{prefix}{label} at {level_label(level)}", getattr(figures, measure).at(index), _MEANINGS[measure]
            )
    with columns[2]:
        show_figure("Expected loss", figures.mean.at(), "The mean annual total of the losses above the threshold.")
    return columns[3:]


def shown_level(workspace: Workspace, analysis: Analysis) -> float:
    level = inputs.level(workspace)
    return level if level in analysis.settings.levels else analysis.settings.main_level


def show_answer(workspace: Workspace, analysis: Analysis) -> None:
    shown, level, risks = analysis.headline(), shown_level(workspace, analysis), analysis.fitted_risks()
    model, figures = list(shown.figures.items())[-1]
    index, base = risks[model].index(level), shown.figures.get("independent")
    year = (
        f"next year, {analysis.history.last_year + 1}" if analysis.settings.view == "next-year" else "a long-run year"
    )
    st.markdown(
        f"**{literal(analysis.name(model))}** model for **{year}**: {FAMILY_LABELS[shown.family]}, in the data's unit."
    )
    compared = base is not None and base is not figures
    spare = show_figures(figures, level, index, spare=int(compared))
    if base and compared:
        measure = "cvar" if math.isfinite(figures.cvar.over(base.cvar).value[index]) else "var"
        ratio = getattr(figures, measure).over(getattr(base, measure)).at(index)
        error = number_with_error(*ratio).partition(" ± ")[2]
        spare[0].metric(
            f"{MEASURE_LABELS[measure]} ÷ {literal(analysis.name('independent'))}",
            number(*ratio) + (" ×" if math.isfinite(ratio[0]) else ""),
            f"± {error} numerical error" if error else None,
            delta_color="off",
            delta_arrow="off",
            help="How many times the independent model's figure this is. Above 1, dependence asks for more capital.",
            border=True,
            height="stretch",
        )
    if by_draw := risks[model].by_draw:
        low, high = (money(*each.var.at(index)) for each in (by_draw.low, by_draw.high))
        caption(
            "The parameters are far less certain than that: 94% of the draws put VaR between "
            f"{low} and {high}. {shown.reason}"
        )
    show_warnings(
        [
            *analysis.result_warnings(level),
            *workspace.memo("threshold warnings", analysis.source, analysis.source.threshold_warnings),
        ]
    )
