"""What hagcore asks of ArviZ, in calls that both ArviZ 0.23 and ArviZ 1 answer alike."""

import importlib
import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np

from hagcore.arrays import Floats
from hagcore.inference.arviz_import import import_arviz
from hagcore.inference.result import HDI_PROBABILITY, ParameterSummary

_TAILS = (0.05, 0.95)


def _is_first_series(arviz: Any) -> bool:
    return str(arviz.__version__).startswith("0.")


@contextmanager
def _without_numba(arviz: Any) -> Iterator[None]:
    """ArviZ 0.23 would compile a variance in each new process, which takes longer than all the summaries."""
    is_on = _is_first_series(arviz) and arviz.Numba.numba_flag
    if is_on:
        arviz.Numba.disable_numba()
    try:
        yield
    finally:
        if is_on:
            arviz.Numba.enable_numba()


def summarise(draws: Floats) -> ParameterSummary:
    arviz = import_arviz()
    low, high = arviz.hdi(draws.reshape(-1), HDI_PROBABILITY)
    sd = float(draws.std(ddof=1))
    with _without_numba(arviz), np.errstate(all="ignore"):  # chains that never moved have no variance
        r_hat = float(arviz.rhat(draws))
        return ParameterSummary(
            mean=float(draws.mean()),
            sd=sd,
            hdi_low=float(low),
            hdi_high=float(high),
            r_hat=math.inf if math.isnan(r_hat) else r_hat,
            ess_bulk=float(arviz.ess(draws, method="bulk")),
            ess_tail=float(arviz.ess(draws, method="tail", prob=_TAILS)),
            mcse_mean=float(sd / np.sqrt(arviz.ess(draws, method="mean"))),
        )


def smoothed_tail_shape(log_weights: Floats) -> float:
    arviz = import_arviz()
    with np.errstate(all="ignore"):
        if _is_first_series(arviz):
            return float(arviz.psislw(log_weights)[1])
        try:
            # ArviZ 1 takes a log-likelihood, which is minus the log weight.
            shape = float(importlib.import_module("arviz_stats.base").array_stats.psislw(-log_weights)[1])
        except ValueError:
            shape = math.nan
    # With too few distinct weights it gives no number, which would pass any limit.
    return math.inf if math.isnan(shape) else shape


def as_trace(groups: Mapping[str, Any]) -> Any:
    """xarray datasets, in the container that this ArviZ works on."""
    import xarray

    arviz = import_arviz()
    return arviz.InferenceData(**groups) if _is_first_series(arviz) else xarray.DataTree.from_dict(groups)
