"""Rough estimates from the data, about which the Gaussian approximations are expanded.

They affect the sampler's speed, and not the posterior. They are rounded, so that any unit of money gives the same
draws.
"""

import math
from typing import NamedTuple

import numpy as np

from hagcore.arrays import Floats, Ints
from hagcore.inference.bank_likelihood import lasting_stress, log_untriggered
from hagcore.inference.cell_data import CellData, CellEstimates
from hagcore.model import gpd
from hagcore.model.history import LossHistory
from hagcore.model.law import per_exposure
from hagcore.model.pooling import POOLING, xi_logit
from hagcore.model.posterior import Posterior

_SCORING_STEPS = 8
_XI_GRID = 25
# Before a pilot run, the unknown stress is taken to add these SDs to a cell's estimated log rate and log scale.
_RATE_SD = 0.2
_SCALE_SD = 0.15
# One year's estimate is shrunk toward the cell's usual value, as by a prior with this precision.
_USUAL_INFORMATION = 4.0


class Tail(NamedTuple):
    """A rough fit of a cell's excesses, in units of its threshold."""

    log_scale: float
    xi: float


def _scaled_excesses(cell: LossHistory) -> Floats:
    return (cell.excesses / cell.threshold).astype(np.float32).astype(float)


def _scale_scores(excesses: Floats, year_index: Ints, log_scales: Floats, xi: float) -> Floats:
    """Return the derivative of each year's GPD log-likelihood with respect to its log scale."""
    scaled = xi * excesses * np.exp(-log_scales)[year_index]
    return np.bincount(year_index, (1 + 1 / xi) * scaled / (1 + scaled) - 1, log_scales.size).astype(float)


def _log_scales(excesses: Floats, year_index: Ints, years: int, usual: Tail) -> Floats:
    """Estimate each year's log scale by Fisher scoring, shrunk toward the cell's `usual` one."""
    information = np.bincount(year_index, minlength=years) / (1 + 2 * usual.xi) + _USUAL_INFORMATION
    logs = np.full(years, usual.log_scale)
    for _ in range(_SCORING_STEPS):
        scores = _scale_scores(excesses, year_index, logs, usual.xi) + _USUAL_INFORMATION * (usual.log_scale - logs)
        logs += np.clip(scores / information, -1, 1)
    return logs


def _rough_tail(excesses: Floats, bounds: tuple[float, float]) -> Tail:
    """Fit the GPD by penalised likelihood, over a grid of xi within the prior's bounds.

    The penalty is mild, and keeps xi away from the bounds.
    """
    low, high = bounds
    median = max(float(np.median(excesses)), 1e-30)
    fits = {}
    for place in (np.arange(_XI_GRID) + 0.5) / _XI_GRID:
        xi = low + (high - low) * place
        by_median = Tail(math.log(median * xi / (2**xi - 1)), xi)
        (log_scale,) = _log_scales(excesses, np.zeros(excesses.size, dtype=np.int64), 1, by_median)
        fit = gpd.log_density(excesses, math.exp(log_scale), xi).sum()
        fits[Tail(log_scale, xi)] = fit + math.log(place * (1 - place) ** 2)
    return max(fits, key=fits.__getitem__)


def rough_tails(history: LossHistory, pilot: Posterior | None, bounds: tuple[float, float]) -> list[Tail]:
    """Estimate each cell's log scale and xi: by a pilot run's posterior means, or else from the excesses.

    Without a pilot, a cell that has no tail loss takes the fit to all cells' excesses.
    """
    if pilot:
        return [
            Tail(fitted.flat_draws("mu_sigma").mean() - math.log(cell.threshold), fitted.flat_draws("xi").mean())
            for cell, fitted in zip(history.parts.values(), pilot.parts.values(), strict=True)
        ]
    excesses = [_scaled_excesses(cell) for cell in history.parts.values()]
    return [_rough_tail(each if each.size else np.concatenate(excesses), bounds) for each in excesses]


def cell_data(cell: LossHistory, bank: LossHistory, tail: Tail, centring: float) -> CellData:
    """Gather a cell's data, with a normal approximation to each year's likelihood.

    The expansion is about a shrunken estimate. About the year's own maximum it would be poor in a year with few losses.
    """
    counts = cell.counts.astype(float)
    # A year's expected count follows the whole bank's count in that year. A single history has only its exposure.
    busy = (bank.counts + 0.5) * per_exposure(cell.exposure, bank.exposure) if len(bank.parts) > 1 else cell.exposure
    usual_counts = np.where(cell.recorded, per_exposure((counts.sum() + 0.5) * busy, busy.sum()), 1.0)
    expected = (counts + _USUAL_INFORMATION) / (1 + _USUAL_INFORMATION / usual_counts)
    excesses = _scaled_excesses(cell)
    log_scales = _log_scales(excesses, cell.year_index, counts.size, tail)
    information = counts / (1 + 2 * tail.xi)
    # One scoring step from the point of expansion gives the peak of the normal approximation.
    steps = _scale_scores(excesses, cell.year_index, log_scales, tail.xi) / np.maximum(information, 1e-9)
    return CellData(
        counts=counts,
        exposure=cell.exposure,
        expected_count=expected,
        rate_information=centring * expected * cell.recorded,
        log_scale=(log_scales + steps + math.log1p(tail.xi)).round(3),
        scale_information=np.round(centring * information, 3),
        excesses=excesses,
    )


def _first_estimates(cell: LossHistory, tail: Tail, bounds: tuple[float, float], cells: int) -> CellEstimates:
    """Estimate a cell's parameters from its losses as if no year were stressed. alpha and beta_s get no information."""
    losses = cell.amounts.size
    if not cell.recorded.any():
        return CellEstimates(*np.zeros((2, len(POOLING))))
    log_scale, xi = tail
    low, high = bounds
    dxi_dlogit = (xi - low) * (high - xi) / (high - low)
    observed_and_information = {
        "mu_lambda": (
            math.log(cells * (losses + 0.5) / cell.exposure.sum()),
            1 / (1 / (losses + 0.5) + _RATE_SD**2),
        ),
        "mu_sigma": (log_scale + math.log1p(xi), losses / (1 + 2 * xi + losses * _SCALE_SD**2)),
        "xi": (xi_logit(xi, bounds), losses * (dxi_dlogit / (1 + xi)) ** 2),
    }
    return CellEstimates(*np.transpose([observed_and_information.get(name, (0.0, 0.0)) for name in POOLING]))


def _on_departure_scales(posterior: Posterior, threshold: float, bounds: tuple[float, float]) -> dict[str, Floats]:
    """Transform the draws of a bank's centres, or of a cell's parameters, to the scales on which departures add."""
    return {
        "mu_lambda": posterior.flat_draws("mu_lambda"),
        "alpha": np.log(posterior.flat_draws("alpha")),
        "mu_sigma": posterior.flat_draws("mu_sigma") - math.log(threshold),
        "beta_s": np.log(posterior.flat_draws("beta_s")),
        "xi": xi_logit(posterior.flat_draws("xi"), bounds),
    }


def _sampled_offsets(pilot: Posterior) -> dict[str, Floats]:
    """Return, for each draw, the sampled centres of the log rate and log scale less their natural values."""
    assert pilot.stress is not None
    years = pilot.stress.shape[-1]
    shocks = pilot.stress.reshape(-1, years)
    untriggered = log_untriggered.py_func(pilot.flat_draws("eta"), pilot.flat_draws("kappa"), years)[0]
    lasting = lasting_stress.py_func(pilot.flat_draws("phi"), shocks[:, 0], shocks[:, 1:].sum(axis=1), years)[0]
    correlation = np.cos(np.pi / 2 / pilot.flat_draws("theta_bank"))
    return {
        "mu_lambda": pilot.flat_draws("alpha") * correlation * lasting - untriggered,
        "mu_sigma": np.log1p(pilot.flat_draws("xi")),
    }


def _pilots_estimates(pilot: Posterior, history: LossHistory, bounds: tuple[float, float]) -> list[CellEstimates]:
    """Estimate each cell's parameters from a pilot's posterior, with the hierarchical prior divided out."""
    centres = _on_departure_scales(pilot, history.threshold, bounds)
    offsets = _sampled_offsets(pilot)
    found = []
    for cell, posterior in zip(history.cells.values(), pilot.cells.values(), strict=True):
        own = _on_departure_scales(posterior, cell.threshold, bounds)
        own["mu_lambda"] = own["mu_lambda"] + math.log(len(history.cells))
        pairs = [
            _likeliest_estimate(
                centres[name] + offsets.get(name, 0.0),
                pooling.unbounded(own[name] - centres[name]),
                pilot.flat_draws(pooling.spread) ** -2,
            )
            for name, pooling in POOLING.items()
        ]
        found.append(CellEstimates(*np.transpose(pairs)))
    return found


def _likeliest_estimate(centres: Floats, departures: Floats, precisions: Floats) -> tuple[float, float]:
    """Find the normal pseudo-observation that best explains a cell's draws. Return its value and its information.

    Each draw is modelled as coming from its own prior, Normal(centre, 1 / precision), times that one pseudo-likelihood.
    The best value has a closed form for each information on a grid.
    """
    values = centres + departures
    information = np.geomspace(0.3, 3000, 25)[:, None]
    total = precisions + information
    observed = ((values - precisions * centres / total).sum(axis=1) / (information / total).sum(axis=1))[:, None]
    fits = (np.log(total) - total * (values - (precisions * centres + information * observed) / total) ** 2).sum(axis=1)
    best = np.argmax(fits)
    return float(observed[best, 0]), float(information[best, 0])


def cell_estimates(
    history: LossHistory, tails: list[Tail], pilot: Posterior | None, bounds: tuple[float, float]
) -> list[CellEstimates]:
    """Estimate each cell's own parameters, from a pilot run if there is one. Only a bank's density reads the result."""
    if pilot and pilot.cells:
        return _pilots_estimates(pilot, history, bounds)
    cells = history.parts.values()
    return [_first_estimates(cell, tail, bounds, len(cells)) for cell, tail in zip(cells, tails, strict=True)]
