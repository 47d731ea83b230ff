"""Experts' scenarios against a fit: how each compares with it, and the draws once those that inform are counted."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import softmax

from hagcore.arrays import Floats, Ints
from hagcore.inference.weights import effective_draws
from hagcore.model.parameters import ModelName
from hagcore.progress import Listener, Progress, ignore_progress
from hagcore.risk.assess import draw_figures, pooled_figures
from hagcore.risk.experts import ABOVE_SEVERE, ABOVE_TYPICAL, Expert
from hagcore.risk.inputs import NO_CHANGE, Basis, RiskSettings
from hagcore.risk.result import INTERVAL, Estimate
from hagcore.risk.single_losses import cells_meant, expected_losses_above
from hagcore.risk.year import priced_year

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

    `conflicts` says that it should inform, and that too few draws agree with it for that.
    """

    typical: ModelView | None
    severe: ModelView | None
    conflicts: bool


@dataclass(frozen=True, eq=False)
class Weighing:
    """`verdicts` go with `experts`. `rows` picks the informed draws, and is None if nothing informs them."""

    model: ModelName
    experts: tuple[Expert, ...]
    verdicts: tuple[Verdicts, ...]
    rows: Ints | None
    effective_draws: float

    def informed(self, basis: Basis) -> Basis:
        return basis if self.rows is None else basis.select(self.rows)

    @property
    def in_force(self) -> list[Expert]:
        return [
            each
            for each, verdict in zip(self.experts, self.verdicts, strict=True)
            if each.changes_capital and not verdict.conflicts
        ]


def _rates(basis: Basis, expert: Expert) -> Floats | None:
    if expert.typical_loss < max(each.threshold for each in cells_meant(basis, expert.cell)):
        return None
    return expected_losses_above(basis, (expert.typical_loss, expert.severe_loss), expert.cell)


def log_likelihood(expert: Expert, rates: Floats) -> Floats:
    """That of so many years in which the scenario's losses came as often as it says. `rates` is (draw, 2)."""
    typical, severe = np.maximum(rates, 1e-300).T
    events = expert.weight / expert.once_in_years
    between = (ABOVE_TYPICAL - ABOVE_SEVERE) * events * np.log(np.maximum(typical - severe, 1e-300))
    return between + ABOVE_SEVERE * events * np.log(severe) - expert.weight * typical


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
    """The log-likelihood of each view that can be counted. If together they leave too few draws, none can."""
    terms = {
        each.name: log_likelihood(each, own)
        for each, own in zip(experts, rates, strict=True)
        if each.weight and own is not None
    }
    terms = {name: term for name, term in terms.items() if _usable(term)}
    return terms if terms and _usable(np.sum(list(terms.values()), axis=0)) else {}


def weigh_experts(basis: Basis, experts: tuple[Expert, ...], listener: Listener = ignore_progress) -> Weighing:
    rates = []
    for done, expert in enumerate(experts):
        listener(Progress("weighing", done, len(experts)))
        rates.append(_rates(basis, expert))
    terms = _terms(experts, rates)
    verdicts = tuple(
        Verdicts(_view(own, 0), _view(own, 1), each.weight > 0 and each.name not in terms)
        for each, own in zip(experts, rates, strict=True)
    )
    total = np.sum([np.zeros(basis.draws), *terms.values()], axis=0)
    return Weighing(basis.model, experts, verdicts, resampled(total) if terms else None, effective_draws(total))


@dataclass(frozen=True, eq=False)
class WeightPoint:
    """Predictive VaR, and the 94% range by draw, with every view's weight times `multiple`."""

    multiple: float
    var: Estimate
    low: Estimate
    high: Estimate


@dataclass(frozen=True, eq=False)
class Influence:
    """By level. `alone` is VaR with one view over VaR with none. `points` stop where too few draws are left."""

    model: ModelName
    settings: RiskSettings
    alone: dict[str, Estimate]
    points: tuple[WeightPoint, ...]


def influence(basis: Basis, settings: RiskSettings, listener: Listener = ignore_progress) -> Influence:
    views = [each for each in settings.experts if each.weight]
    quick = replace(settings, quick=True, method="conditional")
    terms = _terms(views, [_rates(basis, each) for each in views])
    year = priced_year(basis, quick, NO_CHANGE)
    total = np.sum([np.zeros(basis.draws), *terms.values()], axis=0)
    points = list[WeightPoint]()
    for multiple in WEIGHT_MULTIPLES if terms else ():
        listener(Progress("varying the weight", len(points), len(WEIGHT_MULTIPLES)))
        if _usable(multiple * total):
            informed = year.select(resampled(multiple * total))
            doubt = draw_figures(informed, quick)
            points.append(
                WeightPoint(multiple, pooled_figures(informed, quick).figures.var, doubt.low.var, doubt.high.var)
            )
    alone = {
        name: pooled_figures(year.select(resampled(term)), quick).figures.var.over(points[0].var)
        for name, term in terms.items()
    }
    return Influence(basis.model, settings, alone, tuple(points))
