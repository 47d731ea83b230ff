"""Price what-ifs on one forecast state with common random numbers, so that their differences are precise."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from hagcore.risk.assess import draw_figures, pooled_figures
from hagcore.risk.headline import Capital, FigureFamily, Measure, capital_of
from hagcore.risk.inputs import NO_CHANGE, ForecastState, RiskSettings, WhatIf
from hagcore.risk.result import Risk
from hagcore.risk.year import Year, priced_year


@dataclass(frozen=True, eq=False)
class WhatIfPricer:
    """Prices what-ifs on a fixed forecast state, settings and family of figures.

    `anchor` is the state's own headline, from a larger sample than a what-if can wait for. A what-if's figure is the
    anchor times the ratio of the changed to the unchanged figure in a small sample. That ratio is far more precise than
    either of its parts, and with no change the result is the headline itself.
    """

    state: ForecastState
    settings: RiskSettings
    family: FigureFamily
    anchor: Capital | None = None

    def anchored(self, risk: Risk | None) -> "WhatIfPricer":
        if risk is None or not set(self.settings.levels) <= set(risk.levels):
            return self
        return replace(
            self, anchor=capital_of(risk, self.family).at_levels(list(map(risk.index, self.settings.levels)))
        )

    def at_levels(self, *levels: float) -> "WhatIfPricer":
        """Return the same pricer restricted to some of its levels."""
        anchor = self.anchor and self.anchor.at_levels(list(map(self.settings.levels.index, levels)))
        return replace(self, settings=replace(self.settings, levels=levels), anchor=anchor)

    def year(self, what_if: WhatIf) -> Year:
        return priced_year(self.state, self.settings, what_if)

    def capital(self, what_if: WhatIf) -> Capital:
        return self.anchor if self.anchor and what_if == NO_CHANGE else self.capital_under(self.year(what_if))

    def capital_under(self, year: Year) -> Capital:
        found = self._sampled(year)
        return found.rescaled(self._unchanged, self.anchor) if self.anchor else found

    @cached_property
    def _unchanged(self) -> Capital:
        return self._sampled(self.year(NO_CHANGE))

    def _sampled(self, year: Year) -> Capital:
        if self.family == "by-draw" and year.draws > 1:
            return Capital.of(draw_figures(year, self.settings).median, self.family)
        return Capital.of(pooled_figures(year, self.settings).figures, self.family)


def finite_measure(figures: Iterable[Capital]) -> Measure:
    """Choose `cvar` as the measure to compare, or `var` if any CVaR is infinite. A limited CVaR never is."""
    return "cvar" if all(np.isfinite(each.cvar.value).all() for each in figures) else "var"
