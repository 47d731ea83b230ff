"""Simulated loss histories, with the true parameters and latent states behind them."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from hagcore.arrays import Floats
from hagcore.errors import InputError
from hagcore.model import gpd
from hagcore.model.cells import ALL_LOSSES, HasCells
from hagcore.model.history import MAX_CELLS, MAX_YEARS, LossHistory
from hagcore.model.law import Law
from hagcore.model.parameters import (
    BANK_MODEL,
    BANK_PARAMETERS,
    FULL_MODEL,
    MODEL_PARAMETERS,
    PAPER_PARAMETERS,
    PAPER_THRESHOLD,
    PAPER_YEARS,
    check_parameters,
    check_seed,
)
from hagcore.model.pooling import POOLING, cell_parameters
from hagcore.model.priors import paper_priors

MAX_EVENTS = 1_000_000
FIRST_YEAR = 2010
EVENT_TYPES = (
    *("Clients and products", "Employment practices", "Execution", "External fraud"),
    *("Internal fraud", "Physical assets", "Systems"),
)


@dataclass(frozen=True, eq=False)
class Simulation(HasCells):
    """A simulated history with its true latent states, one entry a year.

    A bank has `cells`. Its own stress and shocks all hold the bank's shock, its rates are the sums over its cells, and
    its scale is their mean.
    """

    parameters: dict[str, float]
    seed: int
    history: LossHistory
    stress: Floats
    frequency_shock: Floats
    severity_shock: Floats
    stress_rate: Floats
    excited_rate: Floats
    scale: Floats
    cells: dict[str, "Simulation"] = field(default_factory=dict)


class _Year(NamedTuple):
    """One simulated year. Every field but the bank's shock has one entry a cell."""

    bank_shock: Floats
    stress: Floats
    frequency_shock: Floats
    severity_shock: Floats
    stress_rate: Floats
    excited_rate: Floats
    scale: Floats
    excesses: list[Floats]


_TRUTH = _Year._fields[1:-1]


def simulate(
    parameters: Mapping[str, float] | None = None,
    *,
    threshold: float = PAPER_THRESHOLD,
    years: int = PAPER_YEARS,
    seed: int = 0,
    exposure: Sequence[float] | None = None,
    cells: int | None = None,
) -> Simulation:
    """Draw a loss history from the Hawkes-AR-Gumbel process, with the truth behind it.

    Args:
        parameters: Those that differ from the paper's. phi = 0, eta = 0 or theta = 1 switches a mechanism off.
        threshold: Every loss lies above this.
        years: The length of the history.
        seed: The same seed gives the same history.
        exposure: Each year's size of business, over that of the year ahead.
        cells: Makes it a bank of so many cells. A typical one has its share of the base rate, and each cell's own
            parameters are drawn about the given ones as the bank's priors say.

    Returns:
        The `history`, its `parameters`, and each year's true `stress`, shocks, rates and `scale`.

    Example:
        >>> simulate({"xi": 0.5}, years=10, seed=1).history.counts.size
        10
    """
    given = {**PAPER_PARAMETERS, **(BANK_PARAMETERS if cells is not None else {}), **(parameters or {})}
    values = check_parameters(
        FULL_MODEL, {name: given[name] for name in given if cells is None or name not in BANK_PARAMETERS}
    )
    if not 1 <= years <= MAX_YEARS:
        raise InputError(f"The history has {years} years. Choose from 1 to {MAX_YEARS}.")
    if not 0 < threshold < math.inf:
        raise InputError(f"The threshold is {threshold:g}. Set it above zero.")
    sizes = np.ones(years) if exposure is None else np.array(exposure, dtype=float)
    if sizes.shape != (years,) or not np.all((sizes > 0) & np.isfinite(sizes)):
        raise InputError(f"The exposure needs one value above zero for each of the {years} years. Give them in order.")
    truths = {ALL_LOSSES: values}
    if cells is not None:
        values = values | check_parameters(BANK_MODEL, {name: given[name] for name in MODEL_PARAMETERS[BANK_MODEL]})
        truths = _cell_truths(values, cells, threshold, check_seed(seed))
    by_cell = {name: [[truth[name] for truth in truths.values()]] for name in MODEL_PARAMETERS[FULL_MODEL]}
    law = Law.of({**by_cell, "theta_bank": values.get("theta_bank", 1.0)})
    drawn = list(_draw_years(law, check_seed(seed), sizes))
    parts = {name: _cell(drawn, index, truths[name], threshold, seed, sizes) for index, name in enumerate(truths)}
    return parts[ALL_LOSSES] if cells is None else _bank(drawn, parts, values, seed)


def _cell(
    years: list[_Year], index: int, values: dict[str, float], threshold: float, seed: int, exposure: Floats
) -> Simulation:
    truth: dict[str, Any] = {name: np.array([getattr(year, name)[index] for year in years]) for name in _TRUTH}
    excesses = [year.excesses[index] for year in years]
    amounts = np.maximum(threshold + np.concatenate(excesses), np.nextafter(threshold, math.inf))
    history = LossHistory(
        float(threshold), FIRST_YEAR, np.array(list(map(len, excesses)), dtype=np.int64), amounts, exposure
    )
    return Simulation(values, seed, history, **truth)


def _cell_truths(bank: dict[str, float], count: int, threshold: float, seed: int) -> dict[str, dict[str, float]]:
    """Each cell's parameters, drawn about the bank's centres."""
    if not 2 <= count <= MAX_CELLS:
        raise InputError(f"The bank has {count} cells. Choose from 2 to {MAX_CELLS}.")
    scores = np.random.default_rng([seed, 1]).standard_normal((count, len(POOLING))).T
    own = cell_parameters(bank, dict(zip(POOLING, scores, strict=True)), paper_priors(threshold)["xi"].arguments[2:])
    names = EVENT_TYPES[:count] if count <= len(EVENT_TYPES) else [f"Cell {n + 1:02}" for n in range(count)]
    return {
        name: {key: float(own[key][index]) if key in own else bank[key] for key in MODEL_PARAMETERS[FULL_MODEL]}
        for index, name in enumerate(names)
    }


def _bank(years: list[_Year], cells: dict[str, Simulation], values: dict[str, float], seed: int) -> Simulation:
    history = LossHistory.of_cells({name: cell.history for name, cell in cells.items()})
    shock = np.concatenate([year.bank_shock for year in years])
    rates = np.array([(year.stress_rate.sum(), year.excited_rate.sum(), year.scale.mean()) for year in years]).T
    return Simulation(values, seed, history, shock, shock, shock, rates[0], rates[1], rates[2], cells)


def _draw_years(law: Law, seed: int, exposures: Floats) -> Iterator[_Year]:
    from scipy.stats import poisson  # slow to import, and a loss file never needs it

    events = 0
    # Each year has its own random stream, so that changing one parameter does not reshuffle the later years.
    for stream, exposure in zip(np.random.default_rng(seed).spawn(exposures.size), exposures, strict=True):
        bank_shock, frequency_shock, severity_shock = (each[0, 0] for each in law.shocks(stream))
        cells = law[0]
        rate = cells.rate(frequency_shock, exposure)
        scale = np.exp(cells.log_scale(severity_shock))
        if events + rate.sum() > MAX_EVENTS:
            raise InputError(
                f"This process would make more than {MAX_EVENTS:,} losses. Lower the base rate (mu_lambda), "
                "the stress on frequency (alpha), the persistence (phi) or the number of years."
            )
        counts = poisson.ppf(stream.random(rate.size), rate).astype(np.int64)
        excesses = [
            np.sort(gpd.from_exponential(stream.standard_exponential(count), sigma, xi))
            for count, sigma, xi in zip(counts, scale, cells.xi, strict=True)
        ]
        rates = exposure * cells.stress_rate(frequency_shock), exposure * cells.excited_rate
        yield _Year(
            bank_shock, cells.next_stress(frequency_shock), frequency_shock, severity_shock, *rates, scale, excesses
        )
        law = law.advanced(frequency_shock, counts, exposure)
        events = events + counts.sum()
