"""The posterior of the body losses, those up to the threshold, given each posterior draw of the tail's stress.

This is a cut posterior: the body losses do not feed back into the tail's parameters. `model/smaller.py` has the model.
Elasticity, persistence and spread lie on a grid. The level has a flat prior, and is integrated out.

Each cell of a bank is fitted separately. The dependence between cells is then estimated from their one-step forecast
errors. Cells that moved together also have correlated parameter uncertainty, so the random numbers behind their draws
get the same correlation.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri, softmax

from hagcore.arrays import Floats, Ints
from hagcore.model.history import LossHistory, SmallerLosses
from hagcore.model.posterior import Posterior, evenly_spaced
from hagcore.model.smaller import SmallerLaw, correlated_score, count_given_any, noise_variance

_ELASTICITIES = np.linspace(0, 1, 5)
_PERSISTENCES = np.array([0, 0.3, 0.6, 0.8, 0.95])
# The year-to-year SD of the total, relative to its level, has a HalfNormal(0.5) prior. The model is of the total's cube
# root, whose relative SD is a third of that.
_SPREADS = np.geomspace(0.02, 2, 20) / 3
_SPREAD_SD = 0.5 / 3
_LOG_SPREAD_PRIOR = np.log(_SPREADS) - (_SPREADS / _SPREAD_SD) ** 2 / 2
_DRAWS_AT_ONCE = 2048
# The share of the cells' variance that comes from a common factor has a uniform prior on this grid.
_COMMON_SHARES = (np.arange(50) + 0.5) / 50
_DRAWS_FOR_INNOVATIONS = 256


class _CommonScores(NamedTuple):
    """For each draw, the normal scores that all cells share when they sample a grid point, a level and a last state.

    `share` is the part of the variance of a cell's own scores that comes from these.
    """

    grid: Floats
    level: Floats
    last: Floats
    share: Floats


class _Innovations(NamedTuple):
    """By year: a cell's standardised forecast error, and the share of its variance that is not Poisson noise."""

    errors: Floats
    shares: Floats


class _Eigenbasis(NamedTuple):
    """For one persistence, the basis in which the yearly observations are independent whatever the spread.

    `rotation` maps years to that basis. `ones` is the constant vector in it, and `with_last` the covariance with the
    last year's AR(1) state at a spread of 1. `precisions` is (spread, coordinate).
    """

    rotation: Floats
    ones: Floats
    with_last: Floats
    precisions: Floats


def _eigenbasis(persistence: float, years: np.ndarray, last_year: int, noise: Floats) -> _Eigenbasis:
    """Diagonalise the AR(1) covariance of the observed years and their Poisson noise together."""
    covariance = persistence ** np.abs(np.subtract.outer(years, years)) / (1 - persistence**2)
    sizes, axes = np.linalg.eigh(covariance / np.sqrt(np.outer(noise, noise)))
    rotation = axes / np.sqrt(noise)[:, None]
    with_last = persistence ** (last_year - years) / (1 - persistence**2)
    return _Eigenbasis(rotation, rotation.sum(axis=0), with_last @ rotation, 1 / (1 + np.outer(_SPREADS**2, sizes)))


def _log_posterior(roots: Floats, basis: _Eigenbasis) -> Floats:
    """Return the log posterior at one persistence, as (draw, elasticity, spread), with the level integrated out."""
    turned = roots @ basis.rotation
    # Generalised least squares: the level's precision, and the residual sum of squares at its estimate.
    information = basis.precisions @ basis.ones**2
    squares = turned**2 @ basis.precisions.T - ((turned * basis.ones) @ basis.precisions.T) ** 2 / information
    return (np.log(basis.precisions).sum(axis=1) - np.log(information) - squares) / 2 + _LOG_SPREAD_PRIOR


def fit_smaller(history: LossHistory, strains: Floats, rng: np.random.Generator) -> SmallerLaw | None:
    """Draw the body losses' parameters once for each row of `strains`, which is (draw, year).

    A year with no body loss says nothing of their size. A history with no body loss at all gives None.
    """
    return _fitted(_complete_years(history), strains, rng, _CommonScores(*np.zeros((4, len(strains)))))


def _complete_years(history: LossHistory) -> LossHistory:
    """Return the history with the years whose body losses are incomplete treated as not recorded."""
    if not (history.smaller and history.smaller.incomplete_years):
        return history
    old = history.smaller
    kept = np.arange(history.counts.size) >= old.incomplete_years
    smaller = SmallerLosses(old.counts * kept, old.totals * kept, old.squares * kept)
    return replace(history, exposure=history.exposure * kept, smaller=smaller if smaller.counts.any() else None)


def _fitted(
    history: LossHistory, strains: Floats, rng: np.random.Generator, common_scores: _CommonScores
) -> SmallerLaw | None:
    if history.smaller is None:
        return None
    blocks = np.array_split(np.arange(len(strains)), -(-len(strains) // _DRAWS_AT_ONCE))
    parts = [
        _draws(history, strains[rows], rng, _CommonScores(*(each[rows] for each in common_scores))) for rows in blocks
    ]
    return SmallerLaw(**{name: np.concatenate([vars(part)[name] for part in parts]) for name in vars(parts[0])})


def _noise(history: LossHistory, dispersion: float) -> Floats:
    """Return each year's variance of the cube root that comes from compound Poisson noise, at the usual count."""
    assert history.smaller is not None
    usual = history.smaller.counts.sum() * history.exposure / history.exposure.sum()
    return np.maximum(noise_variance(usual, dispersion), 1e-8)


def _grid_points(log_posterior: Floats, rng: np.random.Generator, common_scores: _CommonScores) -> list[Ints]:
    """Sample a grid point for each draw, and return the indices of its persistence, elasticity and spread."""
    # Dependent cells order the grid by spread first, so that a high common score means a wide spread in each cell.
    axes = [2, 0, 1] if common_scores.share.any() else [0, 1, 2]
    ordered = log_posterior.transpose(0, *(axis + 1 for axis in axes))
    flat = ordered.reshape(len(ordered), -1)
    mass = np.exp(flat - flat.max(axis=1, keepdims=True)).cumsum(axis=1)
    places = ndtr(correlated_score(ndtri(rng.random(len(flat))), common_scores.grid, common_scores.share))
    picks = np.unravel_index((mass < places[:, None] * mass[:, -1:]).sum(axis=1), ordered.shape[1:])
    return [picks[axes.index(axis)] for axis in range(3)]


def _draws(history: LossHistory, strains: Floats, rng: np.random.Generator, common_scores: _CommonScores) -> SmallerLaw:
    """Sample the grid point, then the level given that, then the last year's AR(1) state given both."""
    assert history.smaller is not None
    counts = history.smaller.counts
    totals = history.smaller.totals
    draws = np.arange(len(strains))
    size = totals.sum() / counts.sum()
    seen = np.flatnonzero(counts)
    dispersion = max(history.smaller.squares.sum() / size / totals.sum(), 1.0)
    weights = history.exposure * np.exp(_ELASTICITIES[:, None] * strains[:, None])
    rates = counts.sum() / weights.sum(axis=2)
    busy = count_given_any(rates[..., None] * weights[..., seen])
    roots = np.cbrt(totals[seen] / size / busy)
    noise = _noise(history, dispersion)[seen]
    bases = [_eigenbasis(each, seen, counts.size - 1, noise) for each in _PERSISTENCES]

    grid = np.stack([_log_posterior(roots - 1, basis) for basis in bases], axis=1)
    grid -= np.log(busy).sum(axis=2)[:, None, :, None] / 3  # the Jacobian of the cube root
    which, elasticity, spread = _grid_points(grid, rng, common_scores)

    level, last = np.empty((2, draws.size))
    for index, basis in enumerate(bases):
        rows = draws[which == index]
        turned = roots[rows, elasticity[rows]] @ basis.rotation
        precisions = basis.precisions[spread[rows]]
        information = precisions @ basis.ones**2
        variance = _SPREADS[spread[rows]] ** 2
        level_score, last_score = (
            correlated_score(rng.standard_normal(rows.size), factor[rows], common_scores.share[rows])
            for factor in (common_scores.level, common_scores.last)
        )
        level[rows] = (turned * precisions) @ basis.ones / information + level_score / np.sqrt(information)
        mean = variance * (((turned - level[rows, None] * basis.ones) * precisions) @ basis.with_last)
        left = variance / (1 - _PERSISTENCES[index] ** 2) - variance**2 * (precisions @ basis.with_last**2)
        last[rows] = mean + last_score * np.sqrt(np.maximum(left, 0.0))
    return SmallerLaw(
        log_count=np.log(rates[draws, elasticity]),
        elasticity=_ELASTICITIES[elasticity],
        size=np.full(draws.size, size),
        dispersion=np.full(draws.size, dispersion),
        level=level,
        persistence=_PERSISTENCES[which],
        spread=_SPREADS[spread],
        last=last,
        common=np.zeros(draws.size),
    )


def _innovations(cell: LossHistory, strains: Floats, rng: np.random.Generator) -> _Innovations:
    """Run a Kalman filter on a cell's body losses, averaged over a few draws. A year with none gets zeros."""
    strains = strains[evenly_spaced(len(strains), _DRAWS_FOR_INNOVATIONS)]
    law = fit_smaller(cell, strains, rng)
    assert law is not None and cell.smaller is not None
    noise = _noise(cell, law.dispersion[0])
    errors, shares = np.zeros((2, cell.counts.size))
    mean = np.zeros(len(strains))
    variance = law.spread**2 / (1 - law.persistence**2)
    for year, total in enumerate(cell.smaller.totals):
        if total:
            expected = cell.exposure[year] * np.exp(law.log_count + law.elasticity * strains[:, year])
            error = np.cbrt(total / law.size / count_given_any(expected)) - law.level - mean
            share = variance / (variance + noise[year])
            errors[year] = np.mean(error / np.sqrt(variance + noise[year]))
            shares[year] = share.mean()
            mean = mean + share * error
            variance = variance * (1 - share)
        mean = law.persistence * mean
        variance = law.persistence**2 * variance + law.spread**2
    # Averaging over draws shrinks the errors, so they are rescaled to a mean square of 1.
    return _Innovations(errors * np.sqrt(np.count_nonzero(shares) / max(float(errors @ errors), 1e-12)), shares)


def _common_share_chances(cells: Sequence[_Innovations]) -> Floats:
    """Return the posterior probability of each of `_COMMON_SHARES`, under a normal one-factor model of the errors."""
    errors, shares = np.swapaxes(cells, 0, 1)
    explained = _COMMON_SHARES[:, None, None] * shares
    # The factor is integrated out of each year: this is its posterior precision.
    information = 1 + (explained / (1 - explained)).sum(axis=1)
    weighted_sum = (np.sqrt(explained) * errors / (1 - explained)).sum(axis=1)
    apart = (errors**2 / (1 - explained) + np.log1p(-explained)).sum(axis=1)
    return softmax((weighted_sum**2 / information - np.log(information) - apart).sum(axis=1) / 2)


def fit_cells_smaller(
    cells: Mapping[str, LossHistory], strains: Callable[[str], Floats], rng: np.random.Generator
) -> dict[str, SmallerLaw | None]:
    """Fit each cell's body losses, and the share of their variance that is common to the cells.

    `strains` returns a cell's strains by its name, as (draw, year). A large bank's are too many to hold at once.
    """
    cells = {name: _complete_years(cell) for name, cell in cells.items()}
    if sum(bool(cell.smaller) for cell in cells.values()) < 2:
        return {name: fit_smaller(cell, strains(name), rng) for name, cell in cells.items()}
    innovations = {name: _innovations(cell, strains(name), rng) for name, cell in cells.items() if cell.smaller}
    draws = len(strains(next(iter(cells))))
    common = rng.choice(_COMMON_SHARES, draws, p=_common_share_chances(list(innovations.values())))
    grid, level, last = rng.standard_normal((3, draws))
    found: dict[str, SmallerLaw | None] = dict.fromkeys(cells)
    for name, innovation in innovations.items():
        share = innovation.shares.sum() / np.count_nonzero(innovation.shares)
        law = _fitted(cells[name], strains(name), rng, _CommonScores(grid, level, last, common * share))
        found[name] = law and replace(law, common=common)
    return found


def with_smaller(posterior: Posterior, history: LossHistory, seed: int) -> Posterior:
    """Return the posterior with draws of the body losses' parameters added to each cell."""
    years = history.counts.size
    rng = np.random.default_rng([seed, 1])
    parts = posterior.parts
    laws = fit_cells_smaller(history.parts, lambda name: parts[name].strains(years), rng)
    return posterior.with_parts({name: replace(parts[name], smaller=law) for name, law in laws.items()})
