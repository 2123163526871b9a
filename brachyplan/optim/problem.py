"""What the searches need of a problem.

A fitness array has a row for each solution: its objectives, to minimise, and then how far it violates the constraints.
"""

from collections.abc import Callable
from typing import Any, Protocol, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

Reals: TypeAlias = NDArray[np.floating[Any]]
Indices: TypeAlias = NDArray[np.integer[Any]]
Flags: TypeAlias = NDArray[np.bool_]


class WholeProblem(Protocol):
    """A problem that evaluates whole solutions, within bounds for each variable."""

    lower: Reals
    upper: Reals

    def evaluate(self, x: Reals) -> Reals:
        """The fitness of any solutions, from scratch."""


class Problem(Protocol):
    """A problem with partial evaluations: it may keep a state for each row of the population."""

    lower: Reals
    upper: Reals

    def cost(self, variables: Indices) -> int:
        """The number of evaluations that it takes to change these variables of one solution."""

    def adopt(self, x: Reals) -> Reals:
        """Make `x` the population, and return its fitness."""

    def evaluate_change(self, rows: Indices, x: Reals, variables: Indices, values: Reals) -> Reals:
        """The fitness that each of `rows` of the population `x` would have with its `values` for `variables`."""

    def keep_change(self, is_kept: Flags) -> None:
        """Accept the last evaluated change for the flagged ones among its rows, and forget it for the others."""

    def renew(self) -> bool:
        """Called between generations. True if the problem drew a new sample, which outdates every fitness."""


class MultiObjectiveProblem(Problem, WholeProblem, Protocol):
    """A problem with both kinds of evaluation, since its solutions also live in an archive or a set."""

    def remember(self, rows: Indices, x: Reals) -> None:
        """Update the state of these rows of the population, which now hold the solutions `x`."""


class BlackBox:
    """A plain function as a problem. It has no state, so any change costs a whole evaluation.

    `objectives` gives the least and the most objectives that `f` may return.
    """

    def __init__(
        self, f: Callable[[Reals], ArrayLike], lower: Reals, upper: Reals, objectives: tuple[int, float] = (1, np.inf)
    ) -> None:
        self._f, self._objectives = f, objectives
        self.lower = lower
        self.upper = upper

    def cost(self, variables: Indices) -> int:
        return 1

    def adopt(self, x: Reals) -> Reals:
        return self.evaluate(x)

    def evaluate(self, x: Reals) -> Reals:
        values = np.asarray(self._f(x.copy()), dtype=float)
        if values.ndim not in (1, 2) or len(values) != len(x) or not values.size:
            raise ValueError(f"f must return one row for each of its {len(x)} rows, not the shape {values.shape}")
        values = values.reshape(len(x), -1)
        (least, most), count = self._objectives, values.shape[1]
        if not least <= count <= most:
            amount = {1: "one objective", 2: "two objectives"}.get(least, f"{least} values")
            wanted = f"at least {amount}" if most > least else amount
            raise ValueError(f"f must return {wanted} for each row, not {count}")
        self._objectives = count, count
        is_number = np.isfinite(values)
        # A value that is no number counts as a violation, which ranks below every feasible solution.
        return np.column_stack([np.where(is_number, values, np.inf), ~is_number.all(axis=1)])

    def remember(self, rows: Indices, x: Reals) -> None:
        """There is no state to set."""

    def evaluate_change(self, rows: Indices, x: Reals, variables: Indices, values: Reals) -> Reals:
        changed = x[rows]
        changed[:, variables] = values
        return self.evaluate(changed)

    def keep_change(self, is_kept: Flags) -> None:
        """There is no state to update."""

    def renew(self) -> bool:
        return False
