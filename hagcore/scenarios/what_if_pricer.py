"""One way of looking at a basis, held fixed while what-ifs vary, so that they share random numbers."""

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
    """`anchor` is the basis's own headline, from a larger sample than a what-if can wait for.

    A what-if is then the anchor times the ratio of changed to unchanged within the small sample. That ratio is
    far more precise than either part, and with no change the result is the headline itself.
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
        """Some of the lens's own levels."""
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
    """`cvar`, or `var` if any CVaR among the figures is infinite, as a limited one never is."""
    return "cvar" if all(np.isfinite(each.cvar.value).all() for each in figures) else "var"
