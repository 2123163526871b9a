"""Array types, and the means to keep arrays in immutable values."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.floating[Any]]
Indices: TypeAlias = NDArray[np.integer[Any]]
Mask: TypeAlias = NDArray[np.bool_]


class Frozen:
    """Base of frozen dataclasses with arrays: each array field becomes a read-only view."""

    def __post_init__(self) -> None:
        for name, value in list(vars(self).items()):
            if isinstance(value, np.ndarray):
                view = value.view()
                view.flags.writeable = False
                object.__setattr__(self, name, view)


def unit_vectors(vectors: Floats) -> Floats:
    """`vectors` scaled to length 1 along the last axis."""
    return np.asarray(vectors / np.linalg.norm(vectors, axis=-1, keepdims=True))


def everywhere(of_active: Floats, active: Mask) -> Floats:
    """Rows of values at the active positions, widened to all positions with zeros."""
    values = np.zeros((len(of_active), len(active)))
    values[:, active] = of_active
    return values
