"""The Sobol sequence in three dimensions. SciPy has it too, but importing `scipy.stats` costs every command 0.5 s."""

from collections.abc import Iterator
from itertools import count

import numpy as np

from brachyplan.model.arrays import Floats

_BITS = 32


def sobol_batches(batch_bits: int, rng: np.random.Generator | None) -> Iterator[Floats]:
    """Consecutive runs of 2 ** `batch_bits` points in the unit cube. `rng` gives them a random digital shift."""
    rows = [(1, 1, 1), (1, 3, 3)]  # Joe and Kuo's direction numbers, for the polynomials 1, x + 1 and x² + x + 1
    while len(rows) < _BITS:
        (_, _, earlier), (_, second, third) = rows[-2:]
        rows.append((1, 2 * second ^ second, 2 * third ^ 4 * earlier ^ earlier))
    directions = np.array(rows) << np.arange(_BITS)[::-1, None]

    first = rng.integers(1 << _BITS, size=(1, 3)) if rng else np.zeros((1, 3), dtype=int)
    for direction in directions[:batch_bits]:
        first = np.concatenate([first, first ^ direction])
    by_axis = first.T.copy()  # NumPy is slow on rows of three
    for batch in count():
        is_set = (batch >> np.arange(_BITS - batch_bits)) % 2 == 1
        yield ((by_axis ^ np.bitwise_xor.reduce(directions[batch_bits:][is_set])[:, None]) / (1 << _BITS)).T
