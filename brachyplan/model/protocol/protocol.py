"""A clinic's protocol: which structures matter, and what they may and must receive."""

import re
from dataclasses import dataclass, field

from brachyplan.model.errors import InputError
from brachyplan.model.names import plain
from brachyplan.model.protocol.amount import EQD2
from brachyplan.model.protocol.course import Course
from brachyplan.model.protocol.criterion import Criterion, Use

LEAST_AIM_GY, MOST_AIM_GY = 0.01, 100.0
CUT_SHORT = "..."  # ends a summary for which a DICOM field had no room
_UMLAUTS = str.maketrans({"ä": "ae", "ö": "oe", "ü": "ue"})
# TG-263's dose level and free text, or the ROI number that structures with one name are given.
_SUFFIX = re.compile(r"(_[0-9]{3,4}|_[0-9.p]+ ?Gy)?\s*(\^.*)?( #-?[0-9]+)?$", re.IGNORECASE)


@dataclass(frozen=True)
class Role:
    """A part that a structure can play, such as prostate or urethra."""

    name: str
    synonyms: tuple[str, ...]
    criteria: tuple[Criterion, ...]
    required: bool = False
    activate_within_mm: float | None = None
    deactivate_within_mm: float | None = None
    derived: str = ""  # the formula of a structure that is not contoured
    alpha_beta_gy: float | None = None
    earlier_eqd2_gy: float = 0.0  # from brachytherapy fractions with another plan

    @property
    def is_target(self) -> bool:
        return any(criterion.use is Use.COVERAGE for criterion in self.criteria)

    def matches(self, structure_name: str) -> bool:
        """Whether a structure has this role's name or a synonym, whatever its letter case, spacing or suffix."""
        known = {plain(spelt) for name in (self.name, *self.synonyms) for spelt in (name, name.translate(_UMLAUTS))}
        return plain(_SUFFIX.sub("", structure_name)) in known or plain(structure_name) in known


@dataclass(frozen=True)
class Protocol:
    """The roles with their criteria, the planning aim of one fraction, and the course."""

    name: str
    aim_gy: float  # where neither the RT Plan nor the user gives one
    roles: tuple[Role, ...]
    course: Course = field(default_factory=Course)

    def checked(self) -> "Protocol":
        """The protocol itself, or an `InputError` if no plan could be made by it."""
        for use in (Use.COVERAGE, Use.SPARING):
            if not any(criterion.use is use for criterion in self.criteria):
                raise InputError(f"The protocol has no {use} criterion, so there is no trade-off. Add one to a role.")
        for role in self.roles:
            if any(criterion.dose.unit == EQD2 for criterion in role.criteria) and not role.alpha_beta_gy:
                raise InputError(
                    f"The {role.name} has a criterion in EQD2, which needs its α/β. Give it one "
                    f"(--alpha-beta {role.name}=3), or alpha_beta_gy in the protocol's file."
                )
        course = self.course
        if bool(course.external_gy) != bool(course.external_fractions) or not 0 <= course.fractions <= 100:
            raise InputError(
                "The course makes no sense. Give the external beam's dose with its fractions (45/25), "
                "and up to 100 HDR fractions."
            )
        return self

    def role(self, name: str) -> Role:
        return next(role for role in self.roles if role.name == name)

    @property
    def criteria(self) -> tuple[Criterion, ...]:
        return tuple(criterion for role in self.roles for criterion in role.criteria)

    @property
    def summary(self) -> str:
        """The criteria that make LCI and LSI, in a line short enough for DICOM."""
        counted = (criterion.statement for criterion in self.criteria if criterion.use is not Use.REPORTED)
        return "; ".join(counted).encode()[:900].decode(errors="ignore").strip()

    def has_summary(self, recorded: str) -> bool:
        """Whether an exported plan's record of its protocol is of this one."""
        if recorded.endswith(CUT_SHORT):
            return self.summary.startswith(recorded.removesuffix(CUT_SHORT))
        return recorded == self.summary
