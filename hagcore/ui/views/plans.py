"""Plans over several years, and the limits that they are held to."""

import math
from dataclasses import replace

import streamlit as st

from hagcore.analysis.analysis import Analysis
from hagcore.analysis.planning import independent_request, plan_reader
from hagcore.charts.plans import appetite_chart, cumulated_chart
from hagcore.jobs.run import succeeded
from hagcore.jobs.tasks import Task
from hagcore.model.parameters import has_stress
from hagcore.report import plans as tables
from hagcore.risk.cautions import insurance_caution
from hagcore.risk.plan import LONGEST_HORIZON, MOST_PLANS, SHORTEST_HORIZON, Plan, Planning
from hagcore.risk.projection import Projection
from hagcore.scenarios.expert_units import LossUnit
from hagcore.scenarios.file import Scenario, write_scenario
from hagcore.scenarios.plan_projections import (
    ADVERSE,
    PlanProjections,
    beside_settings,
    only,
    project_independent,
    project_plan,
    replay,
)
from hagcore.scenarios.plan_words import PLAN_COLUMNS, PlanReader
from hagcore.ui.state import inputs
from hagcore.ui.state.keys import Plans
from hagcore.ui.state.plans import listed_plans
from hagcore.ui.state.quick import quick_projection
from hagcore.ui.state.workspace import Workspace
from hagcore.ui.widgets.controls import control, tabs
from hagcore.ui.widgets.elements import literal, show_chart, show_placeholder, show_table, show_warnings, shown_unit
from hagcore.ui.widgets.tables import Rows, edit_table, typed_number

_COLUMNS = {
    "year": st.column_config.TextColumn("Year", disabled=True, width="small"),
    "size": st.column_config.TextColumn("Size", help="The business, over that of next year.", width="small"),
    "stress": st.column_config.TextColumn("Stress", help="In SDs, such as 2, or as 'once in 20 years'."),
    "events": st.column_config.TextColumn(
        "Events that happen",
        help="A scenario's name, perhaps with (severe); or 'Fine: 50m', perhaps with 'in' a cell. Separate with ;",
        width="large",
    ),
}


def _fit_behind(analysis: Analysis | None, scenario: Scenario) -> Analysis | None:
    """The analysis, led by the model that the scenario starts from, if that is one of its fits."""
    for model in analysis.fits if analysis else ():
        if analysis and scenario.name == f"Fit: {analysis.name(model)}":
            return analysis if model == analysis.lead else analysis.with_spec(lead_model=model)
    return None


def _typed_plans(workspace: Workspace, fitted: Analysis | None, scenario: Scenario) -> dict[str, Rows]:
    usual = [Plan(), *[ADVERSE] * has_stress(scenario.state.model)]
    if fitted:
        posterior = fitted.fits[fitted.lead].posterior
        horizon = workspace[Plans.horizon]
        replayed = workspace.memo("replay", (posterior, horizon), lambda: replay(posterior, fitted.history, horizon))
        usual += [replayed] if replayed else []
    return listed_plans(workspace, usual)


def _keep_list(workspace: Workspace, plans: dict[str, Rows], chosen: str) -> None:
    """Only the chosen plan's rows are the user's own."""
    workspace[Plans.names] = tuple(plans)
    if chosen:
        workspace[Plans.rows[chosen]] = plans[chosen]
    workspace[Plans.chosen] = chosen


def _show_editor(workspace: Workspace, plans: dict[str, Rows], year_name: tables.YearName) -> str:
    with st.container(horizontal=True, vertical_alignment="bottom"):
        options = {"step": 0.25, "format": "%g", "width": 150, "help": "Nine quarters are 2.25."}
        bounds = SHORTEST_HORIZON, float(LONGEST_HORIZON)
        horizon = control(workspace, Plans.horizon, st.number_input, "Horizon, years", *bounds, **options)
        name = tabs(workspace, Plans.chosen, "Plan", list(plans), format_func=literal)
        copy = next(each for number in range(2, 2 * MOST_PLANS) if (each := f"Plan {number}") not in plans)
        copied = workspace, plans | {copy: plans[name]}, copy
        st.button("Copy", on_click=_keep_list, args=copied, type="tertiary", disabled=len(plans) >= MOST_PLANS)
        rest = {each: rows for each, rows in plans.items() if each != name}
        st.button("Remove", on_click=_keep_list, args=(workspace, rest, ""), type="tertiary", disabled=not rest)
    years = math.ceil(horizon)

    def keep(rows: Rows) -> None:
        edited = [{column: row[column] for column in PLAN_COLUMNS} for row in rows]
        _keep_list(workspace, plans | {name: [*edited, *plans[name][years:]]}, name)

    rows = [{"year": year_name(at), **row} for at, row in enumerate(plans[name][:years])]
    kinds = {"year": "str", "size": "str", "stress": "str", "events": "str"}
    edit_table(f"plan {name}", rows, kinds, keep, {"size": typed_number}, column_config=_COLUMNS)
    options = {"placeholder": "Such as: 50m, no more than once in 10 years", "height": 68}
    meaning = "One a line. For the whole horizon, write '120m in total, at most 5%'."
    control(workspace, Plans.limits, st.text_area, "Risk appetite", help=meaning, **options)
    return name


def _in_background(workspace: Workspace, name: str, task: Task[Projection]) -> Projection | None:
    ticket = workspace.background(name, task)
    return ticket.result() if succeeded(ticket) else None


def _as_typed(planning: Planning) -> Planning:
    """As this page would make it: with a row for each year, and quick."""
    plans = tuple(Plan(each.name, each.over(planning.horizon)) for each in planning.plans)
    return replace(planning, plans=plans, quick=True)


def _projected(
    workspace: Workspace, fitted: Analysis | None, scenario: Scenario, planning: Planning
) -> PlanProjections | None:
    """One history's is worked out while the page waits. A bank's, and the independent model's, come when ready."""
    state = scenario.state
    settings = scenario.settings
    if fitted and (stored := fitted.projected_plans) and _as_typed(stored.planning) == planning:
        return stored
    alone = [only(planning, each) for each in planning.plans]
    projections = [
        _in_background(workspace, f"Plan {at}", Task(project_plan, state, settings, each))
        if state.cells
        else quick_projection(state, settings, each)
        for at, each in enumerate(alone, 1)
    ]
    beside = None
    if fitted and (request := independent_request(fitted, planning)):
        task = Task(project_independent, request, beside_settings(state, settings), alone[0])
        beside = _in_background(workspace, "The plan under the independent model", task)
    if not all(projections):
        return None
    found = PlanProjections(state.model, settings, planning, tuple(filter(None, projections)), beside)
    return fitted.anchored(found) if fitted else found


def show_plans(workspace: Workspace, scenario: Scenario, analysis: Analysis | None) -> None:
    fitted = _fit_behind(analysis, scenario)
    year_name = tables.years_after(fitted.history.last_year if fitted else None)
    typed = _typed_plans(workspace, fitted, scenario)
    index = list(typed).index(_show_editor(workspace, typed, year_name))
    unit = LossUnit(shown_unit(), whole=True)
    reader = (
        plan_reader(fitted) if fitted else PlanReader(None, unit, scenario.settings.experts, list(scenario.state.cells))
    )
    horizon = workspace[Plans.horizon]
    plans = tuple(reader.plan(name, rows[: math.ceil(horizon)]) for name, rows in typed.items())
    limits = tuple(reader.limit(line) for line in workspace[Plans.limits].splitlines() if line.strip())
    planning = Planning(horizon, plans, limits, scenario.what_if, quick=True)
    found = _projected(workspace, fitted, scenario, planning)
    if fitted and analysis and fitted.lead == analysis.lead:
        workspace[Plans.of_the_fit] = found.planning if found else planning
    if not found:
        show_placeholder("Working on the plans", "A bank's take some seconds each.")
        return
    level = inputs.level(workspace) if inputs.level(workspace) in found.projections[0].levels else 0.999
    st.markdown(f"**{literal(tables.projections_sentence(found, level, shown_unit()))}**")
    cautions = [
        *reader.cautions,
        *tables.projections_warnings(found, level),
        insurance_caution(scenario.state, scenario.what_if),
    ]
    show_warnings(filter(None, cautions))
    for table in filter(None, (tables.plans_table(found, level), tables.appetite_table(found))):
        show_table(table)
    show_chart(cumulated_chart(found, level))
    show_chart(appetite_chart(found, index))
    details = tables.years_table(found, index, level, year_name), tables.cells_table(found, index, level)
    for table in filter(None, (*details, tables.insurance_table(found, level))):
        show_table(table)
    as_file = replace(scenario, name="Plans", planning=planning)
    st.download_button(
        "Save as a file", lambda: write_scenario(as_file), "plans.json", "application/json", on_click="ignore"
    )
