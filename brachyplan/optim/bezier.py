"""Bézier curves (equation 7.4 of Maree 2021). A position on one runs from 0 to 1."""

import numpy as np

from brachyplan.optim.problem import Reals


def bernstein(positions: Reals, control_points: int) -> Reals:
    """The Bernstein weights, (positions, control points). Their product with the control points gives the curve."""
    from scipy.special import comb

    index, t = np.arange(control_points), positions[:, None]
    return np.asarray(comb(control_points - 1, index) * (1 - t) ** index[::-1] * t**index)
