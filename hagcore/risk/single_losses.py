"""How often the model expects single losses above an amount in the year ahead, with the shocks integrated out."""

from collections.abc import Sequence

import numpy as np

from hagcore.arrays import Floats
from hagcore.model import gpd
from hagcore.model.expert_views import SCORE_WEIGHTS, SEVERITY_SHOCKS, SEVERITY_WEIGHTS, TABLE_STEPS, frequency_shocks
from hagcore.model.law import Law
from hagcore.risk.inputs import NO_CHANGE, ForecastState, RiskSettings
from hagcore.risk.year import priced_year

_DRAWS_AT_ONCE = 2048


def _rates_of(law: Law, excesses: Floats) -> Floats:
    """Return the expected yearly number of losses above each excess, as (draw, excess), by quadrature."""
    position = TABLE_STEPS / law.theta
    below = np.minimum(position.astype(int), TABLE_STEPS - 1)
    part = (position - below)[:, None, None]
    table = frequency_shocks()
    rates = law[:, None, None].rate((1 - part) * table[below] + part * table[below + 1]) @ SCORE_WEIGHTS
    weights = rates * SEVERITY_WEIGHTS
    scales = np.exp(law[:, None].log_scale(SEVERITY_SHOCKS))
    return np.transpose(
        [(weights * np.exp(gpd.log_survival(each, scales, law.xi[:, None]))).sum(axis=1) for each in excesses]
    )


def cells_meant(state: ForecastState, cell: str) -> list[ForecastState]:
    """Return the named cell of a bank, or all cells if the name is empty."""
    return [state.cells[cell]] if cell else list(state.parts.values())


def expected_losses_above(state: ForecastState, amounts: Sequence[float] | Floats, cell: str = "") -> Floats:
    """Return next year's expected number of losses above each amount, as (draw, amount).

    No amount may lie below the threshold of a cell that is meant.
    """
    found = np.zeros((state.draws, len(amounts)))
    for part in (each for each in cells_meant(state, cell) if each.has_tail):
        (year,) = priced_year(part, RiskSettings("next-year"), NO_CHANGE).cells.values()
        for start in range(0, state.draws, _DRAWS_AT_ONCE):
            rows = slice(start, start + _DRAWS_AT_ONCE)
            found[rows] += _rates_of(year.law[rows], np.asarray(amounts) - part.threshold)
    return found
