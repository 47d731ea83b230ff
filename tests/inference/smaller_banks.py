"""Banks of smaller losses alone, from a process that is not their model: Poisson sums at lognormal rates."""

import numpy as np

from hagcore.inference.smaller import fit_cells_smaller
from hagcore.model.history import LossHistory

YEARS, DRAWS, RATE = 12, 300, 100


def smaller_bank(rng, cells, common_sd, own_sd, years=YEARS):
    factor = rng.normal(0, common_sd, years)
    found = {}
    for cell in range(cells):
        when = np.repeat(np.arange(years), rng.poisson(RATE * np.exp(factor + rng.normal(0, own_sd, years))))
        found[str(cell)] = LossHistory.from_losses(when, rng.beta(1, 3, when.size), 1.0, 0, np.ones(years))
    return LossHistory.of_cells(found)


def place_of_next_year(rng, cells, common_sd, own_sd):
    """The forecast's chance of a total below the one that came."""
    bank = smaller_bank(rng, cells, common_sd, own_sd, YEARS + 1)
    laws = fit_cells_smaller(bank.first_years(YEARS).cells, lambda _: np.zeros((DRAWS, YEARS)), rng)
    factor = rng.standard_normal(DRAWS)
    totals = sum(law.total(0.0, rng.standard_normal(DRAWS), factor=factor) for law in laws.values())
    return np.mean(totals < bank.whole_totals[-1])
