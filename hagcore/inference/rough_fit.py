"""The rough estimates behind the changes of variables. Rounding them gives the same draws in any unit of money."""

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
# Before a pilot run, stress is taken to leave a cell's log rate and log scale open by about so much.
_RATE_SD = 0.2
_SCALE_SD = 0.15
# A rough figure for one year leans on the cell's usual one, as if that had this information.
_USUAL_INFORMATION = 4.0


class Tail(NamedTuple):
    """A rough fit of a cell's excesses, in units of its threshold."""

    log_scale: float
    xi: float


def _scaled_excesses(cell: LossHistory) -> Floats:
    return (cell.excesses / cell.threshold).astype(np.float32).astype(float)


def _scale_scores(excesses: Floats, year_index: Ints, log_scales: Floats, xi: float) -> Floats:
    """The slope of each year's log-likelihood by its log scale."""
    scaled = xi * excesses * np.exp(-log_scales)[year_index]
    return np.bincount(year_index, (1 + 1 / xi) * scaled / (1 + scaled) - 1, log_scales.size).astype(float)


def _log_scales(excesses: Floats, year_index: Ints, years: int, usual: Tail) -> Floats:
    """Each year's, by Fisher scoring, with a pull toward the usual one."""
    information = np.bincount(year_index, minlength=years) / (1 + 2 * usual.xi) + _USUAL_INFORMATION
    logs = np.full(years, usual.log_scale)
    for _ in range(_SCORING_STEPS):
        scores = _scale_scores(excesses, year_index, logs, usual.xi) + _USUAL_INFORMATION * (usual.log_scale - logs)
        logs += np.clip(scores / information, -1, 1)
    return logs


def _rough_tail(excesses: Floats, bounds: tuple[float, float]) -> Tail:
    """The likeliest xi on a grid within the prior's bounds, with a mild pull toward the middle."""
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
    """With no pilot, a cell that has no large loss takes the tail of all the others."""
    if pilot:
        return [
            Tail(fitted.flat_draws("mu_sigma").mean() - math.log(cell.threshold), fitted.flat_draws("xi").mean())
            for cell, fitted in zip(history.parts.values(), pilot.parts.values(), strict=True)
        ]
    excesses = [_scaled_excesses(cell) for cell in history.parts.values()]
    return [_rough_tail(each if each.size else np.concatenate(excesses), bounds) for each in excesses]


def cell_data(cell: LossHistory, bank: LossHistory, tail: Tail, centring: float) -> CellData:
    """Each year's likelihood is expanded about a rough fit. About its own peak, a thin year's would be far off."""
    counts = cell.counts.astype(float)
    # How busy each year was for the other cells too. A single history has only its exposure to go by.
    busy = (bank.counts + 0.5) * per_exposure(cell.exposure, bank.exposure) if len(bank.parts) > 1 else cell.exposure
    usual_counts = np.where(cell.recorded, per_exposure((counts.sum() + 0.5) * busy, busy.sum()), 1.0)
    expected = (counts + _USUAL_INFORMATION) / (1 + _USUAL_INFORMATION / usual_counts)
    excesses = _scaled_excesses(cell)
    log_scales = _log_scales(excesses, cell.year_index, counts.size, tail)
    information = counts / (1 + 2 * tail.xi)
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
    """From the cell's losses, as if no year were stressed. They say nothing of alpha and beta_s."""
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
    """The draws of a bank's centres or of a cell, on the scales to which departures are added."""
    return {
        "mu_lambda": posterior.flat_draws("mu_lambda"),
        "alpha": np.log(posterior.flat_draws("alpha")),
        "mu_sigma": posterior.flat_draws("mu_sigma") - math.log(threshold),
        "beta_s": np.log(posterior.flat_draws("beta_s")),
        "xi": xi_logit(posterior.flat_draws("xi"), bounds),
    }


def _sampled_offsets(pilot: Posterior) -> dict[str, Floats]:
    """What the sampler adds to the centres of the log rate and the log scale, in each draw."""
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
    """What each cell's own data say of its pooled parameters: a pilot's posterior, with the pooling taken out."""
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
    """The normal likelihood that, with each draw's own prior, best describes the draws."""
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
    """Only a bank's density reads them."""
    if pilot and pilot.cells:
        return _pilots_estimates(pilot, history, bounds)
    cells = history.parts.values()
    return [_first_estimates(cell, tail, bounds, len(cells)) for cell, tail in zip(cells, tails, strict=True)]
