"""Figures computed while the page waits, shared by everyone who asks for the very same."""

from functools import lru_cache

from hagcore.codec import decode, encode
from hagcore.risk.assess import assess
from hagcore.risk.inputs import NO_CHANGE, Basis, RiskSettings, WhatIf
from hagcore.risk.result import Risk


@lru_cache(maxsize=128)
def _assess(basis: bytes, settings: RiskSettings, what_if: WhatIf) -> Risk:
    return assess(decode(basis, Basis), settings, what_if)


def quick_risk(basis: Basis, settings: RiskSettings, what_if: WhatIf = NO_CHANGE) -> Risk:
    return _assess(encode(basis), settings, what_if)
