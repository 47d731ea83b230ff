"""The steps that take the experts' views into a model's draws, and measure what each view changes."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from hagcore.jobs.kinds.declaration import StepKind, declared
from hagcore.jobs.kinds.fits import draws_from_data
from hagcore.jobs.steps import RunState, Stage, Step, Urgency
from hagcore.model.parameters import ModelName
from hagcore.risk.experts import Expert
from hagcore.risk.inputs import ForecastState, RiskSettings
from hagcore.scenarios.experts import ExpertReweighting, Refit, influence, refit, reweight_by_experts, with_views


@declared
class ReweightingStep(StepKind):
    """Weigh a model's draws by how well they agree with the experts."""

    name = "experts"
    function = staticmethod(reweight_by_experts)
    urgency = Urgency.ANSWER
    stages = (Stage.EXPERTS,)
    field = "reweightings"

    def due(self, state: RunState, model: ModelName, stage: Stage) -> Iterable[Step]:
        if state.shown.experts:
            yield _reweighting_step(model, state.shown.experts)

    def arguments(self, step: Step, state: RunState) -> tuple[object, ...]:
        return draws_from_data(state, step.model), without_reasons(state.shown).experts

    def labelled(self, step: Step, result: ExpertReweighting, state: RunState) -> ExpertReweighting:
        assert step.settings is not None
        return replace(result, experts=step.settings.experts)

    def step_of(self, result: ExpertReweighting) -> Step:
        return _reweighting_step(result.model, result.experts)


@declared
class ExpertRefitStep(StepKind):
    """Fit a model again with the views, where one conflicts with the data. The result is kept in the reweighting."""

    name = "fit with the experts"
    function = staticmethod(refit)
    urgency = Urgency.USUAL
    stages = (Stage.EXPERTS,)

    def due(self, state: RunState, model: ModelName, stage: Stage) -> Iterable[Step]:
        reweighting = reweighting_of(state, model)
        if reweighting and reweighting.awaits_refit:
            yield Step(self.name, model, RiskSettings(experts=state.shown.experts))

    def arguments(self, step: Step, state: RunState) -> tuple[object, ...]:
        return (with_views(state.start.requests[step.model], without_reasons(state.shown).experts),)

    def recorded(self, step: Step, result: Refit, state: RunState) -> dict[Step, Any]:
        reweighting = replace(step, kind=ReweightingStep.name)
        if reweighting not in state.results:  # the experts have changed meanwhile
            return {}
        return {reweighting: replace(state.results[reweighting], refit=result)}


@declared
class InfluenceStep(StepKind):
    """Measure how far each expert's view moves the figures."""

    name = "influence"
    function = staticmethod(influence)
    urgency = Urgency.USUAL
    stages = (Stage.INFLUENCE,)
    field = "influences"

    def due(self, state: RunState, model: ModelName, stage: Stage) -> Iterable[Step]:
        if any(expert.weight for expert in state.shown.experts):
            yield Step(self.name, model, state.shown)

    def arguments(self, step: Step, state: RunState) -> tuple[object, ...]:
        reweighting = reweighting_of(state, step.model)
        refitted = reweighting.refit.state if reweighting and reweighting.refit else None
        return draws_from_data(state, step.model), refitted, without_reasons(state.shown)


def _reweighting_step(model: ModelName, experts: tuple[Expert, ...]) -> Step:
    return Step(ReweightingStep.name, model, RiskSettings(experts=experts))


def without_reasons(settings: RiskSettings) -> RiskSettings:
    return replace(settings, experts=tuple(map(Expert.without_reason, settings.experts)))


def reweighting_of(state: RunState, model: ModelName) -> ExpertReweighting | None:
    """Return the model's reweighting by the experts on show, if it is ready."""
    return state.results.get(_reweighting_step(model, state.shown.experts))


def views_are_in(state: RunState, model: ModelName) -> bool:
    """Say whether the model's draws have taken in every view on show."""
    if not state.shown.experts:
        return True
    reweighting = reweighting_of(state, model)
    return reweighting is not None and not reweighting.awaits_refit


def pricing_inputs(step: Step, state: RunState) -> tuple[ForecastState, RiskSettings]:
    """Return the draws as the step's experts inform them, and its settings with only the losses that experts add."""
    assert step.settings is not None
    draws = draws_from_data(state, step.model)
    if experts := step.settings.experts:
        draws = state.results[_reweighting_step(step.model, experts)].informed(draws)
    return draws, replace(step.settings, experts=step.settings.added)
