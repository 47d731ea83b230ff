"""The distribution of one total, interpolated from its exceedance probabilities at some amounts."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from hagcore.arrays import Floats
from hagcore.risk.result import Estimate

_LEAST_CHANCE = 1e-30


@dataclass(frozen=True, eq=False)
class Spread:
    """The distribution of a total: its VaR by level, and the `chances` that it exceeds each of the rising `amounts`.

    `band` is the 94% credible interval of those probabilities, as (2, amount), if there are posterior draws.
    """

    var: Estimate
    amounts: Floats
    chances: Estimate
    band: Floats | None = None

    def chance_of(self, amount: float) -> tuple[float, float]:
        """Return the probability of exceeding `amount`, and its Monte Carlo error.

        Beyond the last of the `amounts` it is the probability at that one, which is an upper bound.
        """
        chance = _chance_at(self.amounts, self.chances.value, amount)
        relative = self.chances.error / np.maximum(self.chances.value, _LEAST_CHANCE)
        return chance, chance * float(np.interp(amount, self.amounts, relative))

    def band_of(self, amount: float) -> tuple[float, ...]:
        return tuple(_chance_at(self.amounts, each, amount) for each in (() if self.band is None else self.band))


def _unit(amounts: Floats) -> float:
    """Return the scale for interpolating in arcsinh(amount / scale), which is like a log but allows zero."""
    return float(amounts[amounts > 0].min(initial=max(amounts[-1], 1e-300))) / 100


def _cumulative_hazards(chances: Floats) -> Floats:
    return np.maximum.accumulate(-np.log(np.clip(chances, _LEAST_CHANCE, 1.0)))


def _curve_through(places: Floats, values: Floats) -> Any:
    from scipy.interpolate import PchipInterpolator  # slow to import

    return PchipInterpolator(places, values)


def _chance_at(amounts: Floats, chances: Floats, amount: float) -> float:
    places, first = np.unique(np.arcsinh(amounts / _unit(amounts)), return_index=True)
    place = np.clip(np.arcsinh(amount / _unit(amounts)), places[0], places[-1])
    return float(np.exp(-_curve_through(places, _cumulative_hazards(chances)[first])(place)))


def amounts_exceeded(amounts: Floats, chances: Floats, tails: Floats) -> tuple[Floats, Floats]:
    """Return the amount that is exceeded with each tail probability, and its derivative in -log(probability)."""
    unit = _unit(amounts)
    hazards, first = np.unique(_cumulative_hazards(chances), return_index=True)
    if hazards.size < 2:
        return np.full(tails.size, amounts[-1]), np.zeros(tails.size)
    curve = _curve_through(hazards, np.arcsinh(amounts[first] / unit))
    wanted = -np.log(tails)
    inside = np.clip(wanted, hazards[0], hazards[-1])
    slopes = curve(inside, 1)
    places = curve(inside) + slopes * np.maximum(wanted - inside, 0.0)
    return np.maximum(unit * np.sinh(places), 0.0), unit * np.cosh(places) * slopes


def spread_of(amounts: Floats, by_batch: Floats, levels: tuple[float, ...], band: Floats | None) -> Spread:
    """Build a distribution from `by_batch`, each batch's probability of exceeding each amount."""
    chances = Estimate.from_batches(by_batch)
    values, slopes = amounts_exceeded(amounts, chances.value, 1 - np.array(levels))
    relative = chances.departures / np.maximum(chances.value, _LEAST_CHANCE)
    departures = np.array([np.interp(values, amounts, each) for each in relative]) * slopes
    return Spread(Estimate(values, departures), amounts, chances, band)
