"""A bank's losses without their cells, and the fits of the three models that stand beside the bank's."""

import math
from collections import Counter
from dataclasses import asdict, replace

from hagcore.inference.request import (
    FEWEST_LOSSES,
    MOST_LOSSES,
    PAPER_SETTINGS,
    FitRequest,
    SamplerSettings,
    fit_requests,
    sampler_settings,
)
from hagcore.losses.data import LossData
from hagcore.model.history import LossHistory
from hagcore.model.parameters import BANK_MODEL, MODELS, ModelName
from hagcore.model.priors import paper_priors


def as_one_history(bank: LossHistory, losses: LossData | None) -> LossHistory:
    """At the threshold that most cells have: what the user gets by taking the cells away."""
    if losses is None:
        return replace(bank, cells={})
    recorded = bank.exposures[losses.years - bank.first_year, losses.cells] > 0
    thresholds = Counter(sorted(cell.threshold for cell in bank.cells.values()))
    for threshold, _ in thresholds.most_common():
        history = LossHistory.from_losses(
            losses.years[recorded], losses.amounts[recorded], threshold, bank.first_year, bank.exposure
        )
        if FEWEST_LOSSES <= history.amounts.size <= MOST_LOSSES:
            return history.with_smaller_from(max(losses.smaller_from.values()))
    return replace(bank, cells={})


def _sampler(bank: FitRequest) -> SamplerSettings | None:
    """A single history's defaults, with whatever the user changed of the bank's."""
    if bank.settings == PAPER_SETTINGS[BANK_MODEL]:
        return None
    usual = asdict(sampler_settings(bank.history))
    return SamplerSettings(**{name: value for name, value in asdict(bank.settings).items() if value != usual[name]})


def one_history_requests(history: LossHistory, bank: FitRequest) -> dict[ModelName, FitRequest]:
    """With the bank's priors, mechanisms and seed."""
    usual = paper_priors(bank.history.threshold)
    edits = {name: prior.arguments for name, prior in bank.priors.items() if usual.get(name, prior) != prior}
    if "mu_sigma" in edits:
        mean, sd = edits["mu_sigma"]
        edits["mu_sigma"] = mean + math.log(history.threshold / bank.history.threshold), sd
    return fit_requests(history, MODELS, edits, bank.mechanisms, _sampler(bank), bank.seed)
