"""An analysis: the data, what was asked of them, and every result so far."""

from dataclasses import dataclass, field, replace

from hagcore.checks.basel import BaselCapital, BaselInputs, basel_capital
from hagcore.checks.forecast import Forecasts
from hagcore.checks.review import ModelReview
from hagcore.inference.request import FitRequest, cautions
from hagcore.inference.result import Fit
from hagcore.jobs.environment import versions
from hagcore.losses.data import LossData
from hagcore.losses.tail_fit import fit_tail
from hagcore.losses.threshold import threshold_warnings
from hagcore.model.history import LossHistory
from hagcore.model.parameters import MODEL_LABELS, ModelName, model_name
from hagcore.model.process import Simulation
from hagcore.risk.headline import Headline, cap_warning, headline
from hagcore.risk.inputs import Basis, RiskSettings
from hagcore.risk.result import Risk


@dataclass(frozen=True, eq=False)
class Source:
    """Where a history came from: a file or a simulation, never both."""

    history: LossHistory
    losses: LossData | None = None
    simulation: Simulation | None = None

    @property
    def name(self) -> str:
        return self.losses.name if self.losses else "Simulated history"

    def threshold_warnings(self) -> list[str]:
        if not self.losses:
            return []
        return threshold_warnings(self.losses.amounts, self.history.threshold, fit_tail(self.history.excesses))

    def warnings(self) -> list[str]:
        """Everything about the data that could make the figures mislead."""
        return [*(self.losses.warnings if self.losses else ()), *self.threshold_warnings(), *cautions(self.history)]


@dataclass(frozen=True, eq=False)
class Analysis:
    """`settings` are the ones on show. `risks` may hold others too, and a simulation's true figures."""

    source: Source
    requests: dict[ModelName, FitRequest]
    settings: RiskSettings
    fits: dict[ModelName, Fit] = field(default_factory=dict)
    risks: tuple[Risk, ...] = ()
    reviews: dict[ModelName, ModelReview] = field(default_factory=dict)
    forecasts: dict[ModelName, Forecasts] = field(default_factory=dict)
    basel_inputs: BaselInputs | None = None
    versions: dict[str, str] = field(default_factory=versions)

    @property
    def history(self) -> LossHistory:
        return self.source.history

    @property
    def truth(self) -> Risk | None:
        return next((risk for risk in self.risks if not risk.by_draw and risk.settings == self.settings), None)

    def fitted_risks(self, settings: RiskSettings | None = None) -> dict[ModelName, Risk]:
        found = {
            risk.model: risk for risk in self.risks if risk.by_draw and risk.settings == (settings or self.settings)
        }
        return {model: found[model] for model in self.requests if model in found}

    def lifted_risks(self) -> dict[ModelName, Risk]:
        """The same figures with no rate cap, for the models in which it binds."""
        return self.fitted_risks(replace(self.settings, rate_cap=None)) if self.settings.rate_cap else {}

    def headline(self) -> Headline[ModelName]:
        return headline(self.fitted_risks())

    def basis(self, model: ModelName) -> Basis:
        return Basis.fitted(self.fits[model].posterior, self.history)

    def name(self, model: ModelName) -> str:
        return model_name(model, self.fits[model].converged)

    def basel(self) -> BaselCapital | None:
        if self.basel_inputs is None:
            return None
        losses = self.source.losses or self.history
        return basel_capital(self.basel_inputs, losses.annual_totals, float(losses.amounts.min()))

    def convergence_warnings(self) -> list[str]:
        return [
            f"The {MODEL_LABELS[model]} fit has not converged: {'; '.join(fit.problems)}. Do not set capital by it; "
            "fit again with more draws or another seed."
            for model, fit in self.fits.items()
            if not fit.converged
        ]

    def result_warnings(self, level: float) -> list[str]:
        """What must be read together with the figures at this level."""
        lifted = self.lifted_risks()
        caps = [cap_warning(risk, lifted.get(model), level) for model, risk in self.fitted_risks().items()]
        return [*self.convergence_warnings(), *filter(None, caps), *self.settings.cautions()]

    def all_warnings(self) -> list[str]:
        basel, results = self.basel(), self.result_warnings(self.settings.main_level)
        found = [self.headline().reason, *results, *self.source.warnings(), *(basel.warnings if basel else ())]
        return list(filter(None, found))
