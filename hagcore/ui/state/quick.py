"""Figures computed while the page waits, shared by everyone who asks for the very same."""

from dataclasses import replace
from functools import lru_cache

from hagcore.analysis.analysis import Analysis
from hagcore.codec import decode, encode
from hagcore.model.parameters import ModelName
from hagcore.risk.assess import assess, expected_recovery
from hagcore.risk.headline import Capital, FigureFamily
from hagcore.risk.inputs import ForecastState, RiskSettings, WhatIf
from hagcore.risk.plan import Planning
from hagcore.risk.projection import Projection
from hagcore.risk.result import Estimate, Risk
from hagcore.risk.year import priced_year
from hagcore.scenarios.plan_projections import project_plan
from hagcore.scenarios.what_if_pricer import WhatIfPricer


@lru_cache(maxsize=128)
def _assess(state: bytes, settings: RiskSettings) -> Risk:
    return assess(decode(state, ForecastState), settings)


def quick_risk(state: ForecastState, settings: RiskSettings) -> Risk:
    return _assess(encode(state), settings)


@lru_cache(maxsize=32)
def _shared_pricer(packed: bytes) -> WhatIfPricer:
    return decode(packed, WhatIfPricer)


_capital = lru_cache(maxsize=128)(WhatIfPricer.capital)


def quick_capital(pricer: WhatIfPricer, what_if: WhatIf) -> Capital:
    return _capital(_shared_pricer(encode(pricer)), what_if)


@lru_cache(maxsize=64)
def _projection(state: bytes, settings: RiskSettings, planning: Planning) -> Projection:
    return project_plan(decode(state, ForecastState), settings, planning)


def quick_projection(state: ForecastState, settings: RiskSettings, planning: Planning) -> Projection:
    return _projection(encode(state), settings, planning)


@lru_cache(maxsize=32)
def _recovery(state: bytes, settings: RiskSettings, what_if: WhatIf) -> Estimate:
    return expected_recovery(priced_year(decode(state, ForecastState), settings, what_if), settings)


def quick_recovery(state: ForecastState, settings: RiskSettings, what_if: WhatIf) -> Estimate:
    return _recovery(encode(state), settings, what_if)


def quick_pricer(
    analysis: Analysis | None, state: ForecastState, settings: RiskSettings, family: FigureFamily
) -> WhatIfPricer:
    """Anchored to the analysis's own figures if it has them. All share one seed, and so their random numbers."""
    pricer = WhatIfPricer(state, replace(settings, seed=0, method="conditional", quick=True), family)
    return pricer.anchored(analysis.risk_of(state, settings) if analysis else None)


def fitted_pricer(analysis: Analysis, model: ModelName, levels: tuple[float, ...]) -> WhatIfPricer:
    return quick_pricer(
        analysis, analysis.state(model), replace(analysis.settings, levels=levels), analysis.spec.figures
    )
