"""The whole treatment that a fraction belongs to, and dose as EQD2 by the linear-quadratic model."""

from dataclasses import dataclass
from typing import TypeVar, cast

import numpy as np

from brachyplan.model.arrays import Floats

Doses = TypeVar("Doses", float, Floats)


@dataclass(frozen=True)
class Course:
    """The external beam and the brachytherapy fractions of a treatment."""

    external_gy: float = 0.0  # which every structure is taken to get whole
    external_fractions: int = 0
    fractions: int = 0  # of brachytherapy with this plan's dose; 0 for as many as the RT Plan has


@dataclass(frozen=True)
class Eqd2:
    """Converts between one structure's dose in one fraction, and the course's equivalent in fractions of 2 Gy."""

    course: Course
    alpha_beta_gy: float
    earlier_gy: float  # EQD2 of other brachytherapy fractions

    @property
    def given_gy(self) -> float:
        """The EQD2 of the course without this plan's fractions."""
        count = self.course.external_fractions
        return self.earlier_gy + (count * self._of_one_gy(self.course.external_gy / count) if count else 0)

    def total_gy(self, fraction_gy: Doses) -> Doses:
        """The course's EQD2, if each of this plan's fractions gives `fraction_gy`."""
        return self.given_gy + self.course.fractions * self._of_one_gy(fraction_gy)

    def fraction_gy(self, total_gy: Doses) -> Doses:
        """The dose of one fraction that brings the course's EQD2 to `total_gy`, or 0 if it is there already."""
        each_gy, ratio_gy = np.maximum(total_gy - self.given_gy, 0) / self.course.fractions, self.alpha_beta_gy
        return cast(Doses, np.sqrt(ratio_gy**2 / 4 + each_gy * (2 + ratio_gy)) - ratio_gy / 2)

    def _of_one_gy(self, dose_gy: Doses) -> Doses:
        return dose_gy * (dose_gy + self.alpha_beta_gy) / (2 + self.alpha_beta_gy)
