"""Where an LCI is drawn in the trade-off chart, and how far the chart reaches."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

BEND_PCT = -4.0  # most plans of a front lie above this LCI
_TAIL_WIDTH = 8.0  # the most room for those below it, in the chart's units
_MOST_TICKS = 10
_REACH = 0.6  # of an axis's length: how far it grows for a plan beside the curves


@dataclass(frozen=True)
class CoverageAxis:
    """LCI as it is from `BEND_PCT` up, and `squeeze` times narrower below, so that a long tail leaves room."""

    squeeze: int = 1

    @classmethod
    def reaching(cls, lcis_pct: Iterable[float]) -> "CoverageAxis":
        """The least squeezed axis on which all these fit."""
        return cls(max(1, math.ceil((BEND_PCT - min(lcis_pct, default=0)) / _TAIL_WIDTH)))

    @property
    def least_lci_pct(self) -> float:
        """The LCI at the left edge. A plan further left is drawn there, not to flatten the curve."""
        return BEND_PCT - _TAIL_WIDTH * self.squeeze

    @property
    def remark(self) -> str:
        """What the chart says left of the bend."""
        return f"{self.squeeze} times narrower ←" if self.squeeze > 1 else ""

    def x(self, lci_pct: float) -> float:
        below_pct = BEND_PCT - max(lci_pct, self.least_lci_pct)
        return BEND_PCT - below_pct / self.squeeze if below_pct > 0 else lci_pct

    def ticks(self, right: float) -> list[list[tuple[float, str]]] | None:
        """The places and texts of round numbers up to `right`; None if the axis is even, and finds its own."""
        if self.squeeze == 1:
            return None
        step = 2 * math.ceil((right - BEND_PCT + _TAIL_WIDTH) / _MOST_TICKS / 2)
        tail_step = 5 * math.ceil(0.8 * step * self.squeeze / 5)
        tail = [lci for lci in range(0, int(self.least_lci_pct) - 1, -tail_step) if self.x(lci) < BEND_PCT - step / 2]
        return [[(self.x(lci), str(lci)) for lci in (*tail, int(BEND_PCT), *range(0, int(right) + 1, step))]]


def extent(own: Sequence[float], others: Sequence[float], least: tuple[float, float]) -> tuple[float, float]:
    """The ends of an axis that shows `least` and the curves' `own` values, and those `others` that lie near them."""
    low, high = min([*own, least[0]]), max([*own, least[1]])
    reach = _REACH * (high - low) if own else math.inf
    near = [value for value in others if low - reach <= value <= high + reach]
    return min([low, *near]), max([high, *near])
