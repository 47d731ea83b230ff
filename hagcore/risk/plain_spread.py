"""The sampling distribution of the paper's plain CVaR estimator, found without running that estimator."""

from dataclasses import dataclass

import numpy as np

from hagcore.arrays import Floats
from hagcore.risk.assess import assess
from hagcore.risk.inputs import HIGHEST_LEVEL, ForecastState, RiskSettings

_TAILS = np.geomspace(2e-3, 1.001 * (1 - HIGHEST_LEVEL), 12)


@dataclass(frozen=True, eq=False)
class FarTail:
    """The annual loss's quantiles at `_TAILS`, and the exact CVaR at one level."""

    level: float
    xi: float
    quantiles: Floats
    cvar: float

    def plain_runs(self, years: int, runs: int, seed: int) -> Floats:
        """Simulate the plain CVaR of `runs` runs of `years` years each.

        Plain CVaR is the mean of a run's worst years, and those can be drawn directly as order statistics.
        """
        worst = max(1, round(years * (1 - self.level)))
        arrivals = np.random.default_rng(seed).standard_exponential((runs, worst)).cumsum(axis=1)
        cum_hazard = -np.log(-np.expm1(-arrivals / years))
        known = -np.log(_TAILS)
        log_losses = np.interp(cum_hazard, known, np.log(self.quantiles)) + self.xi * np.maximum(
            cum_hazard - known[-1], 0
        )
        return np.exp(log_losses).mean(axis=1)


def far_tail(state: ForecastState, level: float) -> FarTail:
    figures = assess(state, RiskSettings(levels=(level, *(1 - _TAILS)), quick=True)).pooled
    return FarTail(level, float(state.parameters["xi"][0]), figures.var.value[1:], float(figures.cvar.value[0]))
