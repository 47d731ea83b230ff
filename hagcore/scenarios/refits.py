"""A fit and its VaR in one go, for the many refits whose draws nobody needs."""

from dataclasses import dataclass, replace

from hagcore.inference.fitting import fit
from hagcore.inference.request import FitRequest, SamplerSettings, longest_chain, sampler_settings
from hagcore.model.history import LossHistory
from hagcore.progress import Listener, ignore_progress
from hagcore.risk.assess import value_at_risk
from hagcore.risk.inputs import NO_CHANGE, Basis, RiskSettings
from hagcore.risk.result import Estimate
from hagcore.risk.year import priced_year
from hagcore.scenarios.experts import refit, weigh_experts, with_views

_SHORT_DRAWS = 1000
# Short chains cannot meet the usual rule, and need not: their error is stated.
_HIGHEST_R_HAT = 1.05


@dataclass(frozen=True, eq=False)
class PricedFit:
    """Predictive VaR by level. Its error is that of the chains and the simulation together."""

    var: Estimate
    converged: bool


def short_sampler(history: LossHistory) -> SamplerSettings:
    draws = min(_SHORT_DRAWS, longest_chain(history, 2))
    return sampler_settings(history, chains=2, tune=min(400, draws), draws=draws, extend=False)


def priced_fit(request: FitRequest, settings: RiskSettings, listener: Listener = ignore_progress) -> PricedFit:
    """With the experts of the settings."""
    result = fit(request, listener)
    basis = Basis.fitted(result.posterior, request.history)
    views = tuple(each for each in settings.experts if each.weight)
    weighing = weigh_experts(basis, views, listener)
    if weighing.awaits_refit:
        weighing = replace(weighing, refit=refit(with_views(request, views), listener))
    year = priced_year(weighing.informed(basis), settings, NO_CHANGE)
    return PricedFit(value_at_risk(year, settings), result.worst_r_hat < _HIGHEST_R_HAT)
