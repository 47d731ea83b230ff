"""One way of looking at a basis, held fixed while what-ifs vary, so that they share random numbers."""

from dataclasses import dataclass, replace

import numpy as np

from hagcore.progress import Listener, ignore_progress
from hagcore.risk.assess import draw_figures, pooled_figures
from hagcore.risk.headline import Family
from hagcore.risk.inputs import Basis, RiskSettings, WhatIf
from hagcore.risk.result import Figures
from hagcore.risk.year import year_law


@dataclass(frozen=True, eq=False)
class Lens:
    basis: Basis
    settings: RiskSettings
    family: Family

    def figures(self, what_if: WhatIf, listener: Listener = ignore_progress) -> Figures:
        law = year_law(self.basis, self.settings, what_if)
        if self.family == "by draw":
            return draw_figures(law, self.settings, listener).median
        return pooled_figures(law, self.settings, listener).figures

    def at_level(self, level: float) -> "Lens":
        return replace(self, settings=replace(self.settings, levels=(level,)))


def finite_measure(figures: list[Figures]) -> str:
    """`cvar`, or `var` if any CVaR among the figures is infinite."""
    return "cvar" if all(np.isfinite(each.cvar.value).all() for each in figures) else "var"
