"""How often the model expects single losses above an amount in the year ahead, with the shocks integrated out."""

from collections.abc import Sequence
from functools import cache

import numpy as np

from hagcore.arrays import Floats
from hagcore.model import gpd
from hagcore.model.copula import partner_shock
from hagcore.model.law import Law
from hagcore.risk.inputs import NO_CHANGE, Basis, RiskSettings
from hagcore.risk.year import priced_year

# The severity shock runs far up, where the largest losses come from.
_SEVERITY = np.arange(-5, 9.01, 0.35)
_SEVERITY_WEIGHTS = np.exp(-(_SEVERITY**2) / 2) / np.exp(-(_SEVERITY**2) / 2).sum()
_SCORES, _SCORE_WEIGHTS = np.polynomial.hermite_e.hermegauss(10)
_TABLE_STEPS = 64
_DRAWS_AT_ONCE = 2048


@cache
def _frequency_shocks() -> Floats:
    """Given each severity shock, at each score, for 1 / theta from 0 to 1. The copula is symmetric."""
    with np.errstate(divide="ignore"):
        thetas = _TABLE_STEPS / np.arange(_TABLE_STEPS + 1.0)
    shock, score = np.broadcast_arrays(_SEVERITY[:, None], _SCORES)
    return np.array([partner_shock(shock, score, theta) for theta in thetas])


def _rates_of(law: Law, excesses: Floats) -> Floats:
    position = _TABLE_STEPS / law.theta
    below = np.minimum(position.astype(int), _TABLE_STEPS - 1)
    part = (position - below)[:, None, None]
    table = _frequency_shocks()
    rates = law[:, None, None].rate((1 - part) * table[below] + part * table[below + 1]) @ _SCORE_WEIGHTS
    weights = rates * _SEVERITY_WEIGHTS / _SCORE_WEIGHTS.sum()
    scales = np.exp(law[:, None].log_scale(_SEVERITY))
    return np.transpose(
        [(weights * np.exp(gpd.log_survival(each, scales, law.xi[:, None]))).sum(axis=1) for each in excesses]
    )


def cells_meant(basis: Basis, cell: str) -> list[Basis]:
    """One cell of a bank, or with no name all of them."""
    return [basis.cells[cell]] if cell else list(basis.parts.values())


def expected_losses_above(basis: Basis, amounts: Sequence[float] | Floats, cell: str = "") -> Floats:
    """As (draw, amount). No amount may lie below a threshold."""
    found = np.zeros((basis.draws, len(amounts)))
    for part in (each for each in cells_meant(basis, cell) if each.has_tail):
        (year,) = priced_year(part, RiskSettings("next-year"), NO_CHANGE).cells.values()
        for start in range(0, basis.draws, _DRAWS_AT_ONCE):
            rows = slice(start, start + _DRAWS_AT_ONCE)
            found[rows] += _rates_of(year.law[rows], np.asarray(amounts) - part.threshold)
    return found
