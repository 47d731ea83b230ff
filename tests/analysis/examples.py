"""A register, its next year, and analyses of them that are not yet fitted."""

import numpy as np

from hagcore import read_losses
from hagcore.analysis.analysis import Analysis
from hagcore.analysis.source import Source
from hagcore.inference.request import SamplerSettings, fit_requests
from hagcore.model.parameters import MODELS, Mechanisms
from hagcore.risk.experts import Expert
from hagcore.risk.inputs import RiskSettings
from tests.losses.registers import THRESHOLD, steady_register

LATER = steady_register(np.random.default_rng(0))
REGISTER = LATER[LATER.year < 2024]
SIZES = {year: 1.05 ** (year - 2015) for year in range(2015, 2026)}
FLOOD = Expert("Flood", 25, 3e7, 9e7, "add")
BANK = {
    "cell_column": "kind",
    "exposure": SIZES,
    "inflation": 0.02,
    "cell_years": {"A": (2015, 2023), "B": (2017, None)},
    "smaller_from": 2016,
}


def analysis(
    register=REGISTER, threshold=THRESHOLD, own=None, priors=(), seed=0, settings=(), prior_set="paper", **reading
):
    losses = read_losses(register, **reading)
    history = losses.history(threshold, own)
    requests = fit_requests(history, MODELS, dict(priors), Mechanisms(), SamplerSettings(draws=900), seed, prior_set)
    return Analysis(Source(history, losses), requests, RiskSettings("next-year", seed=seed, **dict(settings)))
