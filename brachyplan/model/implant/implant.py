"""The catheters in the patient, and how long the source stops in them."""

from collections.abc import Collection
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from brachyplan.model.arrays import Floats, Frozen, Indices, Mask
from brachyplan.model.implant.parts import Part
from brachyplan.model.implant.pulses import Pulses
from brachyplan.model.implant.template import PlacedTemplate
from brachyplan.model.protocol.penalties import ParameterSet

TIME_STEP_S = 0.1  # what afterloaders can deliver
_SAME_POSITION_MM = 0.01

ConnectionValue = float | str | Floats | None


class Position(NamedTuple):
    """A dwell position's identity, as the afterloader knows it. Unlike a row, it holds when needles come and go."""

    channel: int
    relative_mm: float  # Control Point Relative Position, to 0.01 mm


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
    """One channel of the afterloader: a needle or an applicator. It may have no dwell positions. Vectors are LPS."""

    number: int
    name: str  # Source Applicator ID
    positions_mm: Floats  # (n, 3), in the RT Plan's order
    directions: Floats  # (n, 3) unit vectors towards the tip
    from_tip_mm: (
        Floats  # (n,) Control Point Relative Position: it rises away from the tip, but its zero is the vendor's
    )
    path_mm: Floats  # (m, 3) from the tip outwards; through the dwell positions where no more is known
    hardware: ChannelHardware = field(default_factory=ChannelHardware)
    hole: str = ""  # of the implant's template; only a proposed needle has one, and a reconstructed one never
    part: Part = Part.NEEDLE
    is_part_chosen: bool = False  # by the user, in place of what was recognised

    @property
    def connection(self) -> dict[str, ConnectionValue]:
        """The values that decide where the afterloader sends the source, by the plural name that messages use."""
        hardware = self.hardware
        return {
            "channel numbers": self.number,
            "afterloader channel IDs": hardware.afterloader_channel_id or None,
            "channel lengths": hardware.channel_length_mm,
            "applicator lengths": hardware.applicator_length_mm,
            "transfer tubes": hardware.transfer_tube_number,
            "transfer tube lengths": hardware.transfer_tube_length_mm,
            "steps": hardware.step_mm,
            "relative positions": self.from_tip_mm,
        }


@dataclass(frozen=True, eq=False)
class Implant:
    """The catheters, and the strength of the source for which dwell times hold.

    Arrays have a row for each dwell position, catheter after catheter. A row number (`dwell`) means something in this
    implant only; `identity.py` carries it over to another.
    """

    catheters: tuple[Catheter, ...]
    air_kerma_strength_u: float
    reference_date: str  # of that strength: ISO 8601, or empty if unknown
    # The RT Plan that it was read from. An export takes from it all that is not a dwell time.
    rt_plan_dicom: bytes = field(default=b"", repr=False)
    template: PlacedTemplate | None = None  # through which its proposed needles go
    pulses: Pulses | None = None  # of PDR, whose dwell times are those of one pulse; None for HDR

    @property
    def mode(self) -> str:
        """DICOM's Brachy Treatment Type: "HDR" or "PDR"."""
        return "PDR" if self.pulses else "HDR"

    @property
    def pulse_count(self) -> int:
        """How often one fraction delivers the dwell times."""
        return self.pulses.count if self.pulses else 1

    @property
    def strength_of_all_pulses_u(self) -> float:
        """The strength that turns dwell times into the dose of one fraction."""
        return self.air_kerma_strength_u * self.pulse_count

    @property
    def proposed_catheters(self) -> list[Catheter]:
        """The needles that BrachyPlan has proposed, and that nobody has seen in the patient."""
        return [catheter for catheter in self.catheters if catheter.hole]

    def is_in(self, parts: Collection[Part]) -> Mask:
        """For each dwell position, whether its channel is one of those parts."""
        return np.array([catheter.part in parts for catheter in self.catheters], dtype=bool)[self.needles]

    @cached_property
    def is_in_applicator(self) -> Mask:
        """For each dwell position, whether it is in a tandem, an ovoid, a ring or a cylinder."""
        return ~self.is_in([Part.NEEDLE])

    def depth_mm(self, catheter: Catheter) -> float:
        """How far a proposed needle's tip lies beyond the template's face; NaN without a template."""
        return float(self.template.local_mm(catheter.path_mm[:1])[0, 2]) if self.template else np.nan

    @cached_property
    def positions_mm(self) -> Floats:
        """(positions, 3) LPS centres of the source."""
        return np.concatenate([np.empty((0, 3)), *(catheter.positions_mm for catheter in self.catheters)])

    @cached_property
    def directions(self) -> Floats:
        """(positions, 3) LPS unit vectors towards the tip."""
        return np.concatenate([np.empty((0, 3)), *(catheter.directions for catheter in self.catheters)])

    @cached_property
    def positions(self) -> tuple[Position, ...]:
        """The identity of the dwell position in each row."""
        return tuple(
            Position(catheter.number, round(relative_mm, 2))
            for catheter in self.catheters
            for relative_mm in catheter.from_tip_mm.tolist()
        )

    @cached_property
    def needles(self) -> Indices:
        """For each dwell position, the index of its catheter."""
        return np.repeat(np.arange(len(self.catheters)), [len(catheter.from_tip_mm) for catheter in self.catheters])

    @cached_property
    def fingerprint(self) -> bytes:
        """Equal for implants that give exactly the same dose rates, in the same pulses."""
        delivery = [self.air_kerma_strength_u, self.pulse_count, self.pulses.interval_s if self.pulses else 0]
        return np.append([self.positions_mm, self.directions], delivery).tobytes()

    @property
    def used_catheters(self) -> list[Catheter]:
        """The catheters that have dwell positions."""
        return [catheter for catheter in self.catheters if len(catheter.from_tip_mm)]

    def by_catheter(self, values: Floats) -> list[Floats]:
        """One value per dwell position, split into one array per catheter."""
        return np.split(values, np.cumsum([len(catheter.from_tip_mm) for catheter in self.catheters])[:-1])

    def locate(self, dwell: int) -> tuple[Catheter, float]:
        """The catheter that holds a dwell position, and its Control Point Relative Position in mm."""
        return self.catheters[self.needles[dwell]], self.positions[dwell].relative_mm

    def is_same_as(self, other: "Implant") -> bool:
        """Whether the same dwell times would give the same dose in both, in the same pulses."""
        return self is other or (
            self.positions_mm.shape == other.positions_mm.shape
            and np.allclose(self.positions_mm, other.positions_mm, rtol=0, atol=_SAME_POSITION_MM)
            and np.allclose(self.directions, other.directions, rtol=0, atol=0.01)
            and bool(np.isclose(self.air_kerma_strength_u, other.air_kerma_strength_u, rtol=1e-6))
            and self.pulses == other.pulses
        )

    def hardware_differences(self, other: "Implant", may_omit: bool = True) -> list[str]:
        """The kinds of value in which `other`'s channels differ, taken in order: "channel lengths" and the like.

        A value that this implant lacks is no difference, nor is one that the other lacks if it `may_omit` it.
        """
        own, others = self.used_catheters, other.used_catheters
        if [len(catheter.from_tip_mm) for catheter in own] != [len(catheter.from_tip_mm) for catheter in others]:
            return ["channels"]

        def differs(stated: ConnectionValue, compared: ConnectionValue) -> bool:
            if stated is None or compared is None:
                return stated is not None and not may_omit
            if isinstance(stated, str) or isinstance(compared, str):
                return stated != compared
            return not (np.abs(np.subtract(stated, compared)) <= _SAME_POSITION_MM).all()

        pairs = [(ours.connection, theirs.connection) for ours, theirs in zip(own, others, strict=True)]
        return [kind for kind in own[0].connection if any(differs(ours[kind], theirs[kind]) for ours, theirs in pairs)]


@dataclass(frozen=True, eq=False)
class Plan(Frozen):
    """One dwell time for each position of an implant, for one fraction, or for one of its pulses in PDR."""

    label: str
    implant: Implant
    dwell_times_s: Floats
    parameters: ParameterSet | None = None  # if one of our penalty planners made it
    edits: tuple[str, ...] = ()  # how it was made from another plan, in words

    @property
    def is_made_here(self) -> bool:
        """Whether an edit or a penalty planner made it, so that it was not imported."""
        return bool(self.edits or self.parameters)

    @property
    def total_time_s(self) -> float:
        return float(self.dwell_times_s.sum())

    @property
    def trak_ugy_m2(self) -> float:
        """Total reference air kerma of one fraction, over all its pulses. 1 U is 1 µGy m²/h."""
        return self.implant.strength_of_all_pulses_u * self.total_time_s / 3600

    def for_source_of(self, other: Implant) -> "Plan":
        """The plan that gives the same dose with a source as strong as that of `other`."""
        implant = replace(
            self.implant, air_kerma_strength_u=other.air_kerma_strength_u, reference_date=other.reference_date
        )
        times_s = self.dwell_times_s * (self.implant.air_kerma_strength_u / other.air_kerma_strength_u)
        return replace(self, implant=implant, dwell_times_s=times_s)
