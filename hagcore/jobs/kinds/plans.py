"""The step that projects the business plans."""

from collections.abc import Iterable

from hagcore.analysis.planning import independent_request
from hagcore.jobs.kinds.declaration import StepKind, declared
from hagcore.jobs.kinds.experts import pricing_inputs
from hagcore.jobs.steps import RunState, Stage, Step, Urgency
from hagcore.model.parameters import ModelName
from hagcore.scenarios.plan_projections import PlanProjections, project_plans


@declared
class PlansStep(StepKind):
    """Project the losses of every plan under the leading model."""

    name = "plans"
    function = staticmethod(project_plans)
    urgency = Urgency.USUAL
    stages = (Stage.PLANS,)
    field = "plan_projections"

    def due(self, state: RunState, model: ModelName, stage: Stage) -> Iterable[Step]:
        if state.start.planning and model == state.start.lead:
            yield Step(self.name, model, state.shown, planning=state.start.planning)

    def arguments(self, step: Step, state: RunState) -> tuple[object, ...]:
        assert step.planning is not None
        draws, _ = pricing_inputs(step, state)
        return draws, independent_request(state.start, step.planning), step.settings, step.planning

    def title(self, step: Step, state: RunState) -> str:
        return "Plans"

    def step_of(self, result: PlanProjections) -> Step:
        return Step(self.name, result.model, result.settings, planning=result.planning)
