"""The experts' term of the log-density, for views that the data's posterior draws cannot be reweighted to.

The term depends on each cell's parameters and last stress. Its gradient with respect to those is stored as the cell's
`view_gradient`, which the density of the data passes back to the sampled values along with its own. docs/gradient.md
derives it.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hagcore.arrays import Floats
from hagcore.inference import terms
from hagcore.inference.cell_data import FIRST_CELL, VIEW_GRADIENT_SIZE, CellData, Parameters, header_of, next_cell
from hagcore.inner_code import inner
from hagcore.model.expert_views import (
    SCORE_WEIGHTS,
    SEVERITY_SHOCKS,
    SEVERITY_WEIGHTS,
    TABLE_STEPS,
    ExpertView,
    frequency_shocks,
)
from hagcore.model.history import LossHistory

_SHOCKS = SEVERITY_SHOCKS.size
_SCORES = SCORE_WEIGHTS.size
_GRID = 2 * _SHOCKS + _SCORES + (TABLE_STEPS + 1) * _SHOCKS * _SCORES
# Each view starts with three numbers: its years and its two counts. Its two excesses in each cell follow.
_COUNTS = 3
# Positions in a `view_gradient`: the fields of `Parameters`, then the last stress.
_PHI, _MU_LAMBDA, _ALPHA, _ETA, _KAPPA, _MU_SIGMA, _BETA, _XI, _THETA, _STRESS = range(VIEW_GRADIENT_SIZE)
# Stands for the excess in a cell that the view is not about.
_NOT_MEANT = -1.0


class _Rates(NamedTuple):
    """Next year's mean rate from stress given each severity shock of the grid, its derivatives, and the memory."""

    of_stress: Floats
    drate_dalpha: Floats
    drate_dtheta: Floats
    memory: float
    dmemory_dkappa: float


def flat_views(views: Sequence[ExpertView], history: LossHistory) -> Floats:
    """Lay out the quadrature grid and the views as one vector, with amounts as excesses in units of each threshold."""
    parts: list[Sequence[float] | Floats] = [
        SEVERITY_SHOCKS,
        SEVERITY_WEIGHTS,
        SCORE_WEIGHTS,
        frequency_shocks().ravel(),
    ]
    for view in views:
        parts.append([view.years, view.between, view.above])
        for name, cell in history.parts.items():
            is_meant = not cell.closed and (view.cell in ("", name) or not history.cells)
            parts.append([amount / cell.threshold - 1 if is_meant else _NOT_MEANT for amount in view.amounts])
    return np.concatenate(parts)


@inner
def _rates(p: Parameters, stress: float, data: CellData, views: Floats) -> _Rates:
    """Average next year's rate from stress over the frequency shock, given each severity shock of the grid.

    The frequency shocks are interpolated linearly in 1 / theta from the table of `frequency_shocks`. A theta of zero
    marks a model with no copula, whose two shocks are one.
    """
    score_weights = views[2 * _SHOCKS :]
    table = views[2 * _SHOCKS + _SCORES :]
    position = TABLE_STEPS / p.theta if p.theta else 0.0
    below = min(int(position), TABLE_STEPS - 1)
    dposition_dtheta = -position / p.theta if p.theta else 0.0
    of_stress = np.zeros(_SHOCKS)
    drate_dalpha = np.zeros(_SHOCKS)
    drate_dtheta = np.zeros(_SHOCKS)
    for shock in range(_SHOCKS):
        for score in range(_SCORES):
            at = (below * _SHOCKS + shock) * _SCORES + score
            step = table[at + _SHOCKS * _SCORES] - table[at]
            next_stress = p.phi * stress + table[at] + (position - below) * step
            rate = score_weights[score] * math.exp(p.mu_lambda + p.alpha * next_stress)
            of_stress[shock] += rate
            drate_dalpha[shock] += rate * next_stress
            drate_dtheta[shock] += rate * p.alpha * step * dposition_dtheta
    memory = dmemory_dkappa = 0.0
    for year in range(data.counts.size):
        full_count = data.counts[year] / data.exposure[year] if data.exposure[year] else 0.0
        memory, dmemory_dkappa = terms.memory(memory, dmemory_dkappa, full_count, math.exp(-p.kappa))
    return _Rates(of_stress, drate_dalpha, drate_dtheta, memory, dmemory_dkappa)


@inner
def _expected_above(
    p: Parameters, stress: float, rates: _Rates, excess: float, views: Floats, gradient: Floats
) -> float:
    """Return one cell's expected number of losses above `excess` next year, and add its gradient to `gradient`."""
    expected = 0.0
    for index in range(_SHOCKS):
        shock = views[index]
        scaled = excess * math.exp(-p.mu_sigma - p.beta_s * shock)
        cum_hazard = math.log1p(p.xi * scaled) / p.xi
        chance = views[_SHOCKS + index] * math.exp(-cum_hazard)
        of_stress = chance * rates.of_stress[index]
        losses = of_stress + chance * p.eta * rates.memory
        # The derivative of the log survival probability, -cum_hazard, with respect to the log scale.
        grad_log_scale = scaled / (1 + p.xi * scaled)
        expected += losses
        gradient[_PHI] += of_stress * p.alpha * stress
        gradient[_MU_LAMBDA] += of_stress
        gradient[_ALPHA] += chance * rates.drate_dalpha[index]
        gradient[_ETA] += chance * rates.memory
        gradient[_KAPPA] += chance * p.eta * rates.dmemory_dkappa
        gradient[_MU_SIGMA] += losses * grad_log_scale
        gradient[_BETA] += losses * grad_log_scale * shock
        gradient[_XI] += losses * (cum_hazard - grad_log_scale) / p.xi
        gradient[_THETA] += chance * rates.drate_dtheta[index]
        gradient[_STRESS] += of_stress * p.alpha * p.phi
    return expected


@inner
def views_density(parameters: list[Parameters], stresses: Floats, series: Floats, views: Floats) -> float:
    """Return the views' log-likelihood given each cell's parameters and last stress.

    Also add its gradient to each cell's `view_gradient` within `series`.
    """
    cells = int(header_of(series).cells)
    size = _COUNTS + 2 * cells
    count = (views.size - _GRID) // size
    expected = np.zeros((count, 2))
    gradient = np.zeros((count, 2, cells, VIEW_GRADIENT_SIZE))
    start = FIRST_CELL
    for cell in range(cells):
        _, data, start = next_cell(series, start)
        rates = _rates(parameters[cell], stresses[cell], data, views)
        for view in range(count):
            for amount in range(2):
                excess = views[_GRID + view * size + _COUNTS + 2 * cell + amount]
                if excess != _NOT_MEANT:
                    own = gradient[view, amount, cell]
                    expected[view, amount] += _expected_above(
                        parameters[cell], stresses[cell], rates, excess, views, own
                    )
    value = 0.0
    for view in range(count):
        years = views[_GRID + view * size]
        between = views[_GRID + view * size + 1]
        above = views[_GRID + view * size + 2]
        lower = expected[view, 0]
        upper = expected[view, 1]
        # Two Poisson counts over `years` years: one of losses between the two amounts, and one of losses above both.
        value += between * math.log(lower - upper) + above * math.log(upper) - years * lower
        grad_lower = between / (lower - upper) - years
        grad_upper = above / upper - between / (lower - upper)
        start = FIRST_CELL
        for cell in range(cells):
            _, data, start = next_cell(series, start)
            for which in range(VIEW_GRADIENT_SIZE):
                data.view_gradient[which] += (
                    grad_lower * gradient[view, 0, cell, which] + grad_upper * gradient[view, 1, cell, which]
                )
    return value
