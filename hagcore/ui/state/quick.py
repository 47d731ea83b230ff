"""Figures computed while the page waits, shared by everyone who asks for the very same."""

from dataclasses import replace
from functools import lru_cache

from hagcore.analysis.analysis import Analysis
from hagcore.codec import decode, encode
from hagcore.model.parameters import ModelName
from hagcore.risk.assess import assess, expected_recovery
from hagcore.risk.headline import Capital, Family
from hagcore.risk.inputs import Basis, RiskSettings, WhatIf
from hagcore.risk.plan import Planning
from hagcore.risk.projection import Projection
from hagcore.risk.result import Estimate, Risk
from hagcore.risk.year import priced_year
from hagcore.scenarios.lens import Lens
from hagcore.scenarios.outlook import project_plan


@lru_cache(maxsize=128)
def _assess(basis: bytes, settings: RiskSettings) -> Risk:
    return assess(decode(basis, Basis), settings)


def quick_risk(basis: Basis, settings: RiskSettings) -> Risk:
    return _assess(encode(basis), settings)


@lru_cache(maxsize=32)
def _shared_lens(packed: bytes) -> Lens:
    return decode(packed, Lens)


_capital = lru_cache(maxsize=128)(Lens.capital)


def quick_capital(lens: Lens, what_if: WhatIf) -> Capital:
    return _capital(_shared_lens(encode(lens)), what_if)


@lru_cache(maxsize=64)
def _projection(basis: bytes, settings: RiskSettings, planning: Planning) -> Projection:
    return project_plan(decode(basis, Basis), settings, planning)


def quick_projection(basis: Basis, settings: RiskSettings, planning: Planning) -> Projection:
    return _projection(encode(basis), settings, planning)


@lru_cache(maxsize=32)
def _recovery(basis: bytes, settings: RiskSettings, what_if: WhatIf) -> Estimate:
    return expected_recovery(priced_year(decode(basis, Basis), settings, what_if), settings)


def quick_recovery(basis: Basis, settings: RiskSettings, what_if: WhatIf) -> Estimate:
    return _recovery(encode(basis), settings, what_if)


def quick_lens(analysis: Analysis | None, basis: Basis, settings: RiskSettings, family: Family) -> Lens:
    """Anchored to the analysis's own figures if it has them. All share one seed, and so their random numbers."""
    lens = Lens(basis, replace(settings, seed=0, method="conditional", quick=True), family)
    return lens.anchored(analysis.risk_of(basis, settings) if analysis else None)


def fitted_lens(analysis: Analysis, model: ModelName, levels: tuple[float, ...]) -> Lens:
    return quick_lens(
        analysis, analysis.basis(model), replace(analysis.settings, levels=levels), analysis.choices.family
    )
