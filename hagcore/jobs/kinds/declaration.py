"""What the declaration of a kind of step holds, and the register of those declarations."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any, TypeVar

from hagcore.jobs.steps import RunState, Stage, Step, Urgency
from hagcore.model.parameters import ModelName


class StepKind(ABC):
    """All that a run and its workers know about one kind of step.

    `name` is the `kind` of its steps. A worker calls `function` with the step's `arguments` and a listener.
    `stages` are those at which the run asks what is `due`. Kinds that share a stage go in the order of declaration.
    `field` is the field of `Analysis` that keeps the results, if they have one of their own.

    The defaults suit a result that has its own `model` and `settings`, and a field that is a tuple of such results.
    """

    name: str
    function: Callable[..., Any]
    urgency: Urgency
    stages: tuple[Stage, ...] = ()
    field: str | None = None

    def due(self, state: RunState, model: ModelName, stage: Stage) -> Iterable[Step]:
        """Give the steps that are wanted for this model and can start. The run skips any that has a result."""
        yield Step(self.name, model, state.shown)

    @abstractmethod
    def arguments(self, step: Step, state: RunState) -> tuple[object, ...]:
        """Give the function only what changes its result, so that a new reason finds the old result in the store."""

    def title(self, step: Step, state: RunState) -> str:
        """Name the step's job on screen."""
        return str(step)

    def labelled(self, step: Step, result: Any, state: RunState) -> Any:
        """Put into a fresh result what `arguments` left out, which by default is the experts' views and reasons."""
        if step.settings and step.settings.experts:
            return replace(result, settings=step.settings)
        return result

    def recorded(self, step: Step, result: Any, state: RunState) -> dict[Step, Any]:
        """Give the entries that a finished job adds to the run's results, or replaces there."""
        return {step: self.labelled(step, result, state)}

    def step_of(self, result: Any) -> Step:
        """Give the step that a kept result answers."""
        return Step(self.name, result.model, result.settings)

    def is_complete(self, result: Any) -> bool:
        """Say whether a kept result has all its parts. If it does not, its step is run again."""
        return True

    def from_field(self, kept: Any, state: RunState) -> dict[Step, Any]:
        """Turn the value of `field` into results by step."""
        return {self.step_of(result): result for result in kept}

    def to_field(self, state: RunState) -> Any:
        """Turn the run's results into the value of `field`."""
        return state.results_of(self.name)


class OnePerModel(StepKind):
    """A kind of step whose field is a dictionary with one result for each model."""

    def step_for(self, state: RunState, model: ModelName) -> Step:
        """Give the step whose result is kept for this model."""
        return Step(self.name, model)

    def due(self, state: RunState, model: ModelName, stage: Stage) -> Iterable[Step]:
        yield self.step_for(state, model)

    def from_field(self, kept: dict[ModelName, Any], state: RunState) -> dict[Step, Any]:
        return {self.step_for(state, model): result for model, result in kept.items()}

    def to_field(self, state: RunState) -> dict[ModelName, Any]:
        steps = (self.step_for(state, model) for model in state.start.requests)
        return {step.model: state.results[step] for step in steps if step in state.results}


KINDS: dict[str, StepKind] = {}

K = TypeVar("K", bound=StepKind)


def declared(kind: type[K]) -> type[K]:
    """Register a kind of step, so that runs queue it and workers may call its function."""
    if kind.name in KINDS:
        raise ValueError(f"Two kinds of step are named '{kind.name}'. Give {kind.__name__} a name of its own.")
    KINDS[kind.name] = kind()
    return kind
