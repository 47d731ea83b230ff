"""The figures of an analysis's plans, as a command gives them."""

from typing import Any

from hagcore.report import plans
from hagcore.report.table import Table
from hagcore.risk.projection import Projection
from hagcore.risk.spread import Spread
from hagcore.scenarios.plan_projections import PlanProjections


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
