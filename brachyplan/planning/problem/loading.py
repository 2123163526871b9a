"""The loading of an applicator: limits on the shares of its parts and positions, and the pattern to stay near."""

from dataclasses import dataclass

import numpy as np

from brachyplan.model.arrays import Floats, Mask
from brachyplan.model.case import Case
from brachyplan.model.implant.applicator.point_a import Applicator
from brachyplan.model.implant.applicator.standard_loading import standard_loading
from brachyplan.model.implant.identity import times_on_s
from brachyplan.model.implant.implant import Implant
from brachyplan.model.implant.parts import Part
from brachyplan.model.protocol.protocol import Protocol

_ROOM = 0.004  # of the whole, kept from each limit for the rounding of the times
# Of a position's share in the standard loading; our own choices. Beyond the targets no criterion sees the
# tandem's dose, and a search would pile time there just to lower the ovoids' share.
LEAST_OF_STANDARD, MOST_OF_STANDARD, _MOST_BEYOND_TARGETS = 0.25, 2.0, 1.25
_BEYOND_TARGETS_MM = 5.0
_ROUNDS = 6


@dataclass(frozen=True, eq=False)
class ShareLimit:
    """The `members` among the active positions must have from `least` to `most` of the time, as shares of 1."""

    members: Mask
    least: float
    most: float

    @classmethod
    def all_of(cls, protocol: Protocol, implant: Implant, active: Mask) -> tuple["ShareLimit", ...]:
        """The protocol's loading criteria, for the parts whose share a plan can change."""
        limits = (
            cls(implant.is_in(role.parts)[active], role.trak_range_pct[0] / 100, role.trak_range_pct[1] / 100)
            for role in protocol.roles
            if role.trak_range_pct != (0, 100)
        )
        return tuple(limit for limit in limits if limit.members.any() and not limit.members.all())

    @property
    def held_range(self) -> tuple[float, float]:
        """The shares that a search keeps to, which lie a little inside the limits."""
        room = min(_ROOM, (self.most - self.least) / 2)
        return self.least + room * (self.least > 0), self.most - room * (self.most < 1)

    def shares(self, times: Floats) -> Floats:
        """The members' share in each row of times."""
        return np.asarray(times[:, self.members].sum(axis=1) / np.maximum(times.sum(axis=1), 1e-12))

    def within(self, times: Floats) -> Floats:
        """The rows with time moved between the members and the rest, in proportion, until the share is allowed."""
        shares = self.shares(times)[:, None].clip(1e-6, 1 - 1e-6)
        wanted = shares.clip(*self.held_range)
        return np.asarray(times * np.where(self.members, wanted / shares, (1 - wanted) / (1 - shares)), times.dtype)

    def excess(self, times: Floats) -> Floats:
        """How far each row's share lies outside the limits."""
        shares = self.shares(times)
        return np.asarray(np.abs(shares - shares.clip(self.least, self.most)))


@dataclass(frozen=True, eq=False)
class LoadingBand:
    """The least and the largest share of the time for each active position: a band around the standard loading."""

    least: Floats
    most: Floats

    @classmethod
    def of(cls, case: Case, active: Mask) -> "LoadingBand | None":
        """The band for a tandem with ovoids or a ring; None for any other implant. It leaves needles free."""
        if not Applicator.of(implant := case.implant):
            return None
        standard, most = standard_loading(implant), np.ones(len(active))
        for part in (Part.TANDEM, Part.OVOID, Part.RING):
            is_member = implant.is_in([part])
            # A part of which some positions are switched off gives their share to the others.
            count = max(np.count_nonzero(standard[is_member & active]), 1)
            most[is_member] = MOST_OF_STANDARD * standard[is_member].sum() / count
        is_near = np.any([target.is_within(_BEYOND_TARGETS_MM, implant.positions_mm) for target in case.targets], 0)
        most[implant.is_in([Part.TANDEM]) & ~is_near] *= _MOST_BEYOND_TARGETS / MOST_OF_STANDARD
        room = max(_MOST_BEYOND_TARGETS / most[active].sum(), 1)  # so that what is left can still take the whole time
        return cls(LEAST_OF_STANDARD * standard[active], room * most[active])

    def within(self, times: Floats) -> Floats:
        """The rows with each time brought within its band, which is of the total that the row has afterwards."""
        totals = times.sum(axis=1, keepdims=True)
        for _ in range(_ROUNDS):
            totals = np.clip(times, self.least * totals, self.most * totals).sum(axis=1, keepdims=True)
        return np.asarray(np.clip(times, self.least * totals, self.most * totals), times.dtype)

    def excess(self, times: Floats) -> Floats:
        """How far each row's worst position lies outside the band, as a share of the total."""
        shares = times / np.maximum(times.sum(axis=1, keepdims=True), 1e-12)
        return np.asarray(np.abs(shares - shares.clip(self.least, self.most)).max(axis=1))


def loading_pattern(case: Case, active: Mask) -> Floats | None:
    """The share of the time that each active position should have to keep the pear shape; None without an applicator.

    That is the imported plan's loading, or the standard one if the plan leaves a part of the applicator empty.
    """
    implant, imported = case.implant, case.records.first_plan
    if not implant.is_in_applicator[active].any():
        return None
    times_s = times_on_s(implant, imported.plan) if imported else np.zeros(len(active))
    applicator = np.unique(implant.needles[implant.is_in_applicator & active])
    if not all(times_s[active & (implant.needles == channel)].any() for channel in applicator):
        times_s = standard_loading(implant)
    return times_s[active] / times_s[active].sum() if times_s[active].any() else None
