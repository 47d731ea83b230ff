"""One replication of the paper's experiment, or of simulation-based calibration."""

from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from hagcore.checks.figures import RiskFigures
from hagcore.checks.uniformity import CELLS
from hagcore.errors import InputError
from hagcore.inference.fitting import fit
from hagcore.inference.request import FEWEST_LOSSES, FEWEST_YEARS, FitRequest, SamplerSettings
from hagcore.inference.result import Fit
from hagcore.model.parameters import (
    FULL_MODEL,
    MODELS,
    PAPER_PARAMETERS,
    PAPER_THRESHOLD,
    PAPER_YEARS,
    ModelName,
)
from hagcore.model.posterior import evenly_spaced
from hagcore.model.priors import Prior, paper_priors, sample_priors
from hagcore.model.process import Simulation, simulate
from hagcore.progress import Listener, Progress, ignore_progress
from hagcore.risk.assess import assess, pooled_sample
from hagcore.risk.inputs import NO_CHANGE, REPORT_LEVELS, ForecastState, RiskSettings
from hagcore.risk.year import priced_year

MOST_LOSSES = 5000
PASS_LEVELS = (0.99, 0.999)
_MOST_ATTEMPTS = 200


@dataclass(frozen=True)
class StudyDesign:
    """`paper` simulates from `parameters` and fits all models; `prior` draws them anew and fits `hag`."""

    mode: Literal["paper", "prior"] = "paper"
    parameters: dict[str, float] = field(default_factory=lambda: dict(PAPER_PARAMETERS))
    threshold: float = PAPER_THRESHOLD
    years: int = PAPER_YEARS
    seed: int = 0
    settings: SamplerSettings = field(default_factory=lambda: SamplerSettings(chains=2, draws=2000))

    def __post_init__(self) -> None:
        if self.years < FEWEST_YEARS:
            raise InputError(f"A fit needs at least {FEWEST_YEARS} years, and the study has {self.years}. Add years.")
        # The simulator names any parameter, threshold, length or seed that is impossible.
        simulate(self.parameters, threshold=self.threshold, years=self.years, seed=self.seed)

    @property
    def priors(self) -> dict[str, Prior]:
        return paper_priors(self.threshold)


@dataclass(frozen=True)
class Truth:
    """The figures at the true parameters, one entry for each of `REPORT_LEVELS`."""

    var: tuple[float, ...]
    cvar: tuple[float, ...]
    limited_cvar: tuple[float, ...]


@dataclass(frozen=True)
class Passes:
    """The true process's chance of passing a model's next-year VaR, for each of `PASS_LEVELS`."""

    predictive: tuple[float, ...]
    by_draw: tuple[float, ...]


@dataclass(frozen=True)
class Recovery:
    """A true value, its posterior mean and 94% HDI, and how many of 99 thinned draws lie below it."""

    truth: float
    mean: float
    low: float
    high: float
    rank: int


@dataclass(frozen=True)
class Replication:
    """`redrawn` counts the histories set aside first. Prior mode has no `truth` and no `risks`."""

    index: int
    losses: int
    redrawn: int
    estimates: dict[str, Recovery]
    converged: dict[ModelName, bool]
    divergences: dict[ModelName, int]
    truth: Truth | None
    risks: dict[ModelName, RiskFigures]
    passes: dict[ModelName, Passes]


def run_replication(design: StudyDesign, index: int, listener: Listener = ignore_progress) -> Replication:
    """The result depends on the design and the index alone, so a study can resume or grow."""
    rng = np.random.default_rng([design.seed, index])
    simulation, redrawn = _simulate(design, rng)
    history = simulation.history
    seed = int(rng.integers(2**31))
    paper = design.mode == "paper"
    models = MODELS if paper else MODELS[-1:]
    fits = {}
    risks = {}
    for done, model in enumerate(models):
        listener(Progress("replicating", done, len(models), model))
        fits[model] = fit(FitRequest(history, model, design.priors, settings=design.settings, seed=seed), listener)
        if paper:
            state = ForecastState.fitted(fits[model].posterior, history)
            risks[model] = RiskFigures.of(
                assess(state, RiskSettings(levels=REPORT_LEVELS, seed=seed), listener=listener)
            )
    hag = fits[FULL_MODEL]
    return Replication(
        index=index,
        losses=history.amounts.size,
        redrawn=redrawn,
        estimates={name: _estimate(hag, name, truth) for name, truth in simulation.parameters.items()},
        converged={model: each.converged for model, each in fits.items()},
        divergences={model: each.divergences for model, each in fits.items()},
        truth=_truth(simulation) if paper else None,
        risks=risks,
        passes=_passes(simulation, fits, seed),
    )


def _truth(simulation: Simulation) -> Truth:
    figures = assess(ForecastState.truth(simulation), RiskSettings(levels=REPORT_LEVELS)).pooled
    return Truth(*(tuple(each.value.tolist()) for each in (figures.var, figures.cvar, figures.limited_cvar)))


def _passes(simulation: Simulation, fits: dict[ModelName, Fit], seed: int) -> dict[ModelName, Passes]:
    """Each chance is computed from the true law, which says far more than one simulated next year would."""
    settings = RiskSettings("next-year", levels=PASS_LEVELS, seed=seed)
    found = {}
    truth = pooled_sample(
        priced_year(ForecastState.truth(simulation), settings, NO_CHANGE), replace(settings, quick=True)
    )
    for model, result in fits.items():
        risk = assess(ForecastState.fitted(result.posterior, simulation.history), settings)
        assert risk.by_draw is not None
        families = (risk.pooled.var.value, risk.by_draw.median.var.value)
        found[model] = Passes(*(tuple(truth.chance(var).at()[0] for var in family) for family in families))
    return found


def _estimate(result: Fit, name: str, truth: float) -> Recovery:
    draws = result.posterior.flat_draws(name)
    summary = result.summary[name]
    rank = int((draws[evenly_spaced(draws.size, CELLS - 1)] < truth).sum())
    return Recovery(truth, summary.mean, summary.hdi_low, summary.hdi_high, rank)


def _simulate(design: StudyDesign, rng: np.random.Generator) -> tuple[Simulation, int]:
    """Selection is on the data alone, which leaves each posterior, and so its calibration, as it was."""
    parameters = design.parameters
    prior_mode = design.mode == "prior"
    for redrawn in range(_MOST_ATTEMPTS):
        if prior_mode:
            drawn = sample_priors(rng, FULL_MODEL, design.priors, 1)
            parameters = {name: float(values[0]) for name, values in drawn.items()}
        seed = int(rng.integers(2**32))
        try:
            simulation = simulate(parameters, threshold=design.threshold, years=design.years, seed=seed)
        except InputError:  # the design is valid, so this history had too many losses to simulate
            continue
        losses = simulation.history.amounts.size
        if losses >= FEWEST_LOSSES and (losses <= MOST_LOSSES or not prior_mode):
            return simulation, redrawn
    raise InputError(
        f"This process almost never gives the {FEWEST_LOSSES} losses that a fit needs. "
        "Raise the base rate (mu_lambda) or the number of years."
    )
