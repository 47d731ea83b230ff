"""The log-density of each model as machine code for nutpie, for any number of years and cells.

nutpie's own compiler fixes the length of every variable, so a history one year longer would compile anew. Here the
point and the data are two flat vectors whose lengths are read at run time. The machine code is cached on disk, and PyMC
builds the priors' graph only when the cache has none. docs/gradient.md shows how the parts fit together.
"""

import ctypes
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
from numba.extending import intrinsic
from nutpie.compile_pymc import CompiledPyMCModel

from hagcore.arrays import Floats
from hagcore.inference import likelihood
from hagcore.inference.arviz_import import import_arviz
from hagcore.inference.bank_likelihood import BankParameters, bank, cells_in
from hagcore.inference.cell_data import FIRST_CELL, Parameters, header_of, next_cell
from hagcore.inference.inputs import SETTINGS, GraphData
from hagcore.inference.scalar_code import Program, typed_code
from hagcore.inference.view_likelihood import views_density
from hagcore.inner_code import inner
from hagcore.machine_code import kept_callback, kept_result
from hagcore.model.parameters import BANK_MODEL, MODEL_PARAMETERS, MODELS, ModelName
from hagcore.source_digest import digest_of, with_their_imports
from hagcore.versions import versions

_DOUBLES = numba.types.CPointer(numba.float64)
_LOG_DENSITY = numba.int64(numba.uint64, _DOUBLES, _DOUBLES, _DOUBLES, _DOUBLES)
_COPY_POINT = numba.int64(numba.uint64, numba.uint64, _DOUBLES, _DOUBLES, _DOUBLES)
# The return code that tells nutpie that a point is unusable, so that it records a divergence and goes on.
_NOT_FINITE = 3
# PYFUNCTYPE holds the GIL during a call. Otherwise a busy thread would take it at each of many short calls.
_CALL = ctypes.PYFUNCTYPE(ctypes.c_int64, ctypes.c_uint64, *[ctypes.c_void_p] * 4)
_LENGTH, _WANTS_VALUES, _SETTINGS_START = range(3)
_SERIES_START = _SETTINGS_START + len(SETTINGS)
_compiling = threading.Lock()


def pack(data: GraphData) -> Floats:
    """Lay out all data as the one vector that nutpie passes to the density.

    The vector starts with its own length and the flag `_WANTS_VALUES`, and ends with the length of the views.
    """
    body = np.concatenate([data.settings, data.series, data.views, [data.views.size]])
    return np.concatenate([[_SETTINGS_START + body.size, False], body])


@cache
def source_version() -> str:
    """Hash the density's source files and the library versions, so that a change to either misses numba's cache."""
    sources = digest_of(with_their_imports([Path(__file__)]))
    return hashlib.sha256(f"{sources} {versions()}".encode()).hexdigest()[:12]


def scalars_of(name: ModelName) -> tuple[str, ...]:
    """Name a model's scalar parameters in the order of a sampled point, which has the branching ratio r for eta."""
    names = ["r" if each == "eta" else each for each in MODEL_PARAMETERS[name]]
    return tuple(dict.fromkeys([*(each for each in ("xi", "kappa", "r", "phi", "theta") if each in names), *names]))


def _likelihoods_parameters(name: ModelName) -> tuple[str, ...]:
    names = BankParameters._fields if name == BANK_MODEL else Parameters._fields
    return tuple("beta" if each == "beta_s" and "beta" in MODEL_PARAMETERS[name] else each for each in names)


def _row_addresses(table: Floats) -> range:
    return range(table.ctypes.data, table.ctypes.data + table.nbytes, table.shape[-1] * table.itemsize)


@dataclass(frozen=True)
class CompiledModel:
    name: ModelName
    log_density: Any

    def flatten(self, point: dict[str, Floats]) -> Floats:
        return np.concatenate([point[name] for name in (*scalars_of(self.name), "raw")])

    def values(self, points: Floats, packed: Floats) -> tuple[dict[str, Floats], Floats]:
        """Turn unconstrained points into parameters, as (chain, draw), and latent states, as (chain, draw, state)."""
        names = _likelihoods_parameters(self.name)
        points = np.ascontiguousarray(points, dtype=float)
        chains, draws, size = points.shape
        table = np.empty((chains, draws, 1 + len(names) + size - len(scalars_of(self.name))))
        gradient = np.empty(size)
        asking = packed.copy()
        asking[_WANTS_VALUES] = True
        call = _CALL(self.log_density.address)
        gradient_at = gradient.ctypes.data
        data_at = asking.ctypes.data
        for point_at, row_at in zip(_row_addresses(points), _row_addresses(table), strict=True):
            call(size, point_at, gradient_at, row_at, data_at)
        found = {name: table[..., 1 + names.index(name)].copy() for name in MODEL_PARAMETERS[self.name]}
        return found, table[..., 1 + len(names) :]

    def for_nutpie(self, packed: Floats, start: Callable[[int], Floats]) -> Any:
        """Wrap the density and its data as nutpie's compiled model, whose one variable is the unconstrained point."""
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


def _prior_programs(models: tuple[ModelName, ...]) -> dict[ModelName, tuple[Program, Program]]:
    import_arviz()
    from hagcore.inference.graphs import prior_programs

    return {name: prior_programs(name, scalars_of(name), _likelihoods_parameters(name)) for name in models}


@cache
def _kept_programs(model: ModelName) -> tuple[Program, Program]:
    """Load a model's two prior programs from the cache, or build them.

    The three models of a single history are built together, so that only one process need import PyMC.
    """
    models = MODELS if model in MODELS else (model,)
    return kept_result(_prior_programs, models, source_version())[model]


def _prior_function(model: ModelName, which: int) -> Any:
    """Make one of a model's two prior programs callable from numba. It is loaded only when the caller is compiled."""
    return intrinsic(lambda typing, groups: typed_code(_kept_programs(model)[which], groups))


def _density(model: ModelName) -> Any:
    """Build the log posterior of a model, as a function of an unconstrained point and the packed data.

    That function returns the log-density, its gradients with respect to the scalars and the raw values, the parameters
    and the latent states.
    """
    forward = _prior_function(model, 0)
    backward = _prior_function(model, 1)
    count = len(scalars_of(model))
    is_bank = model == BANK_MODEL
    one_history = getattr(likelihood, model, bank)

    @inner
    def density(point: Floats, packed: Floats) -> Any:
        settings = packed[_SETTINGS_START:_SERIES_START]
        series = packed[_SERIES_START:]
        values = forward((point, settings))
        if is_bank:
            value, grad_parameter, grad_raw, states, natural = bank(BankParameters(*values), point[count:], series)
        else:
            natural = Parameters(*values)
            value, grad_parameter, grad_raw, states = one_history(
                natural, point[count:], next_cell(series, FIRST_CELL)[1]
            )
        prior = backward((point, settings, grad_parameter))
        return value + prior[0], prior[1:], grad_raw, natural, states

    return density


def _density_with_views(model: ModelName) -> Any:
    """Build the log posterior with the experts' term, as a function like that of `_density`.

    It evaluates the data's density twice. The first pass gives the parameters and states that the experts' term needs.
    The second passes that term's gradient back to the sampled values.
    """
    of_data = _density(model)
    is_bank = model == BANK_MODEL

    @inner
    def density_with_views(point: Floats, packed: Floats) -> Any:
        views_start = packed.size - 1 - int(packed[-1])
        own = packed[:views_start].copy()  # the chains share the data
        series = own[_SERIES_START:]
        years = int(header_of(series).years)
        _, _, _, natural, states = of_data(point, own)
        if is_bank:
            cells, stresses = cells_in(natural, states, years)
        else:
            cells = [natural]
            stresses = np.full(1, states[years - 1] if states.size else 0.0)
        of_views = views_density(cells, stresses, series, packed[views_start:-1])
        value, grad_scalar, grad_raw, natural, states = of_data(point, own)
        return value + of_views, grad_scalar, grad_raw, natural, states

    return density_with_views


@cache
def _compile(name: ModelName, with_views: bool) -> CompiledModel:
    density = (_density_with_views if with_views else _density)(name)
    count = len(scalars_of(name))

    def log_density(size: int, point: Any, gradient: Any, value: Any, packed: Any) -> int:
        """Write the log-density and its gradient to the addresses that nutpie gives.

        If the data's `_WANTS_VALUES` is set, the parameters and states are written after the value. One compiled
        function then serves both sampling and the reading of draws.
        """
        data = numba.carray(packed, (int(packed[_LENGTH]),))
        checksum, grad_scalar, grad_raw, parameters, states = density(numba.carray(point, (size,)), data)
        value[0] = checksum
        if packed[_WANTS_VALUES]:
            for index in range(len(parameters) + states.size):
                value[1 + index] = parameters[index] if index < len(parameters) else states[index - len(parameters)]
        for index in range(count + grad_raw.size):
            gradient[index] = grad_scalar[index] if index < count else grad_raw[index - count]
            checksum += gradient[index]
        return 0 if math.isfinite(checksum) else _NOT_FINITE

    # numba names its cache's files and links machine code by this name, so no two models may share one.
    log_density.__qualname__ = f"log_density_{name}{'_with_views' * with_views}_{source_version()}"
    return CompiledModel(name, kept_callback(log_density, _LOG_DENSITY))


def compiled_model(name: ModelName, with_views: bool = False) -> CompiledModel:
    with _compiling:
        return _compile(name, with_views)
