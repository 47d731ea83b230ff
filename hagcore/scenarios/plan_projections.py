"""Several plans over one horizon, the usual ones among them, and the independent model beside them."""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtri

from hagcore.inference.request import FitRequest
from hagcore.model.history import LossHistory
from hagcore.model.parameters import ModelName
from hagcore.model.posterior import Posterior
from hagcore.progress import Listener, ignore_progress
from hagcore.risk.inputs import INSURANCE, MAX_STRESS, ForecastState, RiskSettings, WhatIf
from hagcore.risk.plan import Limit, Plan, Planning, PlanYear
from hagcore.risk.projection import Projection, project, projection_settings
from hagcore.risk.result import Risk
from hagcore.scenarios.refits import fitted_draws, informed_draws

# A year that comes once in twenty, and then one that comes once in five.
REPLAY = "Replay from"
ADVERSE = Plan("Adverse", tuple(PlanYear(stress=round(float(-ndtri(1 / years)), 2)) for years in (20, 5)))


@dataclass(frozen=True, eq=False)
class PlanProjections:
    """`projections` go with the plans. `independent` is that model's, under the first plan."""

    model: ModelName
    settings: RiskSettings
    planning: Planning
    projections: tuple[Projection, ...]
    independent: Projection | None = None

    def starting_at(self, risk: Risk | None, independent: Risk | None = None) -> "PlanProjections":
        """A first year that a plan leaves as it is has the VaR of `risk`, which must have the same what-if."""

        def anchored(projection: Projection, plan: Plan, own: Risk | None) -> Projection:
            is_plain = self.planning.horizon >= 1 and plan.over(1) == (PlanYear(),)
            return projection.starting_at(own) if own and own.settings.view == "next-year" and is_plain else projection

        plans = self.planning.plans
        return replace(
            self,
            projections=tuple(anchored(*pair, risk) for pair in zip(self.projections, plans, strict=True)),
            independent=self.independent and anchored(self.independent, plans[0], independent),
        )

    def chance_under(self, projection: Projection, limit: Limit) -> tuple[float, float, tuple[float, ...]]:
        """With its error and its band. A yearly limit goes by the plan's worst year."""
        spreads = [projection.total] if limit.whole else projection.years
        worst = max(spreads, key=lambda each: each.chance_of(limit.amount))
        return *worst.chance_of(limit.amount), worst.band_of(limit.amount)


def replay(posterior: Posterior, history: LossHistory, horizon: float) -> Plan | None:
    """The mean shocks of the years that built up most stress. A bank's cells count by their large losses."""
    cells = {name: cell for name, cell in posterior.fitted_parts.items() if cell.stress is not None}
    if not cells:
        return None
    count = history.counts.size
    phi = posterior.law().phi[:, :1]
    stress = np.average(
        [cell.stress.reshape(-1, count) for cell in cells.values() if cell.stress is not None],
        axis=0,
        weights=[history.parts[name].amounts.size + 0.5 for name in cells],
    )
    shocks = (stress - phi * np.pad(stress[:, :-1], ((0, 0), (1, 0)))).mean(axis=0)
    length = min(math.ceil(horizon), count)
    lasting = np.cumsum(phi.mean() ** np.arange(length))[::-1]  # what each year's shock adds over the years left
    start = int(np.correlate(shocks, lasting).argmax())
    run = np.clip(shocks[start : start + length], -MAX_STRESS, MAX_STRESS).round(2)
    return Plan(f"{REPLAY} {history.first_year + start}", tuple(PlanYear(stress=float(each)) for each in run))


def project_plan(
    state: ForecastState, settings: RiskSettings, planning: Planning, listener: Listener = ignore_progress
) -> Projection:
    """The first plan."""
    own = projection_settings(settings, planning.quick)
    return project(state, own, planning.what_if, planning.plans[0], planning.horizon, listener)


def only(planning: Planning, plan: Plan) -> Planning:
    """No more than changes this plan's figures, so that a new name or limit finds them in the store."""
    return replace(planning, plans=(Plan("", plan.over(planning.horizon)),), limits=())


def project_independent(
    request: FitRequest, settings: RiskSettings, planning: Planning, listener: Listener = ignore_progress
) -> Projection:
    """It has no stress and no mechanism, so it takes a what-if's sizes, tail and insurance alone."""
    kept = {name: getattr(planning.what_if, name) for name in ("frequency_scale", "severity_scale", "xi", *INSURANCE)}
    draws = informed_draws(fitted_draws(request, listener), request, settings, listener)
    return project_plan(draws.state, settings, replace(planning, what_if=WhatIf(**kept)), listener)


def project_plans(
    state: ForecastState,
    independent: FitRequest | None,
    settings: RiskSettings,
    planning: Planning,
    listener: Listener = ignore_progress,
) -> PlanProjections:
    projections = tuple(project_plan(state, settings, only(planning, each), listener) for each in planning.plans)
    beside = None
    if independent:
        beside = project_independent(independent, beside_settings(state, settings), planning, listener)
    return PlanProjections(state.model, settings, planning, projections, beside)


def beside_settings(state: ForecastState, settings: RiskSettings) -> RiskSettings:
    """A bank's views are on its cells, which the independent model does not have."""
    return replace(settings, experts=settings.added) if state.cells else settings
