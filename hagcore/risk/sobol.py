"""Scrambled Sobol points. The sequence is SciPy's, rebuilt here because `scipy.stats` is slow to import."""

from collections.abc import Iterator
from functools import lru_cache
from pathlib import Path

import numpy as np
import scipy

from hagcore.arrays import Floats, Ints

# Joe and Kuo's primitive polynomials and first direction numbers.
_SCIPYS_TABLE = Path(scipy.__file__).parent / "stats" / "_sobol_direction_numbers.npz"


def _direction_numbers(polynomial: int, first: list[int], count: int) -> list[int]:
    degree = polynomial.bit_length() - 1
    numbers = first[:degree] if degree else [1] * count
    while len(numbers) < count:
        following = numbers[-degree]
        for back in range(1, degree + 1):
            following ^= (polynomial >> (degree - back) & 1) * numbers[-back] << back
        numbers.append(following)
    return numbers[:count]


@lru_cache(maxsize=8)
def _directions(dimensions: int, depth: int) -> Ints:
    """Return the direction numbers as (dimension, bit), in units of 2^-depth."""
    with np.load(_SCIPYS_TABLE) as table:
        rows = zip(table["poly"][:dimensions].tolist(), table["vinit"][:dimensions].tolist(), strict=True)
    numbers = [_direction_numbers(polynomial, first, depth) for polynomial, first in rows]
    return np.array(numbers, dtype=np.int64) << np.arange(depth)[::-1]


def sobol_cells(dimensions: int, depth: int) -> Ints:
    """Return the first 2^depth Sobol points as (dimension, point), as integers in units of 2^-depth."""
    try:
        directions = _directions(dimensions, depth)
    except (OSError, KeyError):  # the table is no part of SciPy's interface
        from scipy.stats import qmc

        return np.ldexp(qmc.Sobol(dimensions, scramble=False).random_base2(depth).T, depth).astype(np.int64)
    cells = np.zeros((dimensions, 1), dtype=np.int64)
    for direction in directions.T:
        cells = np.hstack([cells, cells[:, ::-1] ^ direction[:, None]])
    return cells


def scrambled_nets(rng: np.random.Generator, batches: int, size: int, dimensions: int) -> Iterator[Floats]:
    """Yield `batches` independent scramblings of the Sobol net, each as (point, dimension).

    The scrambling is Owen's nested one. Unlike a linear scrambling, it gives errors that are close to normal.
    """
    depth = size.bit_length() - 1
    places = np.ascontiguousarray(sobol_cells(dimensions, depth).T + size * np.arange(dimensions))
    flips = [rng.integers(2, size=(batches, dimensions, 2**level), dtype=np.int32) for level in range(depth)]
    for batch in range(batches):
        targets = np.zeros(dimensions, dtype=np.int32)
        for of_level in flips:
            targets = np.repeat(2 * targets + of_level[batch].ravel(), 2)
            targets[1::2] ^= 1
        net = rng.random((size, dimensions))
        net += targets[places]
        net /= size
        yield np.clip(net, 1e-16, 1 - 1e-16, out=net)
