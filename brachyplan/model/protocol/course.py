"""The whole treatment that a fraction belongs to, and dose as EQD2 by the linear-quadratic model."""

from dataclasses import dataclass
from functools import cached_property
from typing import TypeVar, cast

import numpy as np

from brachyplan.model.arrays import Floats
from brachyplan.model.implant.pulses import Pulses

Doses = TypeVar("Doses", float, Floats)
REPAIR_HALF_TIME_H = 1.5  # the convention of GEC-ESTRO


@dataclass(frozen=True)
class Course:
    """The external beam and the brachytherapy fractions of a treatment."""

    external_gy: float = 0.0  # which every structure is taken to get whole
    external_fractions: int = 0
    fractions: int = 0  # of brachytherapy, given ones too; 0 for those and as many as the RT Plan has
    repair_half_time_h: float = REPAIR_HALF_TIME_H  # it counts between the pulses of PDR alone


@dataclass(frozen=True)
class Eqd2:
    """Converts between one structure's dose in one fraction, and the course's equivalent in fractions of 2 Gy."""

    course: Course  # with just the fractions that count as this plan's
    alpha_beta_gy: float
    earlier_gy: float  # EQD2 of other brachytherapy fractions
    pulses: Pulses | None = None  # of each of this plan's fractions, if it is PDR

    @property
    def given_gy(self) -> float:
        """The EQD2 of the course without this plan's fractions."""
        count = self.course.external_fractions
        return self.earlier_gy + (count * self._of_one_gy(self.course.external_gy / count) if count else 0)

    def total_gy(self, fraction_gy: Doses) -> Doses:
        """The course's EQD2, if each of this plan's fractions gives `fraction_gy`."""
        return self.given_gy + self.course.fractions * self._of_one_gy(fraction_gy, self._protraction)

    def fraction_gy(self, total_gy: Doses) -> Doses:
        """The dose of one fraction that brings the course's EQD2 to `total_gy`, or 0 if it is there already."""
        each_gy, ratio_gy = np.maximum(total_gy - self.given_gy, 0) / self.course.fractions, self.alpha_beta_gy
        protraction = self._protraction
        root_gy = np.sqrt(ratio_gy**2 / 4 + protraction * each_gy * (2 + ratio_gy))
        return cast(Doses, (root_gy - ratio_gy / 2) / protraction)

    @cached_property
    def _protraction(self) -> float:
        """The factor on the quadratic term: 1 for a dose given at once, and (1 + H) / N for N pulses."""
        pulses = self.pulses
        return (1 + pulses.unrepaired(self.course.repair_half_time_h)) / pulses.count if pulses else 1.0

    def _of_one_gy(self, dose_gy: Doses, protraction: float = 1.0) -> Doses:
        return dose_gy * (protraction * dose_gy + self.alpha_beta_gy) / (2 + self.alpha_beta_gy)
