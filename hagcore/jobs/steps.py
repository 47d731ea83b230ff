"""What an analysis still needs, given the results so far."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from hagcore.analysis.analysis import Analysis, tail_settings
from hagcore.analysis.one_history import one_history_requests
from hagcore.analysis.planning import independent_request
from hagcore.analysis.variants import Kind, Variant
from hagcore.checks.challenge import challenge
from hagcore.checks.forecast import forecast_years
from hagcore.checks.one_history import OneHistoryRisk
from hagcore.checks.review import review_model
from hagcore.errors import InputError
from hagcore.inference.fitting import fit
from hagcore.inference.request import FitRequest, requests_like
from hagcore.jobs.tasks import Task
from hagcore.model.cells import ALL_LOSSES
from hagcore.model.history import LossHistory
from hagcore.model.parameters import BANK_MODEL, FULL_MODEL, MODEL_LABELS, ModelName
from hagcore.risk.assess import assess
from hagcore.risk.bank import assess_cells
from hagcore.risk.experts import Expert
from hagcore.risk.inputs import NO_CHANGE, ForecastState, RiskSettings
from hagcore.risk.plan import Planning
from hagcore.scenarios.expert_table import checked_experts
from hagcore.scenarios.experts import influence, refit, reweight_by_experts, with_views
from hagcore.scenarios.loss_effects import PastLosses, loss_effects
from hagcore.scenarios.plan_projections import project_plans
from hagcore.scenarios.refits import fitted_draws, priced_draws, shortened

# A cap that binds more rarely than this changes no figure, so there is nothing to lift.
_NEGLIGIBLE_CAP_SHARE = 1e-9
_OF_NO_MODEL = {
    "truth": "True figures",
    "challengers": "Challengers",
    "plans": "Plans",
    "loss effects": "Effects of the largest losses",
}
VARIANT_FIT = "variant fit"
VARIANT_FIGURES = "variant figures"
REFIT = "fit with the experts"
ONE_HISTORY_FIT = "fit as one history"
ONE_HISTORY_FIGURES = "figures as one history"


@dataclass(frozen=True)
class Step:
    kind: str
    model: ModelName
    settings: RiskSettings | None = None
    variant: Kind | None = None
    planning: Planning | None = None

    def __str__(self) -> str:
        if self.variant:
            return f"Refit {'at a' if self.variant.endswith('threshold') else 'without the'} {self.variant}"
        return _OF_NO_MODEL.get(self.kind) or f"{MODEL_LABELS[self.model]} {self.kind}"


CHALLENGERS = Step("challengers", FULL_MODEL)


# A task is built only if it is needed, since that takes time.
Wanted = Iterator[tuple[Step, Callable[[], Task[Any]]]]


def reweighting_step(model: ModelName, experts: tuple[Expert, ...]) -> Step:
    return Step("experts", model, RiskSettings(experts=experts))


def labelled(step: Step, result: Any, results: Mapping[Step, Any], start: Analysis) -> Any:
    """A task is given only what changes its result, so a new reason or comparison finds the old one in the store."""
    if step.variant and step.settings:
        return Variant(
            step.variant, start.source.other_histories[step.variant].label, step.model, step.settings, result
        )
    if step.kind == ONE_HISTORY_FIGURES:
        fitted = results[Step(ONE_HISTORY_FIT, step.model)]
        return OneHistoryRisk(result, fitted.converged, fitted.summary["xi"].mean)
    if not (step.settings and step.settings.experts):
        return result
    return replace(
        result, **{"experts": step.settings.experts} if step.kind == "experts" else {"settings": step.settings}
    )


def _short_request(request: FitRequest, history: LossHistory, settings: RiskSettings) -> FitRequest | None:
    """None if the experts or the largest possible loss make no sense with that history."""
    try:
        checked_experts(map(vars, settings.experts), history)
        settings.check_for(history)
        (own,) = requests_like(request, history, [FULL_MODEL if history.cells else request.model]).values()
    except InputError:
        return None
    return shortened(own)


@dataclass(frozen=True)
class Wants:
    """What is asked for beyond the answer. `cells_of_data` is each cell alone with no expert, which only JSON has."""

    review: bool = False
    one_history: bool = True
    cells_of_data: bool = False


@dataclass(frozen=True)
class Plan:
    """The first of `settings` is on show."""

    start: Analysis
    settings: tuple[RiskSettings, ...]
    wants: Wants
    results: Mapping[Step, Any]

    def steps(self) -> Wanted:
        """Every step whose inputs are ready."""
        for model, request in reversed(self.start.requests.items()):  # the richest leads, and takes longest
            yield Step("fit", model), lambda request=request: Task(fit, request)  # type: ignore[misc]
            if Step("fit", model) in self.results:
                yield from self._after_fit(model)
        if self.wants.review and any(step.kind == "figures" for step in self.results):
            yield CHALLENGERS, lambda: Task(challenge, self.start.source.one_history)
        if simulation := self.start.source.simulation:
            plain = self.settings[0].data_only
            model = BANK_MODEL if simulation.cells else FULL_MODEL
            yield Step("truth", model, plain), lambda: Task(assess, ForecastState.truth(simulation), plain, NO_CHANGE)

    def _after_fit(self, model: ModelName) -> Wanted:
        request = self.start.requests[model]
        shown = self.settings[0]
        bare = tuple(map(Expert.without_reason, shown.experts))
        if bare:
            yield reweighting_step(model, shown.experts), lambda: Task(reweight_by_experts, self._state(model), bare)
            if not (reweighting := self.results.get(reweighting_step(model, shown.experts))):
                return
            if reweighting.awaits_refit:
                yield (
                    Step(REFIT, model, RiskSettings(experts=shown.experts)),
                    lambda: Task(refit, with_views(request, bare)),
                )
                return
        yield from self._in_full(model, shown)
        # The rest waits until every model has its figures, so as not to hold up the answer.
        if any(Step("figures", each, shown) not in self.results for each in self.start.requests):
            return
        if (planning := self.start.planning) and model == self.start.lead:
            yield Step("plans", model, shown, planning=planning), lambda: self._projected(model, planning)
        yield from self._figures(model, shown.data_only)
        if self.wants.cells_of_data:
            yield from self._cells(model, shown.data_only)
        yield from self._in_full(model, tail_settings(shown, request.history))
        if self.wants.one_history and (history := self.start.one_history):
            yield from self._as_one_history(history, shown.data_only)
        if any(expert.weight for expert in bare):
            yield (
                Step("influence", model, shown),
                lambda: self._influence(model, replace(shown, experts=bare)),
            )
        for other in self.settings[1:]:
            yield from self._figures(model, other)
        if self.wants.review and (risk := self.results.get(Step("figures", model, shown.data_only))):
            result = self.results[Step("fit", model)]
            yield Step("checks", model, shown.data_only), lambda: Task(review_model, request, result, risk)
        if self.wants.review:
            yield Step("backtest", model), lambda: Task(forecast_years, request, self.start.source.last_share)
        if self.wants.review and model == self.start.lead and not self.start.has_earlier_priors:
            effects = dict(self._loss_effects(model, shown))
            yield from effects.items()
            # Reweighting is the more precise, so the largest loss has a refit only where that fails.
            reweighted = any(step not in self.results or self.results[step].has_the_largest for step in effects)
            yield from self._variants(request, shown, "largest loss" if reweighted else None)

    def _projected(self, model: ModelName, planning: Planning) -> Task[Any]:
        shown = self.settings[0]
        beside = independent_request(self.start, planning)
        return Task(project_plans, self._state(model, shown.experts), beside, shown, planning)

    def _variants(self, request: FitRequest, shown: RiskSettings, unwanted: Kind | None) -> Wanted:
        """A saved analysis keeps their figures and not their draws, so a fit is made only for figures it lacks."""
        bare = replace(shown, experts=tuple(map(Expert.without_reason, shown.experts)), quick=True)
        for kind, other in self.start.source.other_histories.items():
            figures = Step(VARIANT_FIGURES, request.model, shown, kind)
            fitting = Step(VARIANT_FIT, request.model, None, kind)
            is_due = kind != unwanted and figures not in self.results
            if not (is_due and (own := _short_request(request, other.history, shown))):
                continue
            if draws := self.results.get(fitting):
                yield figures, partial(Task, priced_draws, draws, own, bare)
            else:
                yield fitting, partial(Task, fitted_draws, own)

    def _loss_effects(self, model: ModelName, shown: RiskSettings) -> Wanted:
        """A fit with a view keeps too little to be reweighted."""
        source = self.start.source
        reweighting = self.results.get(reweighting_step(model, shown.experts))
        if not source.losses or (reweighting and reweighting.refit):
            return
        years = source.losses.years

        def task() -> Task[Any]:
            cells = self.results[Step("fit", model)].posterior.parts
            losses = tuple((each.loss.cell or ALL_LOSSES, years[each.row], each.amount) for each in source.largest)
            names = dict.fromkeys(name for name, *_ in losses)
            past = PastLosses(
                losses, {name: cells[name] for name in names}, {name: source.history.parts[name] for name in names}
            )
            return Task(loss_effects, *self._priced(model, shown), past, reweighting.rows if reweighting else None)

        yield Step("loss effects", model, shown), task

    def _influence(self, model: ModelName, settings: RiskSettings) -> Task[Any]:
        reweighting = self.results[reweighting_step(model, self.settings[0].experts)]
        return Task(influence, self._state(model), reweighting.refit and reweighting.refit.state, settings)

    def _as_one_history(self, history: LossHistory, settings: RiskSettings) -> Wanted:
        """A saved analysis keeps these figures and not their draws, so a fit is made only for figures it lacks."""
        for model, request in reversed(one_history_requests(history, self.start.requests[BANK_MODEL]).items()):
            figures = Step(ONE_HISTORY_FIGURES, model, settings)
            if fitted := self.results.get(Step(ONE_HISTORY_FIT, model)):
                state = ForecastState.fitted(fitted.posterior, history)
                yield figures, partial(Task, assess, state, settings, NO_CHANGE)
            elif figures not in self.results:
                yield Step(ONE_HISTORY_FIT, model), partial(Task, fit, request)

    def _state(self, model: ModelName, experts: tuple[Expert, ...] = ()) -> ForecastState:
        state = ForecastState.fitted(self.results[Step("fit", model)].posterior, self.start.history)
        return self.results[reweighting_step(model, experts)].informed(state) if experts else state

    def _figures(self, model: ModelName, settings: RiskSettings) -> Wanted:
        yield Step("figures", model, settings), lambda: Task(assess, *self._priced(model, settings), NO_CHANGE)

    def _priced(self, model: ModelName, settings: RiskSettings) -> tuple[ForecastState, RiskSettings]:
        return self._state(model, settings.experts), replace(settings, experts=settings.added)

    def _in_full(self, model: ModelName, settings: RiskSettings) -> Wanted:
        """With the cap lifted where it binds, and for a bank with its cells."""
        yield from self._figures(model, settings)
        capped = self.results.get(Step("figures", model, settings))
        if capped and capped.cap_share > _NEGLIGIBLE_CAP_SHARE and settings.method == "conditional":
            yield from self._figures(model, replace(settings, rate_cap=None))
        yield from self._cells(model, settings)

    def _cells(self, model: ModelName, settings: RiskSettings) -> Wanted:
        if self.start.history.cells:
            yield Step("cells", model, settings), lambda: Task(assess_cells, *self._priced(model, settings))
