"""From the flags to the plans of an analysis, and their figures as a command gives them."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from hagcore.analysis.analysis import Analysis
from hagcore.analysis.planning import USUAL_PLANS, insurance_of, plan_reader
from hagcore.analysis.saved import is_saved_analysis, open_analysis
from hagcore.cli import inputs
from hagcore.errors import InputError
from hagcore.losses.reading.opening import file_content
from hagcore.report import plans
from hagcore.report.table import Table
from hagcore.risk.plan import Planning
from hagcore.risk.projection import Projection
from hagcore.risk.spread import Spread
from hagcore.scenarios.plan_projections import PlanProjections

_FLAGS = ("horizon", "plan", "appetite", "insurance")


def _saved_planning(path: str) -> Planning:
    from hagcore.scenarios.file import read_scenario  # slow to import

    content = file_content(Path(path))
    if not (found := (open_analysis if is_saved_analysis(content) else read_scenario)(content).planning):
        raise InputError(f"{path} holds no plans. Save them under Plans on the Scenarios page.")
    return found


def planned(analysis: Analysis, flags: inputs.Flags) -> tuple[Analysis, list[str]]:
    """With what had to be assumed. The usual plans are added later, since a replay needs the fit."""
    if all(flags.get(name) in (None, ()) for name in _FLAGS):
        return analysis, []
    reader = plan_reader(analysis)
    files = [each for each in flags["plan"] if each not in USUAL_PLANS]
    if len(files) > 1:
        raise InputError("--plan names several files. Keep all the plans in one.")
    start = _saved_planning(files[0]) if files else analysis.planning
    if start is None and flags["horizon"] is None:
        raise InputError("Plans, limits and their insurance need a horizon. Add --horizon 3, or 1 for next year.")
    changes: dict[str, Any] = {} if flags["horizon"] is None else {"horizon": flags["horizon"]}
    changes |= {"limits": tuple(map(reader.limit, flags["appetite"]))} if flags["appetite"] else {}
    if terms := inputs.pairs(flags["insurance"], "--insurance"):
        changes["what_if"] = insurance_of({name: inputs.number(value, "--insurance") for name, value in terms})
    return replace(analysis, planning=replace(start, **changes) if start else Planning(**changes)), reader.cautions


def _projection_object(projection: Projection, levels: tuple[float, ...]) -> dict[str, Any]:
    rows = list(map(projection.levels.index, levels))

    def var(spread: Spread) -> dict[str, Any]:
        return {"var": spread.var.value[rows], "var_se": spread.var.error[rows]}

    recovery = projection.recovery.at() if projection.recovery else (None, None)
    return {
        "levels": levels,
        **var(projection.total),
        "by_year": list(map(var, projection.years)),
        "cumulated": list(map(var, projection.cumulated)),
        "cells": {name: var(each) for name, each in projection.cells.items()},
        "gross": projection.gross and var(projection.gross),
        **dict(zip(("expected_recovery", "expected_recovery_se"), recovery, strict=True)),
        "runaway_share": projection.runaway[rows],
    }


def projections_object(projected: PlanProjections | None) -> dict[str, Any] | None:
    """That of the first plan, with every plan's under `plans`."""
    if projected is None:
        return None
    levels = projected.settings.levels
    by_plan = {}
    for plan, each in plans.named(projected):
        limits = []
        for limit in projected.planning.limits:
            chance, error, band = projected.chance_under(each, limit)
            facts = {
                "chance": chance,
                "chance_se": error,
                "band": band,
                "verdict": plans.standing(projected, each, limit),
            }
            limits.append(vars(limit) | {"allowed": limit.allowed(projected.planning.horizon)} | facts)
        by_plan[plan.name] = _projection_object(each, levels) | {"limits": limits}
    beside = projected.independent and _projection_object(projected.independent, levels)
    return {
        "horizon": projected.planning.horizon,
        **next(iter(by_plan.values())),
        "plans": by_plan,
        "independent": beside,
    }


def projections_blocks(projected: PlanProjections | None, unit: str, last_year: int | None) -> list[Table | str]:
    if projected is None:
        return []
    level = projected.settings.main_level
    return [
        plans.projections_sentence(projected, level, unit),
        *plans.projections_tables(projected, level, plans.years_after(last_year)),
    ]
