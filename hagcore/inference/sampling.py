"""One run of nutpie's NUTS sampler, which reports its progress and can be cancelled."""

import inspect
import math
import time
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import nutpie
import pyarrow

from hagcore.arrays import Floats
from hagcore.errors import InputError
from hagcore.inference.compiled import CompiledModel, compiled_model, pack
from hagcore.inference.inputs import graph_data
from hagcore.inference.request import FitRequest
from hagcore.inference.result import Fit, live_parameters
from hagcore.inference.summary import cell_summaries, summaries
from hagcore.model.history import LossHistory
from hagcore.model.parameters import (
    BANK_MODEL,
    CELL_PARAMETERS,
    FULL_MODEL,
    MODEL_PARAMETERS,
    SHARED_PARAMETERS,
    ModelName,
    has_mechanisms,
)
from hagcore.model.posterior import Posterior
from hagcore.progress import Listener, Progress, ignore_progress

_REPORT_SECONDS = 0.4
_LIVE_POINTS = 100
# Adapting a low-rank mass matrix costs more than linear time in the number of latent states.
_MOST_YEARS_FOR_LOW_RANK = 60
# The quantities that are not identified, and so not summarised, when a switched-off mechanism fixes a parameter.
_UNIDENTIFIED = {"eta": ("kappa", "r"), "theta": ("lambda_u",)}


@dataclass(frozen=True)
class _Run:
    request: FitRequest
    model: CompiledModel
    packed: Floats

    def posterior(self, points: Floats) -> Posterior:
        parameters, states = self.model.values(points, self.packed)
        history = self.request.history
        years = self.request.history.counts.size
        if self.request.model != BANK_MODEL:
            return _one_history(self.request.model, parameters, states, history)
        cells = {}
        shared = {name: parameters[name] for name in SHARED_PARAMETERS}
        blocks = np.split(states[..., years:], len(history.cells), axis=2)
        for (name, cell), block in zip(history.cells.items(), blocks, strict=True):
            values = shared | {key: block[..., index].copy() for index, key in enumerate(CELL_PARAMETERS)}
            ordered = {key: values[key] for key in MODEL_PARAMETERS[FULL_MODEL]}
            cells[name] = _one_history(FULL_MODEL, ordered, block[..., len(CELL_PARAMETERS) :], cell)
        parameters["mu_sigma"] += math.log(history.threshold)
        return Posterior(BANK_MODEL, parameters, states[..., :years].copy(), cells=cells)

    def progress(self, chains: list[Floats]) -> Progress:
        settings = self.request.settings
        length = settings.tune + settings.draws
        step = math.ceil(length / _LIVE_POINTS)
        traces = {
            name: np.full((len(chains), math.ceil(length / step)), np.nan)
            for name in live_parameters(self.request.model)
        }
        # Evaluating a point costs as much as a gradient, so a huge history gets no live traces.
        for index, chain in enumerate(chains if self.packed.size < 50_000 else []):
            if len(chain) > step:
                values = self.posterior(chain[None, step::step]).parameters
                for name, trace in traces.items():
                    trace[index, : values[name].size] = values[name][0]
        sampling = any(len(chain) > settings.tune for chain in chains)
        done = sum(map(len, chains))
        total = settings.chains * length
        return Progress("sampling" if sampling else "warming up", done, total, traces=traces)


def _one_history(model: ModelName, parameters: dict[str, Floats], states: Floats, history: LossHistory) -> Posterior:
    parameters["mu_sigma"] += math.log(history.threshold)
    stress, severity = (part.copy() if part.size else None for part in np.split(states, [history.counts.size], axis=2))
    return Posterior(model, parameters, stress, severity)


def _chains(trace: Any) -> tuple[list[Floats], list[Any]]:
    draws, statistics = trace.get_arrow_trace()

    columns = [pyarrow.array(batch.column("point")) for batch in draws]
    points = [column.flatten().to_numpy().reshape(len(column), -1).copy() for column in columns if len(column)]
    return points, statistics


def _wait(sampler: Any, run: _Run, listener: Listener) -> Any:
    pause = _REPORT_SECONDS
    try:
        while True:
            try:
                return sampler.wait(timeout=pause)
            except TimeoutError:
                if listener is not ignore_progress:
                    started = time.thread_time()
                    listener(run.progress(_chains(sampler.inspect())[0]))
                    pause = max(_REPORT_SECONDS, 15 * (time.thread_time() - started))  # a bank's draws are slow to copy
            except RuntimeError as error:
                raise InputError(
                    f"The sampler could not run ({str(error).splitlines()[0]}). Check that the priors leave room "
                    "for these data, or reset them."
                ) from error
    except InputError:
        raise
    except BaseException:
        sampler.cancel()
        raise


def _adaptation(request: FitRequest) -> dict[str, Any]:
    """Choose the kind of mass matrix, as the keyword argument that the installed version of nutpie takes."""
    if request.model == BANK_MODEL or request.history.counts.size > _MOST_YEARS_FOR_LOW_RANK:
        return {}
    if "adaptation" in inspect.signature(nutpie.sample).parameters:
        return {"adaptation": "low_rank"}
    return {"low_rank_modified_mass_matrix": True}


class Draws(NamedTuple):
    posterior: Posterior
    divergences: int
    seconds: float


def draw(request: FitRequest, earlier: Posterior | None, listener: Listener) -> Draws:
    """Run the sampler once. The posterior of an `earlier` run, if any, improves the Gaussian approximations."""
    model = compiled_model(request.model, bool(request.views))
    settings = request.settings
    data = graph_data(request, earlier)
    run = _Run(request, model, pack(data))
    listener(run.progress([]))
    started = time.perf_counter()
    sampler = nutpie.sample(
        model.for_nutpie(run.packed, lambda seed: model.flatten(data.start(seed))),
        chains=settings.chains,
        cores=settings.chains,  # so that all chains advance together
        tune=settings.tune,
        draws=settings.draws,
        target_accept=settings.target_accept,
        seed=request.seed + 1,
        blocking=False,
        progress_bar=False,
        return_raw_trace=True,
        **_adaptation(request),
    )
    chains, statistics = _chains(_wait(sampler, run, listener))
    if [len(chain) for chain in chains] != [settings.tune + settings.draws] * settings.chains:
        raise RuntimeError("the sampler stopped early")
    if listener is not ignore_progress:
        listener(replace(run.progress(chains), stage="summarising"))
    divergences = sum(int(batch.column("diverging").to_numpy()[settings.tune :].sum()) for batch in statistics)
    points = np.array([chain[settings.tune :] for chain in chains])
    del chains, statistics, sampler
    return Draws(run.posterior(points), divergences, time.perf_counter() - started)


def sample(request: FitRequest, earlier: Posterior | None, listener: Listener) -> Fit:
    """Run the sampler once, and summarise each parameter's draws."""
    posterior, divergences, seconds = draw(request, earlier, listener)
    pinned = request.mechanisms.fixed_values() if has_mechanisms(request.model) else {}
    hidden = {*pinned, *(name for key in pinned for name in _UNIDENTIFIED.get(key, ()))}
    summary = summaries(posterior, hidden)
    by_cell = cell_summaries(posterior)
    return Fit(
        posterior, summary, divergences, request.settings, (), seconds, by_cell, request.priors, request.mechanisms
    )
