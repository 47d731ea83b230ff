"""Quantiles of a random sum of losses with any law, by FFT. The challengers have tails that the estimator does not."""

from collections.abc import Callable, Sequence

import numpy as np

from hagcore.arrays import Floats

# It takes a vector, and gives a row for each draw of the parameters.
Survival = Callable[[Floats], Floats]
# The generating function of the number of losses, averaged over those rows.
Counting = Callable[[np.ndarray], np.ndarray]

# Damping by so many e-folds over the grid keeps the tail from wrapping round.
_TILT = 14.0
_MOST_GRIDS = 60


def _steps_for(losses: float) -> int:
    """The width of a step adds to each loss's variance. This keeps the effect on a quantile near a thousandth."""
    return 2 ** int(np.clip(np.ceil(np.log2(1 + 96 * losses**0.75)), 10, 14))


def _chances_up_to(survival: Survival, counting: Counting, step: float, steps: int) -> Floats:
    """P(total <= (k + 1/2) step). A loss is shared between its two nearest points so that its mean is kept."""
    from scipy.integrate import cumulative_trapezoid  # slow to import

    edges = step * np.arange(steps + 1)
    points = np.union1d(edges, step * np.geomspace(1e-6, 32, 600))
    limited_means = cumulative_trapezoid(survival(points), points, initial=0)[:, np.searchsorted(points, edges)]
    masses = -np.diff(np.diff(limited_means) / step, prepend=1.0)
    tilt = np.exp(-_TILT * np.arange(steps) / steps)
    return np.cumsum(np.fft.irfft(counting(np.fft.rfft(masses * tilt))) / tilt)


def compound_quantiles(
    survival: Survival, counting: Counting, levels: Sequence[float], losses: float, guess: float
) -> Floats:
    """From the highest level down, each on a grid that has it between a sixth and a half of the way.

    `losses` is their expected number, and `guess` any amount of the right kind.
    """
    wanted = np.array(levels)
    found = np.where(wanted <= counting(np.zeros((1, 1)))[0], 0.0, np.nan)
    steps = _steps_for(losses)
    step = guess / steps
    for _ in range(_MOST_GRIDS):
        if not (missing := np.isnan(found)).any():
            break
        chances = np.maximum.accumulate(_chances_up_to(survival, counting, step, steps)[: steps // 2])
        places = np.interp(wanted, chances, np.arange(chances.size) + 0.5, right=np.inf)
        found = np.where(missing & (places >= steps / 6) & np.isfinite(places), places * step, found)
        highest = places[np.isnan(found)].max(initial=1.0)
        step *= 16.0 if np.isinf(highest) else max(highest, 1.0) / (0.45 * steps)
    return found
