"""A bank's losses without their cells, and the fits of the three models that stand beside the bank's."""

import math
from collections import Counter
from dataclasses import replace

from hagcore.inference.request import (
    FEWEST_LOSSES,
    MOST_LOSSES,
    FitRequest,
    requests_like,
)
from hagcore.losses.data import LossData
from hagcore.model.history import LossHistory
from hagcore.model.parameters import MODELS, ModelName
from hagcore.model.priors import paper_priors


def as_one_history(bank: LossHistory, losses: LossData | None) -> LossHistory:
    """At the threshold that most cells have: what the user gets by taking the cells away."""
    if losses is None:
        return replace(bank, cells={})
    thresholds = Counter(sorted(cell.threshold for cell in bank.cells.values()))
    for threshold, _ in thresholds.most_common():
        history = LossHistory.from_losses(
            losses.years[losses.used], losses.amounts[losses.used], threshold, bank.first_year, bank.exposure
        )
        if FEWEST_LOSSES <= history.amounts.size <= MOST_LOSSES:
            return history.with_smaller_from(max(losses.smaller_from.values()))
    return replace(bank, cells={})


def one_history_requests(history: LossHistory, bank: FitRequest) -> dict[ModelName, FitRequest]:
    """With the bank's priors, mechanisms and seed. A prior of the scale that the user set moves with the threshold."""
    scale = bank.priors["mu_sigma"]
    if scale != paper_priors(bank.history.threshold)["mu_sigma"]:
        mean, sd = scale.arguments
        moved = replace(scale, arguments=(mean + math.log(history.threshold / bank.history.threshold), sd))
        bank = replace(bank, priors=bank.priors | {"mu_sigma": moved})
    return requests_like(bank, history, MODELS)
