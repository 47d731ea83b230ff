"""Posterior draws as plain arrays."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from hagcore.arrays import Floats, Ints
from hagcore.model.history import LossHistory
from hagcore.model.law import Law
from hagcore.model.parameters import CELL_PARAMETERS, ModelName
from hagcore.model.smaller import SmallerLaw


@dataclass(frozen=True, eq=False)
class Posterior:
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

    def pooled(self, name: str) -> Floats:
        """One parameter's draws, chain after chain."""
        return self.parameters[name].reshape(-1)

    def without_cell_states(self) -> "Posterior":
        """They are nearly all of a bank's draws."""
        return replace(self, cells={name: Posterior(each.model, each.parameters) for name, each in self.cells.items()})

    def law(self) -> Law:
        """Of the first year: no stress yet, and no past losses."""
        values = {name: self.pooled(name) for name in self.parameters if not name.startswith("tau_")}
        return Law.of(values | (self._by_cell(CELL_PARAMETERS) if self.cells else {}))

    def _by_cell(self, names: Sequence[str]) -> dict[str, Floats]:
        return {name: np.transpose([cell.pooled(name) for cell in self.tail_cells.values()]) for name in names}

    @property
    def tail_cells(self) -> dict[str, "Posterior"]:
        """All of them, but that an earlier release gave no tail to a cell with no large loss."""
        return {name: cell for name, cell in self.cells.items() if cell.stress is not None}

    def law_after(self, history: LossHistory) -> Law:
        """Of the year after those of a single history, each draw with its own last stress."""
        law = self.law().remembering(history.full_counts)
        return law if self.stress is None else replace(law, stress=self.stress[..., -1].reshape(-1, 1))

    def strains(self, years: int) -> Floats:
        """`Law.strain` in each fitted year, as (draw, year)."""
        alpha = self.law().alpha
        return alpha * (np.zeros(years) if self.stress is None else self.stress.reshape(-1, years))

    def mean_rates(self, history: LossHistory) -> Floats:
        """Each fitted year's rate from stress and from excitation, as (2, year)."""
        assert self.stress is not None
        law, rates = self.law(), []
        for year, (count, exposure) in enumerate(zip(history.counts, history.exposure, strict=True)):
            shock = self.stress[..., year].reshape(law.draws, -1) - law.next_stress(0.0)
            rates.append((exposure * law.stress_rate(shock).mean(), exposure * law.excited_rate.mean()))
            law = law.advanced(shock, count, exposure)
        return np.transpose(rates)

    @property
    def share_xi_at_least_1(self) -> float:
        """For a bank, in any cell."""
        return float(np.any([each.pooled("xi") >= 1 for each in self.tail_cells.values() or [self]], axis=0).mean())


def evenly_spaced(size: int, wanted: int) -> Ints:
    """`wanted` rows of `size`, spread over all chains; rows repeat if there are too few."""
    return np.arange(wanted, dtype=np.int64) * size // wanted


def density(draws: Floats) -> tuple[Floats, Floats]:
    """Points and heights of a histogram, smoothed with reflection so that mass piled on a bound stays there."""
    from scipy.ndimage import gaussian_filter1d

    low, high = np.quantile(draws, [0.0005, 0.9995])
    heights, edges = np.histogram(draws, 80, (low, high), density=True)
    return (edges[1:] + edges[:-1]) / 2, gaussian_filter1d(heights, 2.5, mode="reflect")
