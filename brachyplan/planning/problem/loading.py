"""The loading of an applicator: limits on its parts' shares of the TRAK, and the pattern to stay near."""

from dataclasses import dataclass

import numpy as np

from brachyplan.model.arrays import Floats, Mask
from brachyplan.model.case import Case
from brachyplan.model.implant.applicator.standard_loading import standard_loading
from brachyplan.model.implant.identity import times_on_s
from brachyplan.model.implant.implant import Implant
from brachyplan.model.protocol.protocol import Protocol

_ROOM = 0.004  # of the whole, kept from each limit for the rounding of the times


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
