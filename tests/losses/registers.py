"""Steady banks as tables, with cells that begin, stop or are collected from a floor."""

import numpy as np
import pandas as pd
from scipy import stats

YEARS = range(2015, 2025)
THRESHOLD = 100_000


def steady_register(rng, rates=(40, 30, 20), years=YEARS):
    """Cells A, B and so on, from a floor of 20,000. About a third of the losses pass `THRESHOLD`."""
    parts = []
    for name, rate in zip("ABCDEFGH", rates, strict=False):
        when = np.repeat(years, rng.poisson(rate * rng.lognormal(0, 0.15, len(years))))
        amounts = stats.genpareto.rvs(0.4, loc=20_000, scale=60_000, size=when.size, random_state=rng)
        parts.append(pd.DataFrame({"year": when, "loss": amounts.round(2), "kind": name}))
    return pd.concat(parts, ignore_index=True)


def without(register, cell, condition):
    return register[~((register.kind == cell) & condition)]


def thin_register():
    """150 losses in twelve years. As real ones are, they are far heavier in the middle than at the top."""
    rng = np.random.default_rng(0)
    return pd.DataFrame({"year": rng.integers(2012, 2024, 150), "Loss (EUR)": rng.lognormal(12, 2.5, 150).round()})
