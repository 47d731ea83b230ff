"""Experts' scenarios against a fit: how each compares with it, and the draws once those that inform are counted."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import softmax

from hagcore.arrays import Floats, Ints
from hagcore.inference.fitting import fit
from hagcore.inference.request import FitRequest
from hagcore.inference.weights import effective_draws
from hagcore.model.parameters import ModelName
from hagcore.progress import Listener, Progress, ignore_progress
from hagcore.risk.assess import draw_figures, value_at_risk
from hagcore.risk.experts import Expert
from hagcore.risk.inputs import NO_CHANGE, ForecastState, RiskSettings
from hagcore.risk.result import INTERVAL, Estimate
from hagcore.risk.single_losses import cells_meant, expected_losses_above
from hagcore.risk.year import Year, priced_year

WEIGHT_MULTIPLES = (0.0, 0.25, 0.5, 1.0, 2.0, 4.0)
# A tenth of the draws must stay effective, but within these bounds.
_FEWEST_EFFECTIVE = (100, 400)


@dataclass(frozen=True)
class ModelView:
    """The years between the data's losses above one amount: by the mean rate, and over 94% of the draws."""

    once_in_years: float
    low: float
    high: float

    def holds(self, years: float) -> bool:
        return self.low <= years <= self.high


@dataclass(frozen=True)
class Verdicts:
    """For one scenario. The views are None where its amounts lie below a threshold.

    `conflicts` says that it informs, and that too few of the data's draws agree with it to be reweighted.
    """

    typical: ModelView | None
    severe: ModelView | None
    conflicts: bool


@dataclass(frozen=True, eq=False)
class Refit:
    """The draws of a fit with the views in its density, and each way in which it has not converged."""

    state: ForecastState
    problems: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class ExpertReweighting:
    """`verdicts` go with `experts`. `rows` picks the informed draws, and is None if nothing informs them that way.

    Where a view conflicts with the data, all views count through a `refit`. An earlier release `left_out` that view.
    """

    model: ModelName
    experts: tuple[Expert, ...]
    verdicts: tuple[Verdicts, ...]
    rows: Ints | None
    effective_draws: float
    refit: Refit | None = None
    left_out: bool = False

    @property
    def awaits_refit(self) -> bool:
        return any(each.conflicts for each in self.verdicts) and not (self.refit or self.left_out)

    def informed(self, state: ForecastState) -> ForecastState:
        return self.refit.state if self.refit else state if self.rows is None else state.select(self.rows)

    @property
    def in_force(self) -> list[Expert]:
        return [
            each
            for each, verdict in zip(self.experts, self.verdicts, strict=True)
            if each.changes_capital and not (verdict.conflicts and self.left_out)
        ]


def _rates(state: ForecastState, expert: Expert) -> Floats | None:
    if expert.typical_loss < max(each.threshold for each in cells_meant(state, expert.cell)):
        return None
    return expected_losses_above(state, (expert.typical_loss, expert.severe_loss), expert.cell)


def _usable(log_weights: Floats) -> bool:
    return effective_draws(log_weights) >= np.clip(log_weights.size / 10, *_FEWEST_EFFECTIVE)


def resampled(log_weights: Floats) -> Ints:
    """Systematically and in order, so that batches still follow the chains and equal weights change nothing."""
    return np.searchsorted(np.cumsum(softmax(log_weights))[:-1], (np.arange(log_weights.size) + 0.5) / log_weights.size)


def _view(both: Floats | None, column: int) -> ModelView | None:
    if both is None:
        return None
    rates = both[:, column]
    high, low = 1 / np.maximum(np.quantile(rates, INTERVAL), 1e-300)
    return ModelView(1 / max(float(rates.mean()), 1e-300), float(low), float(high))


def _terms(experts: Sequence[Expert], rates: Sequence[Floats | None]) -> dict[str, Floats]:
    """Each draw's log-likelihood under each informing view."""
    pairs = zip(experts, rates, strict=True)
    return {each.name: each.view.log_likelihood(own) for each, own in pairs if each.weight and own is not None}


def _total(terms: dict[str, Floats], draws: int) -> Floats:
    return np.sum([np.zeros(draws), *terms.values()], axis=0)


def reweight_by_experts(
    state: ForecastState, experts: tuple[Expert, ...], listener: Listener = ignore_progress
) -> ExpertReweighting:
    rates = []
    for done, expert in enumerate(experts):
        listener(Progress("reweighting", done, len(experts)))
        rates.append(_rates(state, expert))
    terms = _terms(experts, rates)
    total = _total(terms, state.draws)
    # Views that pass one by one and fail together all conflict.
    failing = [name for name, term in terms.items() if not _usable(term)] or list(terms)
    conflicts = [] if _usable(total) else failing
    verdicts = tuple(
        Verdicts(_view(own, 0), _view(own, 1), each.name in conflicts) for each, own in zip(experts, rates, strict=True)
    )
    rows = resampled(total) if terms and not conflicts else None
    return ExpertReweighting(state.model, experts, verdicts, rows, effective_draws(total))


def with_views(request: FitRequest, experts: Sequence[Expert]) -> FitRequest:
    return replace(request, views=tuple(each.view for each in experts if each.weight))


def refit(request: FitRequest, listener: Listener = ignore_progress) -> Refit:
    result = fit(request, listener)
    return Refit(ForecastState.fitted(result.posterior, request.history), tuple(result.problems))


@dataclass(frozen=True, eq=False)
class WeightPoint:
    """Predictive VaR, and the 94% range by draw, with every view's weight times `multiple`."""

    multiple: float
    var: Estimate
    low: Estimate
    high: Estimate


@dataclass(frozen=True, eq=False)
class Influence:
    """By level. `alone` is VaR with one view over VaR with none. Both lack what too few draws are left for."""

    model: ModelName
    settings: RiskSettings
    alone: dict[str, Estimate]
    points: tuple[WeightPoint, ...]


def influence(
    state: ForecastState, refitted: ForecastState | None, settings: RiskSettings, listener: Listener = ignore_progress
) -> Influence:
    """Each figure reweights the data's draws or the `refitted` ones, whichever leave more. Some may have neither."""
    views = [each for each in settings.experts if each.weight]
    quick = replace(settings, quick=True, method="conditional")
    starts = [
        (priced_year(each, quick, NO_CHANGE), _terms(views, [_rates(each, view) for view in views]), counted)
        for each, counted in ((state, 0.0), (refitted, 1.0))
        if each
    ]

    def informed(multiples: dict[str, float]) -> Year | None:
        options = [
            (_total({name: (multiples.get(name, 0.0) - counted) * terms[name] for name in terms}, year.draws), year)
            for year, terms, counted in starts
        ]
        log_weights, year = max(options, key=lambda option: effective_draws(option[0]))
        return year.select(resampled(log_weights)) if _usable(log_weights) else None

    names = list(starts[0][1])
    points = list[WeightPoint]()
    for done, multiple in enumerate(WEIGHT_MULTIPLES if names else ()):
        listener(Progress("varying the weight", done, len(WEIGHT_MULTIPLES)))
        if year := informed(dict.fromkeys(names, multiple)):
            by_draw = draw_figures(year, quick)
            points.append(WeightPoint(multiple, value_at_risk(year, quick), by_draw.low.var, by_draw.high.var))
    years = {name: informed({name: 1.0}) for name in names}
    alone = {name: value_at_risk(year, quick).over(points[0].var) for name, year in years.items() if year}
    return Influence(state.model, settings, alone, tuple(points))
