"""The interface of all indices."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar

from brachyplan.model.arrays import Floats
from brachyplan.model.protocol.amount import WHOLE, Amount


@dataclass(frozen=True)
class Index(ABC):
    """A figure of a plan, as a function of inputs that are linear in the dwell times.

    The inputs are (plans, n), on the host. Unless `rates` says otherwise, they are the doses in Gy, in any order, at
    points that fill a structure of `volume_cc` evenly. Percentages of dose are of the planning aim, `aim_gy`.
    """

    at: Amount = WHOLE  # the hottest volume that a dose is of (D2cc), or the dose that a volume gets (V100%)
    unit: str = "Gy"  # of the value
    name: str = ""  # as the user wrote it

    is_dose: ClassVar[bool] = True  # so it doubles when the dwell times do
    is_on_dvh: ClassVar[bool] = False  # whether it is one point of the dose-volume histogram

    @abstractmethod
    def value(self, inputs: Floats, /, volume_cc: float, aim_gy: float) -> Floats:
        """The index of each plan in `unit`, (plans,)."""

    @abstractmethod
    def gradient(self, inputs: Floats, /, volume_cc: float, aim_gy: float) -> Floats:
        """How each plan's value changes with each of its inputs, (plans, n)."""

    def rates(self, rates_at: Callable[[Floats], Floats], points_mm: Floats) -> Floats:
        """What a second at each dwell position adds to each input, (positions, n).

        `rates_at` gives that in Gy for any LPS points, and `points_mm` fill the structure.
        """
        return rates_at(points_mm)

    @property
    def needs_aim(self) -> bool:
        """Whether it has a dose in percent of the aim."""
        return (self.unit if self.is_dose else self.at.unit) == "%"

    def per_gy(self, aim_gy: float) -> float:
        """The factor that turns a dose in Gy into `unit`."""
        return 100 / aim_gy if self.unit == "%" else 1
