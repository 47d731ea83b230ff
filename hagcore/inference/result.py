"""A finished fit, as plain arrays and numbers."""

from dataclasses import dataclass, field

from hagcore.inference.request import SamplerSettings
from hagcore.model.parameters import MODEL_PARAMETERS, Mechanisms, ModelName
from hagcore.model.posterior import Posterior
from hagcore.model.priors import Prior

MAX_R_HAT = 1.01
MIN_BULK_ESS = 400
MAX_DIVERGENT_SHARE = 0.001
HDI_PROBABILITY = 0.94


def live_parameters(model: ModelName) -> list[str]:
    """Name the parameters whose traces are shown during sampling, and in the brief view afterwards."""
    preferred = ("mu_lambda", "mu_sigma", "xi", "theta_bank", "theta", "phi")
    return [name for name in preferred if name in MODEL_PARAMETERS[model]][:4]


@dataclass(frozen=True)
class ParameterSummary:
    mean: float
    sd: float
    hdi_low: float
    hdi_high: float
    r_hat: float
    ess_bulk: float
    ess_tail: float
    mcse_mean: float


@dataclass(frozen=True, eq=False)
class Fit:
    """A posterior with its convergence diagnostics, and the settings that produced it.

    `summary` covers the free parameters, with r and lambda_u where their mechanisms are on. A bank also has
    `cell_summaries` for each cell with a tail, and they count toward convergence.

    `settings` are those of the run that was kept, and `actions` says how they came to differ from the request. `priors`
    and `mechanisms` are stored so that the fit can be repeated with an expert's view.
    """

    posterior: Posterior
    summary: dict[str, ParameterSummary]
    divergences: int
    settings: SamplerSettings
    actions: tuple[str, ...]
    sampling_seconds: float
    cell_summaries: dict[str, dict[str, ParameterSummary]] = field(default_factory=dict)
    priors: dict[str, Prior] = field(default_factory=dict)
    mechanisms: Mechanisms = field(default_factory=Mechanisms)

    def _summaries(self) -> list[ParameterSummary]:
        return [each for table in (self.summary, *self.cell_summaries.values()) for each in table.values()]

    @property
    def worst_r_hat(self) -> float:
        return max(summary.r_hat for summary in self._summaries())

    @property
    def least_ess(self) -> float:
        return min(summary.ess_bulk for summary in self._summaries())

    @property
    def divergent_share(self) -> float:
        return self.divergences / (self.settings.chains * self.settings.draws)

    @property
    def problems(self) -> list[str]:
        """Each way in which the run misses the paper's rule, or has too many divergences."""
        tests = {
            f"R-hat reaches {self.worst_r_hat:.3f} (limit {MAX_R_HAT})": self.worst_r_hat < MAX_R_HAT,
            f"bulk ESS falls to {self.least_ess:.0f} (limit {MIN_BULK_ESS})": self.least_ess > MIN_BULK_ESS,
            f"{self.divergent_share:.2%} of draws diverged (limit {MAX_DIVERGENT_SHARE:.1%})": (
                self.divergent_share <= MAX_DIVERGENT_SHARE
            ),
        }
        return [problem for problem, passed in tests.items() if not passed]

    @property
    def converged(self) -> bool:
        return not self.problems
