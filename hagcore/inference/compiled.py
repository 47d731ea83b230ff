"""A PyMC model as machine code for nutpie, for any number of years and cells.

nutpie's own compiler fixes the length of every variable, so a history one year longer would compile anew.
Here the point and the data are two flat vectors whose lengths are read at run time. numba keeps the machine code on
disk, and PyMC builds its graph only when numba finds none.
"""

import hashlib
import math
import threading
from collections.abc import Callable
from dataclasses import dataclass, fields
from functools import cache, partial
from pathlib import Path
from typing import Any

import numba
import numpy as np
from numba.extending import overload
from nutpie.compile_pymc import CompiledPyMCModel

from hagcore.arrays import Floats
from hagcore.inference import likelihood
from hagcore.inference.bank_likelihood import BankParameters, bank, cells_in
from hagcore.inference.cell_data import FIRST_CELL, Parameters, compiled, heading_of, next_cell
from hagcore.inference.inputs import SETTINGS, GraphData
from hagcore.inference.view_likelihood import pull_cells
from hagcore.machine_code import kept_callback, kept_function
from hagcore.model.parameters import BANK_MODEL, MAX_BRANCHING_RATIO, MODEL_PARAMETERS, ModelName
from hagcore.model.pooling import POOLING
from hagcore.versions import versions

_DOUBLES = numba.types.CPointer(numba.float64)
_LOG_DENSITY = numba.int64(numba.uint64, _DOUBLES, _DOUBLES, _DOUBLES, _DOUBLES)
_COPY_POINT = numba.int64(numba.uint64, numba.uint64, _DOUBLES, _DOUBLES, _DOUBLES)
# nutpie's code for a point that is merely unusable, where the trajectory ends as a divergence.
_NOT_FINITE = 3
_SERIES_START = 1 + len(SETTINGS)
_SOURCES = (
    *("terms", "guess", "shocks", "cell_data", "cell_likelihood", "likelihood", "bank_likelihood"),
    *("view_likelihood", "graphs", "scalar_code", "compiled"),
)
_compiling = threading.Lock()


def pack(data: GraphData) -> Floats:
    """All data as the one vector that nutpie passes on. It starts with its length, and ends with the views'."""
    body = np.concatenate([data.settings, data.series, data.views, [data.views.size]])
    return np.concatenate([[1 + body.size], body])


@cache
def source_version() -> str:
    """No compilation cache can see an edit to the density unless this is part of its key."""
    sources = b"".join(Path(__file__).with_name(f"{name}.py").read_bytes() for name in _SOURCES)
    return hashlib.sha256(
        sources + repr((SETTINGS, MODEL_PARAMETERS, MAX_BRANCHING_RATIO, POOLING, versions())).encode()
    ).hexdigest()[:12]


def scalars_of(name: ModelName) -> tuple[str, ...]:
    """The graph's free scalars, in the order of a point. It samples r in place of eta."""
    names = ["r" if each == "eta" else each for each in MODEL_PARAMETERS[name]]
    return tuple(dict.fromkeys([*(each for each in ("xi", "kappa", "r", "phi", "theta") if each in names), *names]))


def _likelihoods_parameters(name: ModelName) -> list[str]:
    names = BankParameters._fields if name == BANK_MODEL else Parameters._fields
    return ["beta" if each == "beta_s" and "beta" in MODEL_PARAMETERS[name] else each for each in names]


@dataclass(frozen=True)
class CompiledModel:
    name: ModelName
    log_density: Any
    fill_values: Callable[[Floats, Floats, Floats, Floats], None]

    def flatten(self, point: dict[str, Floats]) -> Floats:
        return np.concatenate([point[name] for name in (*scalars_of(self.name), "raw")])

    def values(self, points: Floats, packed: Floats) -> tuple[dict[str, Floats], Floats]:
        """Parameters as (chain, draw) and latent states as (chain, draw, state), from unconstrained points."""
        names = _likelihoods_parameters(self.name)
        shape = points.shape[:2]
        rows = points.reshape(-1, points.shape[2])
        parameters = np.empty((len(rows), len(names)))
        states = np.empty((len(rows), points.shape[2] - len(scalars_of(self.name))))
        self.fill_values(np.ascontiguousarray(rows), packed, parameters, states)
        found = {name: parameters[:, names.index(name)].reshape(shape).copy() for name in MODEL_PARAMETERS[self.name]}
        return found, states.reshape(*shape, states.shape[1])

    def for_nutpie(self, packed: Floats, start: Callable[[int], Floats]) -> Any:
        size = start(0).size
        # Later versions of nutpie ask for one more field.
        keys: dict[str, Any] = {each.name: {} for each in fields(CompiledPyMCModel) if each.name == "shared_var_keys"}
        return CompiledPyMCModel(
            dims={},
            compiled_logp_func=self.log_density,
            compiled_expand_func=_copy_point,
            initial_point_func=start,
            shared_data={},
            user_data=packed,
            n_expanded=size,
            shape_info=(["point"], [slice(0, size)], [(size,)]),
            logp_func=None,
            expand_func=None,
            _n_dim=size,
            _shapes={"point": (size,)},
            _coords={},
            **keys,
        )


@partial(kept_callback, signature=_COPY_POINT)
def _copy_point(size: int, _: int, point: Any, copy: Any, packed: Any) -> int:
    for index in range(size):
        copy[index] = point[index]
    return 0


def _named_for(model: str, function: Callable[..., Any]) -> Callable[..., Any]:
    """numba names its cache's files and links machine code by this name, so no two models may share one."""
    function.__qualname__ = f"{function.__name__}_{model}_{source_version()}"
    return function


def _density(name: str, with_views: bool, point: Floats, packed: Floats) -> Any:
    """The log-density, its slopes by scalar and by raw value, the parameters and the latent states."""
    raise NotImplementedError("for compiled code only")


@overload(_density, prefer_literal=True, strict=False, inline="always")
def _pick_density(name: Any, with_views: Any, point: Any, packed: Any) -> Any:
    density = (_density_with_views if with_views.literal_value else _built_density)(name.literal_value)
    return lambda name, with_views, point, packed: density(point, packed)


@cache
def _built_density(model: ModelName) -> Any:
    from hagcore.inference.graphs import prior_functions

    functions = prior_functions(model, scalars_of(model), _likelihoods_parameters(model))
    forward, backward = (compiled(_named_for(model, each)) for each in functions)
    count = len(scalars_of(model))
    is_bank = model == BANK_MODEL
    one_history = getattr(likelihood, model, bank)

    def density(point: Floats, packed: Floats) -> Any:
        settings = packed[1:_SERIES_START]
        series = packed[_SERIES_START:]
        values = forward(point, settings)
        if is_bank:
            value, by_parameter, by_raw, states, natural = bank(BankParameters(*values), point[count:], series)
        else:
            natural = Parameters(*values)
            value, by_parameter, by_raw, states = one_history(natural, point[count:], next_cell(series, FIRST_CELL)[1])
        prior = backward(point, settings, by_parameter)
        return value + prior[0], prior[1:], by_raw, natural, states

    return compiled(_named_for(model, density))


@cache
def _density_with_views(model: ModelName) -> Any:
    """A first pass gives the parameters and states that the views' term needs, and a second takes in its slopes."""
    of_data = _built_density(model)
    is_bank = model == BANK_MODEL

    def density_with_views(point: Floats, packed: Floats) -> Any:
        views_start = packed.size - 1 - int(packed[-1])
        own = packed[:views_start].copy()  # the chains share the data
        series = own[_SERIES_START:]
        years = int(heading_of(series).years)
        _, _, _, natural, states = of_data(point, own)
        if is_bank:
            cells, stresses = cells_in(natural, states, years)
        else:
            cells = [natural]
            stresses = np.full(1, states[years - 1] if states.size else 0.0)
        of_views = pull_cells(cells, stresses, series, packed[views_start:-1])
        value, by_scalar, by_raw, natural, states = of_data(point, own)
        return value + of_views, by_scalar, by_raw, natural, states

    return compiled(_named_for(model, density_with_views))


@cache
def _compile(name: ModelName, with_views: bool) -> CompiledModel:
    count = len(scalars_of(name))

    def log_density(size: int, point: Any, gradient: Any, value: Any, packed: Any) -> int:
        where = numba.carray(point, (size,))
        data = numba.carray(packed, (int(packed[0]),))
        checksum, by_scalar, by_raw, _, _ = _density(name, with_views, where, data)
        value[0] = checksum
        for index in range(count + by_raw.size):
            gradient[index] = by_scalar[index] if index < count else by_raw[index - count]
            checksum += gradient[index]
        return 0 if math.isfinite(checksum) else _NOT_FINITE

    def fill_values(points: Floats, packed: Floats, parameters: Floats, states: Floats) -> None:
        for row in range(len(points)):
            _, _, _, values, latent = _density(name, False, points[row], packed)
            for index in range(len(values)):
                parameters[row, index] = values[index]
            for index in range(latent.size):
                states[row, index] = latent[index]

    vector = numba.float64[::1]
    table = numba.float64[:, ::1]
    filling = kept_function(_named_for(name, fill_values), nogil=True)
    filling.compile((table, vector, table, table))
    density = kept_callback(_named_for(f"{name}_with_views" if with_views else name, log_density), _LOG_DENSITY)
    return CompiledModel(name, density, filling)


def compiled_model(name: ModelName, with_views: bool = False) -> CompiledModel:
    with _compiling:
        return _compile(name, with_views)
