"""Priors as data that can be printed, edited and saved."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal, get_args

import numpy as np

from hagcore.arrays import Floats
from hagcore.errors import InputError
from hagcore.model.parameters import (
    MAX_BRANCHING_RATIO,
    MODEL_PARAMETERS,
    PAPER_THRESHOLD,
    QUANTITIES,
    ModelName,
    branching_ratio,
    has_mechanisms,
)

PriorFamily = Literal["Normal", "HalfNormal", "1 + HalfNormal", "Beta", "TruncatedNormal"]
PriorSet = Literal["empirical", "paper"]

PRIOR_SETS: tuple[PriorSet, ...] = get_args(PriorSet)
PRIOR_SET_LABELS: dict[PriorSet, str] = {"empirical": "Empirical", "paper": "The paper's"}
PRIOR_SOURCES: dict[PriorSet, str] = {
    "empirical": (
        "The empirical priors of tail heaviness ξ and of the yearly effects α, β and βs follow what fits of real loss "
        "series show: public records of fires, disasters, penalties and legal payments, and single banks' and "
        "insurers' losses. They were chosen by forecasts of such series, so tests on those flatter them. The other "
        "priors are the paper's."
    ),
    "paper": (
        "The paper's priors are those of Ballesteros Gómez, Garrido-Merchán and Pérez-Velasco (2026). They are "
        "vague, and were set for a simulation with hundreds of tail losses. With few losses they overstate capital."
    ),
}

ARGUMENT_NAMES: dict[PriorFamily, tuple[str, ...]] = {
    "Normal": ("mean", "sd"),
    "HalfNormal": ("sd",),
    "1 + HalfNormal": ("sd",),
    "Beta": ("a", "b"),
    "TruncatedNormal": ("mean", "sd", "lower", "upper"),
}

# The upper bound on xi for a user who believes that the mean loss is finite. A bound of 1 would not do, since draws
# just below it have a huge mean.
XI_LIMIT = 0.95
# The mean and SD of the prior "banks". One SD either way spans the range seen in six banks, which leaves room for a
# bank unlike them.
BANKS_XI = (0.68, 0.18)
BANKS_XI_SOURCE = (
    "The prior of ξ stands for what banks have seen: 0.50 to 0.86 in six banks (de Fontnouvelle, Rosengren and "
    "Jordan, Implications of Alternative Operational Risk Modeling Techniques, 2007)."
)

# For each parameter, its prior's arguments or the name of a ready-made prior.
PriorEdits = Mapping[str, tuple[float, ...] | str]
# The name of a set of priors, or edits whose key "set" may name the one that they change.
PriorChoice = PriorSet | PriorEdits | None


@dataclass(frozen=True)
class Prior:
    """A family with its arguments, in the order of `ARGUMENT_NAMES`."""

    family: PriorFamily
    arguments: tuple[float, ...]

    def __str__(self) -> str:
        return f"{self.family}({', '.join(f'{argument:.4g}' for argument in self.arguments)})"

    def distribution(self) -> Any:
        """The frozen SciPy distribution."""
        from scipy import stats  # slow to import, and most pages never need it

        match self.family:
            case "Normal":
                return stats.norm(*self.arguments)
            case "HalfNormal":
                return stats.halfnorm(0, *self.arguments)
            case "1 + HalfNormal":
                return stats.halfnorm(1, *self.arguments)
            case "Beta":
                return stats.beta(*self.arguments)
            case "TruncatedNormal":
                mean, sd, lower, upper = self.arguments
                return stats.truncnorm((lower - mean) / sd, (upper - mean) / sd, mean, sd)


BANK_PRIORS = {
    "theta_bank": Prior("1 + HalfNormal", (1.5,)),
    "tau_lambda": Prior("HalfNormal", (1.5,)),
    **dict.fromkeys(("tau_alpha", "tau_sigma", "tau_beta", "tau_xi"), Prior("HalfNormal", (0.5,))),
}
# Where the empirical set differs from the paper's. docs/study.md has the evidence.
_EMPIRICAL = {
    "alpha": Prior("HalfNormal", (0.5,)),
    **dict.fromkeys(("beta", "beta_s"), Prior("HalfNormal", (0.4,))),
    "xi": Prior("TruncatedNormal", (0.7, 0.3, 0.01, 2.0)),
    **dict.fromkeys(("tau_alpha", "tau_beta"), Prior("HalfNormal", (0.2,))),
    "tau_xi": Prior("HalfNormal", (0.4,)),
}


def paper_priors(threshold: float) -> dict[str, Prior]:
    """The paper's table, with mu_sigma following the threshold so that the unit of money does not matter."""
    if not 0 < threshold < math.inf:
        raise InputError(f"The threshold is {threshold:g}. A fit needs one above zero: it sets the scale's prior.")
    return {
        "phi": Prior("Beta", (5.0, 2.0)),
        "mu_lambda": Prior("Normal", (3.0, 1.5)),
        "alpha": Prior("HalfNormal", (1.0,)),
        "eta": Prior("HalfNormal", (0.3,)),
        "kappa": Prior("HalfNormal", (1.0,)),
        "mu_sigma": Prior("Normal", (14.0 + math.log(threshold / PAPER_THRESHOLD), 2.0)),
        "beta": Prior("HalfNormal", (1.0,)),
        "beta_s": Prior("HalfNormal", (1.0,)),
        "xi": Prior("TruncatedNormal", (0.5, 0.5, 0.01, 2.0)),
        "theta": Prior("1 + HalfNormal", (1.5,)),
    }


def usual_priors(threshold: float, bank: bool, prior_set: PriorSet = "paper") -> dict[str, Prior]:
    """Return a set of priors with no edits.

    A bank's centres take the priors of a single history, and its `threshold` is the lowest of its cells'.
    """
    priors = paper_priors(threshold)
    if bank:
        priors = {name: prior for name, prior in priors.items() if name != "beta"} | BANK_PRIORS
    if prior_set == "empirical":
        priors = {name: _EMPIRICAL.get(name, prior) for name, prior in priors.items()}
    return priors


def edited_priors(
    threshold: float, edits: Mapping[str, tuple[float, ...]], bank: bool = False, prior_set: PriorSet = "paper"
) -> dict[str, Prior]:
    """A set of priors with other arguments for some parameters. Each keeps its family."""
    priors = usual_priors(threshold, bank, prior_set)
    for name, arguments in edits.items():
        if name not in priors:
            raise InputError(f"There is no prior for '{name}'. Choose from {', '.join(priors)}.")
        priors[name] = Prior(priors[name].family, tuple(float(argument) for argument in arguments))
        _check_prior(name, priors[name])
    return priors


def resolved(edits: PriorEdits) -> dict[str, tuple[float, ...]]:
    """Replace the name of a ready-made prior in the edits by its arguments."""
    bounds = paper_priors(PAPER_THRESHOLD)["xi"].arguments[2:]
    for name, given in edits.items():
        if isinstance(given, str) and (name, given) != ("xi", "banks"):
            raise InputError(f"There is no prior '{given}' for {name}. Give its numbers, or 'banks' for xi.")
    return {name: (*BANKS_XI, *bounds) if isinstance(given, str) else given for name, given in edits.items()}


def default_prior_set(simulated: bool) -> PriorSet:
    return "paper" if simulated else "empirical"


def set_and_edits(choice: PriorChoice, default: PriorSet) -> tuple[PriorSet, dict[str, tuple[float, ...]]]:
    """The set of priors that a Python caller chose, and their changes to it."""
    edits = {"set": choice} if isinstance(choice, str) else dict(choice or {})
    name = edits.pop("set", default)
    if name not in PRIOR_SETS:
        raise InputError(f"There is no set of priors '{name}'. Choose {' or '.join(PRIOR_SETS)}.")
    return name, resolved(edits)


def with_xi_limit(edits: Mapping[str, tuple[float, ...]], prior_set: PriorSet) -> dict[str, tuple[float, ...]]:
    """The same edits, with the prior of xi cut at `XI_LIMIT`."""
    *others, upper = edits.get("xi", usual_priors(PAPER_THRESHOLD, False, prior_set)["xi"].arguments)
    return {**edits, "xi": (*others, min(upper, XI_LIMIT))}


def is_informative(priors: Mapping[str, Prior]) -> bool:
    """Whether the prior of xi states a belief about the tail. The paper's is meant to leave it to the data."""
    return priors["xi"].arguments[:2] != paper_priors(PAPER_THRESHOLD)["xi"].arguments[:2]


def _check_prior(name: str, prior: Prior) -> None:
    names = ARGUMENT_NAMES[prior.family]
    if len(prior.arguments) != len(names) or not all(map(math.isfinite, prior.arguments)):
        raise InputError(f"The prior of {name} is {prior.family}({', '.join(names)}). Give a number for each.")
    given = dict(zip(names, prior.arguments, strict=True))
    for argument in ("sd", "a", "b"):
        if given.get(argument, 1.0) <= 0:
            raise InputError(f"In the prior of {name}, {argument} is {given[argument]:g}. Set it above zero.")
    highest = QUANTITIES[name].high
    if "lower" in given and not 0 < given["lower"] < given["upper"] <= highest:
        raise InputError(f"The prior of {name} needs 0 < lower < upper <= {highest:g}. Change its bounds.")


def sample_priors(
    rng: np.random.Generator, model: ModelName, priors: Mapping[str, Prior], size: int
) -> dict[str, Floats]:
    """Draws from the joint prior, which for `hag` excludes a branching ratio of 0.95 or more."""
    names = [name for name in MODEL_PARAMETERS[model] if name in priors]  # an earlier release's bank has fewer
    draws = {name: priors[name].distribution().rvs(size, random_state=rng) for name in names}
    if not has_mechanisms(model):
        return draws
    for _ in range(10_000):
        outside = branching_ratio(draws["eta"], draws["kappa"]) >= MAX_BRANCHING_RATIO
        if not outside.any():
            return draws
        for name in ("eta", "kappa"):
            draws[name][outside] = priors[name].distribution().rvs(outside.sum(), random_state=rng)
    raise InputError("The priors leave almost no room for a branching ratio below 0.95. Narrow the prior of eta.")
