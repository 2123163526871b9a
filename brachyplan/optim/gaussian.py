"""Fitting and sampling a Gaussian, as in AMaLGaM (Bosman, Grahl and Thierens, Evol. Comput. 21 (2013) 445).

A covariance matrix, or its Cholesky factor, is stored as (variables, bands): `[i, b]` is the entry `b` places left of
the diagonal in row `i`. With one band it holds the variances only.
"""

import numpy as np

from brachyplan.compiling import compiled
from brachyplan.optim.problem import Flags, Reals

# Plain loops: on sets this small they beat calls into LAPACK, and they compile in a fraction of the time.


@compiled()
def learn(selection: Reals, mean: Reals, covariance: Reals, rate: float) -> None:
    """Set `mean` to that of the selected rows, and move `covariance` by `rate` towards theirs."""
    for i in range(len(mean)):
        mean[i] = 0.0
        for row in range(len(selection)):
            mean[i] += selection[row, i] / len(selection)
    learn_about(selection, mean, covariance, rate)


@compiled()
def learn_about(selection: Reals, centre: Reals, covariance: Reals, rate: float) -> None:
    """Move `covariance` by `rate` towards that of the selected rows about a given centre."""
    for i in range(len(centre)):
        for back in range(min(covariance.shape[1], i + 1)):
            total = 0.0
            for row in range(len(selection)):
                total += (selection[row, i] - centre[i]) * (selection[row, i - back] - centre[i - back])
            covariance[i, back] = (1 - rate) * covariance[i, back] + rate * total / len(selection)


@compiled()
def factorise(covariance: Reals, factor: Reals) -> None:
    """Write the Cholesky factor of `covariance` into `factor`. The two may be the same array."""
    for i in range(len(factor)):
        first = max(i - factor.shape[1] + 1, 0)
        unexplained = variance = covariance[i, 0]
        for j in range(first, i):
            rest = covariance[i, i - j]
            for k in range(first, j):
                rest -= factor[i, i - k] * factor[j, j - k]
            # Divided by a tiny pivot, rounding errors would grow from row to row without end.
            most = np.sqrt(max(unexplained, 0.0))
            factor[i, i - j] = min(max(rest / factor[j, 0], -most), most) if factor[j, 0] > 0 else 0.0
            unexplained -= factor[i, i - j] ** 2
        factor[i, 0] = np.sqrt(max(unexplained, 1e-10 * variance))  # a singular selection keeps a sliver of width


@compiled()
def sample_rows(mean: Reals, factor: Reals, multiplier: float, values: Reals) -> None:
    """`sample` for each row of `values`."""
    for row in range(len(values)):
        sample(mean, factor, multiplier, values[row])


@compiled()
def sample(mean: Reals, factor: Reals, multiplier: float, values: Reals) -> None:
    """Turn standard normal `values` into a draw from the Gaussian, in place. `multiplier` scales its covariance."""
    for i in range(len(values) - 1, -1, -1):
        deviation = 0.0
        for back in range(min(factor.shape[1], i + 1)):
            deviation += factor[i, back] * values[i - back]
        values[i] = mean[i] + np.sqrt(multiplier) * deviation


@compiled()
def standard_deviation_ratio(mean: Reals, factor: Reals, values: Reals, improved: Flags) -> float:
    """How many standard deviations the mean of the improved rows lies from the centre, along its furthest axis."""
    offsets = np.zeros(len(mean))
    count = improved.sum()
    ratio = 0.0
    for i in range(len(mean)):
        for row in range(len(values)):
            if improved[row]:
                offsets[i] += (values[row, i] - mean[i]) / count
        for back in range(1, min(factor.shape[1], i + 1)):
            offsets[i] -= factor[i, back] * offsets[i - back]
        offsets[i] = offsets[i] / factor[i, 0] if factor[i, 0] > 0 else 0.0
        ratio = max(ratio, abs(offsets[i]))
    return ratio
