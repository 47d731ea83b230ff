"""The calls to ArviZ, each wrapped to give the same answer with ArviZ 0.23 and ArviZ 1."""

import importlib
import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from hagcore.arrays import Floats
from hagcore.inference.arviz_import import import_arviz


def _is_first_series(arviz: Any) -> bool:
    return str(arviz.__version__).startswith("0.")


def smoothed_tail_shape(log_weights: Floats) -> float:
    """Return the Pareto k of the log weights by PSIS, or infinity if it cannot be estimated."""
    arviz = import_arviz()
    with np.errstate(all="ignore"):
        if _is_first_series(arviz):
            return float(arviz.psislw(log_weights)[1])
        try:
            # ArviZ 1 takes a log-likelihood, which is minus the log weight.
            shape = float(importlib.import_module("arviz_stats.base").array_stats.psislw(-log_weights)[1])
        except ValueError:
            shape = math.nan
    # With too few distinct weights ArviZ gives NaN, which a comparison with a limit would let through.
    return math.inf if math.isnan(shape) else shape


def as_trace(groups: Mapping[str, Any]) -> Any:
    """Wrap xarray datasets in the installed ArviZ's container: an InferenceData or a DataTree."""
    import xarray

    arviz = import_arviz()
    return arviz.InferenceData(**groups) if _is_first_series(arviz) else xarray.DataTree.from_dict(groups)
