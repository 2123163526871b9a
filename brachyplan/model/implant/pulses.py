"""The pulses of a pulsed-dose-rate (PDR) fraction."""

from dataclasses import dataclass

import numpy as np

from brachyplan.model.names import counted


@dataclass(frozen=True)
class Pulses:
    """How often one fraction repeats its dwell times. Every pulse is taken to give the same dose."""

    count: int
    interval_s: float  # from the start of one to the start of the next

    def __str__(self) -> str:
        return counted(self.count, "pulse") + (f", {self.interval_s / 60:.4g} min apart" if self.count > 1 else "")

    def has_room_for(self, pulse_s: float) -> bool:
        """Whether a pulse of that length ends before the next begins."""
        return self.count == 1 or pulse_s <= self.interval_s

    def unrepaired(self, half_time_h: float) -> float:
        """Thames's H (1985): the mean damage that a pulse shares with the others, as a multiple of its own.

        It is 0 if repair is complete between pulses, and `count` − 1 if there is none. A pulse is taken to be short.
        """
        apart = np.arange(1, self.count)
        left = 0.5 ** (apart * self.interval_s / 3600 / half_time_h)
        return float(2 * ((self.count - apart) * left).sum() / self.count)
