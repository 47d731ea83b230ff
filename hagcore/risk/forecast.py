"""The years ahead, by simulating the real process forward from the last observed state."""

from dataclasses import dataclass, replace

import numpy as np

from hagcore.arrays import Floats
from hagcore.model.process import excitation
from hagcore.progress import Listener, Progress, ignore_progress
from hagcore.risk.assess import pooled_figures
from hagcore.risk.inputs import NO_CHANGE, Basis, RiskSettings
from hagcore.risk.result import Estimate
from hagcore.risk.year import changed_parameters, year_law

FAN_YEARS = 5
FAN_LEVELS = (0.05, 0.25, 0.5, 0.75, 0.95, 0.99, 0.999)
_PATHS = 2**16
_LARGEST_RATE = 1e15


@dataclass(frozen=True, eq=False)
class Fan:
    """For each year ahead, the quantiles at `FAN_LEVELS` of the annual loss and of the number of losses."""

    losses: tuple[Estimate, ...]
    counts: Floats


def forecast_fan(basis: Basis, settings: RiskSettings, listener: Listener = ignore_progress) -> Fan:
    """Stress and counts follow exact paths; given a path so far, a year's loss is a next-year problem."""
    settings = replace(settings, view="next-year", levels=FAN_LEVELS, method="conditional", quick=True)
    paths = basis.select(np.arange(_PATHS) * basis.draws // _PATHS)
    values, rng = changed_parameters(paths, NO_CHANGE), np.random.default_rng(settings.seed)
    law, stress = year_law(replace(paths, counts=np.zeros(0)), settings, NO_CHANGE), paths.last_stress
    own = changed_parameters(basis, NO_CHANGE)
    excited = excitation(basis.counts, own["eta"], own["kappa"])[np.arange(_PATHS) * basis.draws // _PATHS, -1]
    losses, counts = [], []
    for year in range(FAN_YEARS):
        listener(Progress("simulating paths", year, FAN_YEARS))
        law = replace(
            law, log_rate=values["mu_lambda"] + values["alpha"] * values["phi"] * stress, excited_rate=excited
        )
        losses.append(pooled_figures(law, settings).figures.var)
        shock = rng.standard_normal(_PATHS)
        drawn = rng.poisson(np.minimum(law.rate(np.zeros(1), shock), _LARGEST_RATE))
        counts.append(np.quantile(drawn, FAN_LEVELS, method="inverted_cdf"))
        stress, excited = (
            values["phi"] * stress + shock,
            np.exp(-values["kappa"]) * (excited + values["eta"] * drawn),
        )
    return Fan(tuple(losses), np.array(counts, dtype=float))
