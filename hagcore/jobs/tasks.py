"""The library functions that a worker may run, and how a call to one travels and is keyed."""

import hashlib
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, Generic, TypeVar, get_type_hints

from hagcore.checks.challenge import challenge
from hagcore.checks.forecast import forecast_years
from hagcore.checks.review import review_model
from hagcore.codec import decode, encode
from hagcore.inference import fitting
from hagcore.inference.request import FitRequest
from hagcore.jobs.environment import computation_version
from hagcore.model.parameters import MODELS, check_model
from hagcore.progress import Listener
from hagcore.risk import assess
from hagcore.risk.bank import assess_cells
from hagcore.risk.fft import cross_check
from hagcore.risk.forecast import forecast_fan
from hagcore.scenarios.decomposition import decompose
from hagcore.scenarios.experts import influence, refit, reweight_by_experts
from hagcore.scenarios.loss_effects import loss_effects
from hagcore.scenarios.plan_projections import project_independent, project_plan, project_plans
from hagcore.scenarios.refits import fitted_draws, priced_draws, priced_fit
from hagcore.scenarios.sensitivity import bound_curve, stress_curve, tornado
from hagcore.study.replication import run_replication
from hagcore.study.series import predict

R = TypeVar("R")


def _warm_up(step: str, listener: Listener) -> bool:
    assess.warm_up() if step == "risk" else fitting.warm_up(check_model(step))
    return True


# Most urgent first: figures that a page is waiting for go before other people's fits, and those before studies.
_BY_URGENCY: tuple[tuple[Callable[..., Any], ...], ...] = (
    (assess.assess, reweight_by_experts),
    (
        assess_cells,
        influence,
        fitting.fit,
        refit,
        review_model,
        forecast_fan,
        decompose,
        cross_check,
        stress_curve,
        bound_curve,
        tornado,
        priced_fit,
        project_plans,
        project_plan,
        project_independent,
    ),
    (forecast_years, challenge, fitted_draws, priced_draws, loss_effects),
    (run_replication, predict, _warm_up),
)
_FUNCTIONS = {function.__name__: function for group in _BY_URGENCY for function in group}


@dataclass(frozen=True)
class _Call:
    function: str
    arguments: tuple[bytes, ...]


class Task(Generic[R]):
    """A call with every argument but the listener. The function's annotations say how to decode them."""

    def __init__(self, function: Callable[..., R], *arguments: object) -> None:
        self.urgency = [function in group for group in _BY_URGENCY].index(True)
        self.result_type: type[R] = get_type_hints(function)["return"]
        self.packed = encode(_Call(function.__name__, tuple(map(encode, arguments))))

    @property
    def key(self) -> str:
        """Covers every input, and the code and libraries that compute the result."""
        return hashlib.sha256(computation_version().encode() + self.packed).hexdigest()


def first_tasks(requests: Iterable[FitRequest]) -> list[Task[Any]]:
    """For a caller who shows nothing until all is done.

    One worker compiles the tail kernels, and not each when its fit ends. Fits go before figures, so that the last jobs
    can run side by side.
    """
    tasks: list[Task[Any]] = [Task(_warm_up, "risk"), *(Task(fitting.fit, request) for request in requests)]
    for task in tasks:
        task.urgency = 0
    return tasks


def warm_up_tasks(slot: int) -> list[Task[bool]]:
    """Workers start at different steps, so that each finds the others' work in the compilation caches."""
    steps = ["risk", *MODELS]
    return [Task(_warm_up, step) for step in (steps if slot % 2 else reversed(steps))]


def execute(packed: bytes, listener: Listener) -> bytes:
    call = decode(packed, _Call)
    function = _FUNCTIONS[call.function]
    kinds = get_type_hints(function).values()
    return encode(function(*map(decode, call.arguments, kinds), listener=listener))
