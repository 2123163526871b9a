"""The names and digits with which the second-level figures are shown everywhere."""

from typing import NamedTuple

from brachyplan.evaluation.spatial.second_level import SecondLevel
from brachyplan.model.implant.implant import Implant
from brachyplan.report.text.times import time_unit

PENDING = "…"  # stands for a figure that is still being computed


class Figure(NamedTuple):
    """How one field of `SecondLevel` is shown."""

    field: str
    title: str
    unit: str
    digits: int
    meaning: str

    def of(self, figures: SecondLevel) -> float:
        return float(getattr(figures, self.field))

    def number(self, figures: SecondLevel | None) -> str:
        return f"{self.of(figures):.{self.digits}f}" if figures else PENDING

    def on(self, *implants: Implant) -> "Figure":
        """The figure with the unit that it has on these implants."""
        return self._replace(unit=time_unit(*implants)) if self.unit == "s" else self

    def text(self, figures: SecondLevel | None) -> str:
        """The number with its unit."""
        return f"{self.number(figures)} {self.unit}"


FIGURES = (
    Figure("outside_v100_cc", "Outside V100%", "cc", 1, "The volume outside the targets with 100 % of the aim or more"),
    Figure("outside_v200_cc", "Outside V200%", "cc", 2, "The volume outside the targets with 200 % of the aim or more"),
    Figure("largest_v200_region_cc", "Largest V200%", "cc", 2, "The largest connected volume with 200 % or more"),
    Figure("longest_dwell_s", "Longest dwell", "s", 1, "The longest time at one position"),
    Figure("mean_step_s", "Mean step", "s", 2, "The mean difference in time between neighbours in a channel"),
    Figure("total_time_s", "Total time", "s", 1, "The sum of all dwell times"),
)
