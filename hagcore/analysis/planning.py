"""Plans for an analysis: the usual ones by name, and those that a user typed."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from hagcore.analysis.analysis import Analysis
from hagcore.analysis.no_history import has_history
from hagcore.errors import InputError
from hagcore.inference.request import FitRequest, requests_like
from hagcore.model.parameters import BASELINE_MODEL, has_stress
from hagcore.risk.inputs import INSURANCE, WhatIf
from hagcore.risk.plan import Plan, Planning
from hagcore.scenarios.expert_units import LossUnit
from hagcore.scenarios.plan_projections import ADVERSE, replay
from hagcore.scenarios.plan_words import PlanReader

USUAL_PLANS = ("adverse", "replay")


def plan_reader(analysis: Analysis) -> PlanReader:
    if not has_history(analysis):
        raise InputError("Plans need a loss history. For scenarios alone, give --horizon to hagcore risk.")
    unit = LossUnit.of(analysis.unit, analysis.source.losses)
    return PlanReader(analysis.history, unit, analysis.settings.experts, list(analysis.history.cells))


def usual_plan(name: str, analysis: Analysis, horizon: float) -> Plan:
    """The leading model must be fitted."""
    if name not in USUAL_PLANS:
        raise InputError(f"There is no plan '{name}'. Choose {' or '.join(USUAL_PLANS)}, or give its rows.")
    if not has_stress(analysis.lead):
        raise InputError(f"The independent model has no stress, and so no {name} plan. Lead with another model.")
    replayed = replay(analysis.fits[analysis.lead].posterior, analysis.history, horizon)
    return replayed if name == "replay" and replayed else ADVERSE


def insurance_of(terms: Mapping[str, Any]) -> WhatIf:
    if unknown := terms.keys() - set(INSURANCE):
        raise InputError(f"Insurance has no term '{min(unknown)}'. Choose from {', '.join(INSURANCE)}.")
    return WhatIf(**terms)


def with_usual_plans(analysis: Analysis, names: Sequence[str]) -> Analysis:
    planning = analysis.planning
    if not (planning and names):
        return analysis
    plans = {each.name: each for each in (*planning.plans, *(usual_plan(n, analysis, planning.horizon) for n in names))}
    return replace(analysis, planning=replace(planning, plans=tuple(plans.values())))


def independent_request(analysis: Analysis, planning: Planning) -> FitRequest | None:
    """To set beside the leading model. None if it is that model, or if a what-if is on one cell."""
    if analysis.lead == BASELINE_MODEL or planning.what_if.cell:
        return None
    return requests_like(analysis.richest_request, analysis.source.one_history, [BASELINE_MODEL])[BASELINE_MODEL]
