"""Which steps of a run are due, and in which order they are queued."""

from collections.abc import Iterator

from hagcore.jobs.kinds.declaration import KINDS
from hagcore.jobs.kinds.experts import views_are_in
from hagcore.jobs.kinds.figures import has_every_answer
from hagcore.jobs.kinds.fits import is_fitted
from hagcore.jobs.steps import RunState, Stage, Step
from hagcore.model.parameters import ModelName

# These come after the stages of every model, and wait for none of them.
_ONCE_A_RUN = (Stage.CHALLENGERS, Stage.TRUTH)


def due_steps(state: RunState) -> list[Step]:
    """Return each step that is wanted and whose inputs are ready. Some may already have a result."""
    models = reversed(state.start.requests)  # the richest leads, and takes longest
    turns = [(model, stage) for model in models for stage in _stages_reached(state, model)]
    turns += [(state.start.lead, stage) for stage in _ONCE_A_RUN]
    steps: list[Step] = []
    for model, stage in turns:
        for kind in KINDS.values():
            if stage in kind.stages:
                steps += kind.due(state, model, stage)
    return list(dict.fromkeys(steps))


def _stages_reached(state: RunState, model: ModelName) -> Iterator[Stage]:
    yield Stage.FIT
    if not is_fitted(state, model):
        return
    yield Stage.EXPERTS
    if not views_are_in(state, model):
        return
    yield Stage.ANSWER
    # The rest waits until every model has its figures, so as not to hold up the answer.
    if has_every_answer(state):
        yield from (stage for stage in Stage if stage.value > Stage.ANSWER.value and stage not in _ONCE_A_RUN)
