"""How much a search may spend: evaluations, time, or until it is told to stop."""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager


class Budget:
    """A limit on evaluations and on time, which counts what is spent.

    The clock starts when the budget is made. `should_stop` is asked whenever the budget is checked.
    """

    def __init__(
        self,
        evaluations: float = math.inf,
        seconds: float = math.inf,
        should_stop: Callable[[], bool] = lambda: False,
    ) -> None:
        self.evaluations = evaluations
        self.seconds = seconds
        self.spent = 0
        self._should_stop = should_stop
        self._started = time.perf_counter()
        self._whole: Budget | None = None
        self._is_short = False  # more was asked for than was left

    @property
    def elapsed_s(self) -> float:
        return time.perf_counter() - self._started

    @property
    def progress(self) -> float:
        """The share that is spent, from 0 to 1, of whichever limit is nearer."""
        if self._is_short or self.evaluations <= 0 or self.seconds <= 0:
            return 1.0
        return min(max(self.spent / self.evaluations, self.elapsed_s / self.seconds), 1.0)

    @property
    def is_spent(self) -> bool:
        return self._should_stop() or self.progress >= 1

    @property
    def left(self) -> float:
        """The evaluations that remain."""
        return self.evaluations - self.spent

    def take(self, count: int, each: int = 1) -> int:
        """Spend up to `count` lots of `each` evaluations, and return how many lots were granted.

        A budget that cannot grant them all counts as spent from then on.
        """
        if self.left < count * each:
            count, self._is_short = int(self.left // each), True
        self.spent += count * each
        if self._whole:
            self._whole.take(count, each)
        return count

    @contextmanager
    def paused(self) -> Iterator[None]:
        """Time spent inside does not count, here or on the whole that this is a part of."""
        began = time.perf_counter()
        yield
        budget: Budget | None = self
        while budget:
            budget._started += time.perf_counter() - began
            budget = budget._whole

    def part(self, share: float, most_evaluations: float = math.inf) -> "Budget":
        """A budget for one stage: a share of what is left, booked on this one too."""
        evaluations = min(share * self.left, most_evaluations)
        part = Budget(
            math.floor(evaluations) if math.isfinite(evaluations) else evaluations,
            share * (self.seconds - self.elapsed_s),
            self._should_stop,
        )
        part._whole = self
        return part
