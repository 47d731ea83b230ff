"""Posterior draws as plain arrays."""

from dataclasses import dataclass, field, replace

import numpy as np

from hagcore.arrays import Floats, Ints
from hagcore.model.cells import HasCells
from hagcore.model.history import LossHistory
from hagcore.model.law import Law
from hagcore.model.parameters import BASELINE_MODEL, ModelName
from hagcore.model.smaller import SmallerLaw


@dataclass(frozen=True, eq=False)
class Posterior(HasCells):
    """Draws of one model.

    `parameters` holds every parameter of the model as (chain, draw); one that a switched-off mechanism
    pins down is constant. `stress` is Z_t and `severity_shock` is what multiplies beta or beta_s in
    log sigma_t, both as (chain, draw, year). `independent` has neither; in `shared` the severity shock is
    the stress itself, and is stored once, as `stress`. `smaller` has one entry for each pooled draw.

    A bank's `stress` is its own shock, and each of its `cells` is by itself a posterior of the full model.
    """

    model: ModelName
    parameters: dict[str, Floats]
    stress: Floats | None = None
    severity_shock: Floats | None = None
    smaller: SmallerLaw | None = None
    cells: dict[str, "Posterior"] = field(default_factory=dict)

    def flat_draws(self, name: str) -> Floats:
        """One parameter's draws, chain after chain."""
        return self.parameters[name].reshape(-1)

    def without_cell_states(self) -> "Posterior":
        """They are nearly all of a bank's draws."""
        return self.with_each(lambda cell: Posterior(cell.model, cell.parameters))

    @property
    def fitted_parts(self) -> dict[str, "Posterior"]:
        """All of them, but that an earlier release gave no tail to a bank's cell with no large loss."""
        return {name: cell for name, cell in self.parts.items() if cell is self or cell.model != BASELINE_MODEL}

    def law(self) -> Law:
        """Of the first year: no stress yet, and no past losses."""
        cells = list(self.fitted_parts.values())
        values = {name: np.transpose([cell.flat_draws(name) for cell in cells]) for name in cells[0].parameters}
        return Law.of(values | {name: self.flat_draws(name) for name in self.parameters.keys() & {"theta_bank"}})

    @property
    def last_stress(self) -> Floats:
        """Each pooled draw's, and zero for a model with none."""
        return np.zeros(self.parameters["xi"].size) if self.stress is None else self.stress[..., -1].reshape(-1)

    def law_after(self, history: LossHistory) -> Law:
        """Of the year after the fitted ones, each draw with its own last stress."""
        cells = self.fitted_parts
        law = self.law().remembering(np.transpose([history.parts[name].full_counts for name in cells]))
        return replace(law, stress=np.transpose([cell.last_stress for cell in cells.values()]))

    def strains(self, years: int) -> Floats:
        """`Law.strain` in each fitted year, as (draw, year)."""
        alpha = self.law().alpha
        return alpha * (np.zeros(years) if self.stress is None else self.stress.reshape(-1, years))

    def mean_rates(self, history: LossHistory) -> Floats:
        """Each fitted year's rate from stress and from excitation, as (2, year)."""
        assert self.stress is not None
        law = self.law()
        rates = []
        for year, (count, exposure) in enumerate(zip(history.counts, history.exposure, strict=True)):
            shock = self.stress[..., year].reshape(law.draws, -1) - law.next_stress(0.0)
            rates.append((exposure * law.stress_rate(shock).mean(), exposure * law.excited_rate.mean()))
            law = law.advanced(shock, count, exposure)
        return np.transpose(rates)

    @property
    def share_xi_at_least_1(self) -> float:
        """For a bank, in any cell."""
        return float(np.any([each.flat_draws("xi") >= 1 for each in self.parts.values()], axis=0).mean())


def evenly_spaced(size: int, wanted: int) -> Ints:
    """`wanted` rows of `size`, spread over all chains; rows repeat if there are too few."""
    return np.arange(wanted, dtype=np.int64) * size // wanted


def density(draws: Floats) -> tuple[Floats, Floats]:
    """Points and heights of a histogram, smoothed with reflection so that mass piled on a bound stays there."""
    from scipy.ndimage import gaussian_filter1d

    low, high = np.quantile(draws, [0.0005, 0.9995])
    heights, edges = np.histogram(draws, 80, (low, high), density=True)
    return (edges[1:] + edges[:-1]) / 2, gaussian_filter1d(heights, 2.5, mode="reflect")
