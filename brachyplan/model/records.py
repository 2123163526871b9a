"""What a DICOM export says, before any choice is made about it."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

from brachyplan.model.anatomy.points import NamedPoint, PointOrigin
from brachyplan.model.anatomy.structure import Structure
from brachyplan.model.anatomy.volume import Volume
from brachyplan.model.arrays import Floats, Frozen
from brachyplan.model.findings import Finding
from brachyplan.model.implant.implant import Implant, Plan

SAME_AIM = 0.005  # relative
NOMINAL_STRENGTH_U = 40_700.0  # 10 Ci of Ir-192; for a pre-plan
READER_VERSION = 2  # rises when the same files give other structures or facts, so that workspaces are read again


@dataclass(frozen=True)
class Patient:
    name: str
    id: str


@dataclass(frozen=True)
class StatedSource:
    """All that an RT Plan says of its source model."""

    names: tuple[str, ...]  # of the isotope, the source and the afterloader
    half_life_days: float | None = None
    active_length_mm: float | None = None
    isotope: str = ""  # Source Isotope Name, which some systems fill with the source's name


@dataclass(frozen=True)
class StatedAim:
    """A dose per fraction that an RT Plan gives as its aim, and where it stands."""

    dose_gy: float
    origin: str
    is_at_point: bool = False  # the Target Prescription Dose of a point
    is_certain: bool = True


@dataclass(frozen=True, eq=False)
class DosePoint(Frozen):
    """A point that an RT Plan names, and the dose of one fraction that the planning system stored for it."""

    name: str
    position_mm: Floats
    dose_gy: float | None
    is_prescribed: bool  # the dose stands in Target Prescription Dose, which is where Oncentra stores a computed one
    origin: PointOrigin = PointOrigin.PLAN  # another only where an export of ours added the point


@dataclass(frozen=True)
class UnreadStructure:
    """A structure that someone drew, but that cannot be used."""

    number: int
    name: str
    cause: str  # a sentence that names the structure


@dataclass(frozen=True, eq=False)
class ImportedPlan:
    """A plan of the case that is on no front, with what its RT Plan says besides the times."""

    plan: Plan
    file_name: str  # empty if one of our penalty planners made it
    source: StatedSource
    aims: tuple[StatedAim, ...]
    fractions: int = 1
    # In plans that BrachyPlan exported: each role's ROI number (None if left empty), and the protocol's summary.
    roles: Mapping[str, int | None] = field(default_factory=dict)
    protocol: str = ""
    dose: Volume | None = None
    dose_points: tuple[DosePoint, ...] = ()
    points_hold_one_fraction: bool = False  # in Target Prescription Dose, where DICOM means all fractions
    is_dose_corrected: bool = False  # the grid is marked as corrected for heterogeneity
    # In plans that BrachyPlan exported: the name of the point that was chosen for a role, or "" for none.
    point_roles: Mapping[str, str] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Records:
    """All that the files of one implant say. Without an RT Plan they are a pre-plan, whose implant has no needles."""

    patient: Patient
    plans: tuple[ImportedPlan, ...]  # the first gives the implant, unless there is an `own_implant`
    structures: tuple[Structure, ...]
    images: tuple[Volume, ...]
    notes: tuple[Finding, ...] = ()
    structure_set_dicom: bytes = b""  # kept as read, for an export to pass on
    images_dicom: tuple[bytes, ...] = ()  # only those with faulty UIDs, which an export must bring along mended
    unread: tuple[UnreadStructure, ...] = ()
    reader_version: int = READER_VERSION
    own_implant: Implant | None = None
    points: tuple[NamedPoint, ...] = ()  # the structure set's POINT contours

    @property
    def implant(self) -> Implant:
        return self.own_implant or self.plans[0].plan.implant

    @property
    def first_plan(self) -> ImportedPlan | None:
        """The RT Plan that the case was opened from. A pre-plan has none, though it may hold plans made here."""
        return self.plans[0] if self.plans and (self.plans[0].file_name or not self.own_implant) else None

    @property
    def is_pre_plan(self) -> bool:
        return self.first_plan is None

    @property
    def fractions(self) -> int:
        """The number of fractions in the first RT Plan; 1 without one."""
        return self.first_plan.fractions if self.first_plan else 1

    @property
    def stated_source(self) -> StatedSource:
        return self.first_plan.source if self.first_plan else StatedSource(())

    def without_plans(self) -> "Records":
        """The contours and images alone, as a pre-plan with a source of nominal strength."""
        return replace(self, plans=(), own_implant=Implant((), NOMINAL_STRENGTH_U, ""))


@dataclass(frozen=True)
class FileChoices:
    """Which files are meant, where an export holds several and its references do not settle it."""

    plan: str | Path | None = None
    structures: str | Path | None = None
    dose: str | Path | None = None


@dataclass(frozen=True, eq=False)
class GridRecords:
    """A dose grid and its structures, read without an implant."""

    structures: tuple[Structure, ...]
    dose: Volume  # of one fraction, if the plan is known
    notes: tuple[Finding, ...]
    plan_file: str = ""
    fractions: int = 1
    dose_file: str = ""
