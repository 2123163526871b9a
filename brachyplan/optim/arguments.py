"""Checks of what a caller passes. Each raises a ValueError that names the argument."""

import math
from collections.abc import Collection
from numbers import Integral, Real

import numpy as np
from numpy.typing import ArrayLike

from brachyplan.optim.problem import Reals


def whole(name: str, value: int, least: int) -> int:
    """`value` as an int, if it is a whole number of at least `least`."""
    if not isinstance(value, Integral) or isinstance(value, bool) or value < least:
        raise ValueError(f"{name} must be a whole number, at least {least}, not {value!r}")
    return int(value)


def not_negative(name: str, value: float) -> float:
    if not isinstance(value, Real) or math.isnan(value) or float(value) < 0:
        raise ValueError(f"{name} must be a number, at least 0, not {value!r}")
    return float(value)


def one_of(name: str, value: str, choices: Collection[str]) -> str:
    if not isinstance(value, str) or value not in choices:
        raise ValueError(f"{name} must be one of {', '.join(choices)}, not {value!r}")
    return value


def rows(name: str, values: ArrayLike, width: int | None = None, least: int = 1) -> Reals:
    """`values` as an (n, width) array of floats, with at least `least` rows."""
    try:
        table = np.array(values, dtype=float)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must be a table of numbers, with a row for each solution") from error
    if table.ndim != 2 or len(table) < least or not table.shape[1] or width not in (None, table.shape[1]):
        raise ValueError(f"{name} must have the shape (n, {width or 'k'}) with n ≥ {least}, not {table.shape}")
    return table


def finite_rows(name: str, values: ArrayLike, width: int | None = None) -> Reals:
    if not np.isfinite(table := rows(name, values, width)).all():
        raise ValueError(f"{name} must hold finite numbers only")
    return table


def reference_point(reference: ArrayLike, objectives: int = 2) -> Reals:
    """The hypervolume's reference point. One number stands for all objectives."""
    try:
        point = np.array(np.broadcast_to(reference, objectives), dtype=float)
    except (TypeError, ValueError):
        point = np.array(np.nan)
    if not np.isfinite(point).all():
        raise ValueError(f"reference must be a finite value for each of {objectives} objectives, not {reference!r}")
    return point


def bounds(lower: ArrayLike, upper: ArrayLike) -> tuple[Reals, Reals]:
    """The bounds as two (variables,) arrays."""
    try:
        lowest, highest = np.array(np.broadcast_arrays(lower, upper), dtype=float)
    except (TypeError, ValueError) as error:
        raise ValueError("lower and upper must be numbers, one for each variable") from error
    if lowest.ndim != 1 or not lowest.size or not np.isfinite([lowest, highest]).all() or (lowest > highest).any():
        raise ValueError("lower and upper must each hold one finite bound for each variable, with lower ≤ upper")
    return lowest, highest
