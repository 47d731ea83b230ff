"""A first figure that needs no fit and no compiled code: the independent model at its maximum-likelihood values."""

import math
from dataclasses import dataclass

from hagcore.arrays import Floats
from hagcore.errors import InputError
from hagcore.losses.tail_fit import fit_tail
from hagcore.model.history import LossHistory
from hagcore.model.parameters import BASELINE_MODEL
from hagcore.risk.fft import cross_check
from hagcore.risk.inputs import ForecastState, RiskSettings

_LEVELS = (0.5, 0.9, 0.99, 0.999)


@dataclass(frozen=True, eq=False)
class Preview:
    """A first estimate of xi, and of VaR at `levels`, for the tail losses alone."""

    xi: float
    levels: tuple[float, ...]
    var: Floats


def preview(history: LossHistory) -> Preview | None:
    """Fit the independent model by maximum likelihood, and compute its VaR by FFT.

    Return None for a bank, whose cells one tail would misstate, and where the estimate is outside the models' range.
    """
    tail = None if history.cells else fit_tail(history.excesses)
    if tail is None:
        return None
    values = {
        "mu_lambda": math.log(tail.count / history.exposure.sum()),
        "mu_sigma": math.log(tail.sigma),
        "xi": tail.xi,
    }
    try:
        found = cross_check(
            ForecastState.fixed(BASELINE_MODEL, values, history.threshold), RiskSettings("next-year", None, _LEVELS)
        )
    except InputError:
        return None
    return Preview(tail.xi, _LEVELS, found.var)
