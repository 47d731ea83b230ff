"""What the data taught: each parameter's posterior against its prior."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from hagcore.arrays import Floats
from hagcore.checks.verdict import Check, Verdict
from hagcore.formatting import listed
from hagcore.model.parameters import QUANTITIES
from hagcore.model.posterior import Posterior, density
from hagcore.model.priors import Prior, is_informative, sample_priors

# A posterior is mostly prior if it keeps half the prior's variance and moves by less than one prior SD.
LEAST_CONTRACTION = 0.5
LEAST_SHIFT = 1.0
_CONFLICT_TAIL = 0.001
_PRIOR_DRAWS = 20_000


@dataclass(frozen=True, eq=False)
class Learning:
    """One parameter: the share of prior variance that the data removed, and the mean's move in prior SDs.

    `conflict` is set where the posterior lies far out in the prior's tail. Each density goes with its grid.
    """

    parameter: str
    contraction: float
    shift: float
    conflict: bool
    prior_grid: Floats
    prior_density: Floats
    posterior_grid: Floats
    posterior_density: Floats

    @property
    def mostly_prior(self) -> bool:
        return self.contraction < LEAST_CONTRACTION and abs(self.shift) < LEAST_SHIFT


def free_parameters(posterior: Posterior) -> list[str]:
    """Those that were fitted and matter: not the pinned ones, nor kappa where nothing excites."""
    names = [name for name, draws in posterior.parameters.items() if np.ptp(draws) > 0]
    return [name for name in names if name != "kappa" or "eta" in names]


def influence_check(
    posterior: Posterior, priors: Mapping[str, Prior], rng: np.random.Generator
) -> tuple[Check, tuple[Learning, ...]]:
    """Leaning on a prior earns a caution.

    For xi, which sets capital, the check fails if the data contradict its prior, or leave it to the paper's vague one.
    """
    prior_draws = sample_priors(rng, posterior.model, priors, _PRIOR_DRAWS)
    lessons = tuple(
        _learning(name, prior_draws[name], posterior.flat_draws(name)) for name in free_parameters(posterior)
    )
    untaught = [lesson.parameter for lesson in lessons if lesson.mostly_prior]
    conflicts = [lesson.parameter for lesson in lessons if lesson.conflict]
    findings = [
        f"{words} {listed(in_words(name) for name in names)}{ending}"
        for words, names, ending in (
            ("say little about", untaught, ", so the prior mostly decides there"),
            ("contradict the prior of", conflicts, ""),
        )
        if names
    ]
    fails = "xi" in conflicts or ("xi" in untaught and not is_informative(priors))
    verdict: Verdict = "fail" if fails else "caution" if findings else "pass"
    detail = "; they ".join(findings) or f"outweigh the prior for all {len(lessons)} parameters"
    return Check("prior_influence", verdict, f"The data {detail}.", posterior.model), lessons


def in_words(parameter: str) -> str:
    """`persistence φ`, for the middle of a sentence."""
    return f"{QUANTITIES[parameter].words.lower()} {QUANTITIES[parameter].symbol}"


def _learning(name: str, prior: Floats, posterior: Floats) -> Learning:
    below = (prior < np.median(posterior)).mean()
    shift = float((posterior.mean() - prior.mean()) / prior.std())
    # A posterior at the edge of a half-normal is in the prior's first 0.1% too, but there the prior peaks.
    conflict = bool(min(below, 1 - below) < _CONFLICT_TAIL and abs(shift) > 2)
    contraction = float(1 - posterior.var() / prior.var())
    return Learning(name, contraction, shift, conflict, *density(prior), *density(posterior))
