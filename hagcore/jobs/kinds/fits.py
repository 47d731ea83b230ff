"""The step that fits a model to the losses."""

from hagcore.inference.fitting import fit
from hagcore.inference.result import Fit
from hagcore.jobs.kinds.declaration import OnePerModel, declared
from hagcore.jobs.steps import RunState, Stage, Step, Urgency
from hagcore.model.parameters import ModelName
from hagcore.risk.inputs import ForecastState


@declared
class FitStep(OnePerModel):
    """Sample one model's posterior."""

    name = "fit"
    function = staticmethod(fit)
    urgency = Urgency.USUAL
    stages = (Stage.FIT,)
    field = "fits"

    def arguments(self, step: Step, state: RunState) -> tuple[object, ...]:
        return (state.start.requests[step.model],)


def is_fitted(state: RunState, model: ModelName) -> bool:
    return Step(FitStep.name, model) in state.results


def fit_of(state: RunState, model: ModelName) -> Fit:
    result: Fit = state.results[Step(FitStep.name, model)]
    return result


def draws_from_data(state: RunState, model: ModelName) -> ForecastState:
    """Return the model's draws for the year ahead, before any expert's view."""
    return ForecastState.fitted(fit_of(state, model).posterior, state.start.history)
