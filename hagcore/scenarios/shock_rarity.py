"""How rarely the model's own shocks reach a given stress."""

import numpy as np
from scipy.special import ndtr, ndtri

from hagcore.arrays import Floats
from hagcore.model.copula import partner_shock
from hagcore.model.posterior import evenly_spaced
from hagcore.risk.year import Year

_YEARS = 2**15
# Importance sampling: the bank's shock and the cells' mean score are drawn with this SD, to reach the rare years.
_WIDTH = 2.5


def shock_scores(year: Year, stresses: Floats, seed: int = 0) -> Floats:
    """For each stress, return the normal score that is exceeded as rarely as the cells' mean shock exceeds it.

    For one cell that is the stress itself. Cells are weighted by their rates of tail losses, so that splitting one in
    two changes little. An added scenario has no shock.
    """
    from scipy.stats import qmc  # slow to import

    rates = [cell.rate(np.zeros(1), np.zeros(1)) for cell in year.cells.values() if cell.law.alpha.any()]
    shares = np.array([np.median(each) for each in rates])
    if np.count_nonzero(shares) < 2:
        return stresses
    shares /= shares.sum()
    rng = np.random.default_rng(seed)
    bank, along = _WIDTH * ndtri(qmc.Sobol(2, rng=rng).random(_YEARS).T + 2.0**-31)
    weights = _WIDTH**2 * np.exp((bank**2 + along**2) * (1 / _WIDTH**2 - 1) / 2)
    direction = shares / np.linalg.norm(shares)
    own = rng.standard_normal((_YEARS, shares.size))
    own += (along - own @ direction)[:, None] * direction
    theta = year.theta_bank[evenly_spaced(year.draws, _YEARS)]
    mean_shocks = partner_shock(bank[:, None], own, theta[:, None]) @ shares
    chances = np.array([weights[mean_shocks >= stress].sum() for stress in stresses]) / weights.sum()
    return -ndtri(np.maximum(chances, ndtr(-30.0)))
