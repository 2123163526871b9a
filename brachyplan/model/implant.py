"""The catheters in the patient, and how long the source stops in them."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from brachyplan.model.arrays import Floats, Frozen
from brachyplan.model.penalties import ParameterSet

TIME_STEP_S = 0.1  # what afterloaders can deliver
_SAME_POSITION_MM = 0.01


@dataclass(frozen=True)
class ChannelHardware:
    """How a channel is connected to the afterloader. A value is None or empty where the RT Plan is silent."""

    channel_length_mm: float | None = None
    applicator_name: str = ""
    applicator_length_mm: float | None = None
    transfer_tube_number: int | None = None
    transfer_tube_length_mm: float | None = None
    afterloader_channel_id: str = ""
    step_mm: float | None = None


@dataclass(frozen=True, eq=False)
class Catheter(Frozen):
    """One channel of the afterloader: a needle or an applicator. It may have no dwell positions."""

    number: int
    name: str  # Source Applicator ID
    positions_mm: Floats  # (n, 3), in the RT Plan's order
    directions: Floats  # (n, 3) unit vectors towards the tip
    from_tip_mm: Floats  # (n,) Control Point Relative Position: it rises away from the tip, from the vendor's origin
    path_mm: Floats  # (m, 3) from the tip outwards; through the dwell positions where no more is known
    hardware: ChannelHardware = field(default_factory=ChannelHardware)


@dataclass(frozen=True, eq=False)
class Implant:
    """Every dwell position, and the strength of the source for which dwell times hold."""

    catheters: tuple[Catheter, ...]
    air_kerma_strength_u: float
    reference_date: str  # of that strength: ISO 8601, or empty if unknown

    @cached_property
    def positions_mm(self) -> Floats:
        return np.concatenate([catheter.positions_mm for catheter in self.catheters])

    @cached_property
    def directions(self) -> Floats:
        return np.concatenate([catheter.directions for catheter in self.catheters])

    def by_catheter(self, values: Floats) -> list[Floats]:
        """One value per dwell position, split into one array per catheter."""
        return np.split(values, np.cumsum([len(catheter.from_tip_mm) for catheter in self.catheters])[:-1])

    def locate(self, dwell: int) -> tuple[Catheter, float]:
        """The catheter that holds a dwell position, and the position's distance from the tip in mm."""
        return [(catheter, float(mm)) for catheter in self.catheters for mm in catheter.from_tip_mm][dwell]

    def is_same_as(self, other: "Implant") -> bool:
        """Whether the same dwell times would give the same dose in both."""
        return (
            self.positions_mm.shape == other.positions_mm.shape
            and np.allclose(self.positions_mm, other.positions_mm, rtol=0, atol=_SAME_POSITION_MM)
            and np.allclose(self.directions, other.directions, rtol=0, atol=0.01)
            and bool(np.isclose(self.air_kerma_strength_u, other.air_kerma_strength_u, rtol=1e-6))
        )


@dataclass(frozen=True, eq=False)
class Plan(Frozen):
    """One dwell time for each position of an implant, for one fraction."""

    label: str
    implant: Implant
    dwell_times_s: Floats
    parameters: ParameterSet | None = None  # if one of our penalty planners made it
    edits: tuple[str, ...] = ()  # how it was made from another plan, in words

    @property
    def is_made_here(self) -> bool:
        """By an edit or a penalty planner, where it might have been imported."""
        return bool(self.edits or self.parameters)

    @property
    def total_time_s(self) -> float:
        return float(self.dwell_times_s.sum())

    @property
    def trak_ugy_m2(self) -> float:
        """Total reference air kerma. 1 U is 1 µGy m²/h."""
        return self.implant.air_kerma_strength_u * self.total_time_s / 3600

    def for_source_of(self, other: Implant) -> "Plan":
        """The same dose from a source as strong as that of `other`."""
        implant = replace(
            self.implant, air_kerma_strength_u=other.air_kerma_strength_u, reference_date=other.reference_date
        )
        times_s = self.dwell_times_s * (self.implant.air_kerma_strength_u / other.air_kerma_strength_u)
        return replace(self, implant=other if implant.is_same_as(other) else implant, dwell_times_s=times_s)
