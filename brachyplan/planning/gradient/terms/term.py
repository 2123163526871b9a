"""The interface of the objective's terms."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

from brachyplan.model.arrays import Floats


@dataclass(frozen=True, eq=False)
class Step:
    """Where a descent stands when it is about to take a step."""

    number: int  # from 0
    progress: float  # from 0 to 1
    times_s: Floats  # the plans so far, (plans, positions)

    def between(self, first: float, last: float) -> float:
        """The present value of a setting that goes geometrically from `first` to `last`."""
        return float(first * (last / first) ** self.progress)


class Term(ABC):
    """One part of what a descent minimises. Its unit is the planning aim: 0.01 weighs as much as 1 % of LSI.

    `times` are (plans, active positions), in seconds. A term that `is_scale_free` has the same value for any multiple
    of a plan, and gets relative dwell times instead, which spares the descent from scaling them.
    """

    is_scale_free = False

    def prepare(self, step: Step) -> None:  # noqa: B027
        """Called before each step, to draw new points or to adapt a weight. Between calls a term stays the same."""

    @abstractmethod
    def value(self, times: Floats, /) -> Floats:
        """The term's value for each plan, (plans,)."""

    @abstractmethod
    def gradient(self, times: Floats, /) -> Floats:
        """How each plan's value changes with each of its dwell times, (plans, positions)."""
