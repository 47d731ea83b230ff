"""Importance weights on posterior draws, and whether they can be trusted."""

import numpy as np
from scipy.special import softmax

from hagcore.arrays import Floats, Ints
from hagcore.inference.arviz_calls import smoothed_tail_shape

# Beyond this tail shape a weighted mean converges too slowly to use (Vehtari and others, 2024).
WORST_PARETO_K = 0.7


def effective_draws(log_weights: Floats) -> float:
    """Return Kish's effective sample size: the number of equally weighted draws that would be as precise."""
    return float(1 / (softmax(log_weights) ** 2).sum())


def pareto_k(log_weights: Floats) -> float:
    """Return the Pareto k diagnostic of the weights, from ArviZ's PSIS. Equal weights have no tail, and give 0."""
    return smoothed_tail_shape(log_weights) if np.ptp(log_weights) else 0.0


def resample(rng: np.random.Generator, log_weights: Floats, size: int) -> Ints:
    """Pick `size` row numbers in proportion to their weights, by systematic resampling."""
    edges = np.cumsum(softmax(log_weights))[:-1]
    return np.searchsorted(edges, (np.arange(size) + rng.random()) / size).astype(np.int64)
