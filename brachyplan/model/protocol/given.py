"""Fractions of brachytherapy that a patient has had with other plans, as figures that need no other file."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from brachyplan.model.arrays import Floats, Frozen
from brachyplan.model.implant.pulses import Pulses
from brachyplan.model.protocol.course import Course, Eqd2
from brachyplan.model.protocol.criterion import Criterion
from brachyplan.model.records import Patient

POINT_INDEX = "Dpoint"


def summed_index(criterion: Criterion) -> str:
    """The name of the dose that is summed over the course for a criterion: D90% for `V60Gy EQD2 > 90%` too."""
    return POINT_INDEX if criterion.is_of_point else f"D{criterion.volume}"


@dataclass(frozen=True, eq=False)
class GivenDvh(Frozen):
    """A structure's dose in one fraction: the least dose in each of the rising hottest `shares` of its volume."""

    volume_cc: float
    shares: Floats
    doses_gy: Floats


@dataclass(frozen=True, eq=False)
class GivenFraction(Frozen):
    """One fraction that was given, or `count` equal ones. Doses are physical, and of one fraction.

    The keys are roles. A structure or point that had no role goes by its name in lower case, as a role for it would.
    """

    origin: str = ""  # the workspace's file and the plan; empty if all was typed in
    count: int = 1
    pulses: Pulses | None = None  # if it was PDR
    typed_gy: Mapping[tuple[str, str], float] = field(default_factory=dict)  # by role and `summed_index`
    dvhs: Mapping[str, GivenDvh] = field(default_factory=dict)
    points_gy: Mapping[str, float] = field(default_factory=dict)
    patient: Patient | None = None
    positions_mm: Floats | None = None  # of its implant, by which that is known again
    preceding: int = 0  # the given fractions that its own workspace listed

    def dose_gy(self, criterion: Criterion) -> float | None:
        """Its dose for a criterion: as typed, or else from its workspace. None if it is not known."""
        if (typed_gy := self.typed_gy.get((criterion.role, summed_index(criterion)))) is not None:
            return typed_gy
        if criterion.is_of_point:
            return self.points_gy.get(criterion.role)
        if not (dvh := self.dvhs.get(criterion.role)) or (share := criterion.volume.share_of(dvh.volume_cc)) > 1:
            return None
        return float(np.interp(share, dvh.shares, dvh.doses_gy))

    def eqd2_gy(self, dose_gy: float, alpha_beta_gy: float, course: Course) -> float:
        """The EQD2 of one such fraction with that dose, in its own pulses if it had any."""
        alone = replace(course, external_gy=0, external_fractions=0, fractions=1)
        return Eqd2(alone, alpha_beta_gy, 0, self.pulses).total_gy(dose_gy)


def given_count(given: Sequence[GivenFraction]) -> int:
    return sum(fraction.count for fraction in given)


def fractions_title(first: int, count: int) -> str:
    """The name of `count` fractions from number `first` on: "Fraction 2", or "Fractions 3-4"."""
    return f"Fraction {first}" if count == 1 else f"Fractions {first}-{first + count - 1}"


def given_titles(given: Sequence[GivenFraction]) -> list[str]:
    """The name of each entry, with the fractions numbered from 1 in the order of the list."""
    return [fractions_title(given_count(given[:place]) + 1, fraction.count) for place, fraction in enumerate(given)]
