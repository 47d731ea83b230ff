"""A register, its next year, and analyses of them that are not yet fitted."""

import numpy as np

from hagcore.api.analysing import built_from
from hagcore.risk.experts import Expert
from hagcore.spec.spec import Spec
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


def analysis(register=REGISTER, **arguments):
    """With the arguments of `analyse`."""
    return built_from(Spec(), register, {"threshold": THRESHOLD, "priors": "paper", "draws": 900} | arguments).analysis
