"""A clinic's protocol: which structures matter, and what they may and must receive."""

import re
from dataclasses import dataclass, field

from brachyplan.model.errors import InputError
from brachyplan.model.implant.parts import Part
from brachyplan.model.names import plain, role_words
from brachyplan.model.protocol.amount import EQD2
from brachyplan.model.protocol.course import Course
from brachyplan.model.protocol.criterion import Criterion, Use
from brachyplan.model.protocol.margin_unit import MarginUnit

LEAST_AIM_GY, MOST_AIM_GY = 0.01, 100.0
CUT_SHORT = "..."  # ends a summary for which a DICOM field had no room
_UMLAUTS = str.maketrans({"ä": "ae", "ö": "oe", "ü": "ue"})
# TG-263's dose level and free text, or the ROI number that structures with one name are given.
_SUFFIX = re.compile(r"(_[0-9]{3,4}|_[0-9.p]+ ?Gy)?\s*(\^.*)?( #-?[0-9]+)?$", re.IGNORECASE)


@dataclass(frozen=True)
class Role:
    """What a protocol sets criteria for: a structure such as the urethra, a point, or parts of the applicator."""

    name: str
    synonyms: tuple[str, ...]
    criteria: tuple[Criterion, ...]
    required: bool = False
    activate_within_mm: float | None = None
    deactivate_within_mm: float | None = None
    derived: str = ""  # the formula of a structure that is not contoured
    alpha_beta_gy: float | None = None
    earlier_eqd2_gy: float = 0.0  # from brachytherapy fractions with another plan
    is_point: bool = False
    parts: tuple[Part, ...] = ()  # whose share of the TRAK its criteria limit

    @property
    def is_structure(self) -> bool:
        return not (self.is_point or self.parts)

    @property
    def is_target(self) -> bool:
        return self.is_structure and any(criterion.use is Use.COVERAGE for criterion in self.criteria)

    @property
    def trak_range_pct(self) -> tuple[float, float]:
        """The least and the largest share of the TRAK that its loading criteria allow."""
        loading = [criterion for criterion in self.criteria if criterion.use is Use.LOADING]
        return (
            max((criterion.limit.value for criterion in loading if criterion.is_minimum), default=0.0),
            min((criterion.limit.value for criterion in loading if not criterion.is_minimum), default=100.0),
        )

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
    has_dose_margins: bool = False  # whether coverage is measured in dose, and a criterion in EQD2 in Gy EQD2
    note: str = ""  # what its users must know about where its figures come from

    def checked(self) -> "Protocol":
        """The protocol itself, or an `InputError` if no plan could be made by it."""
        for use in (Use.COVERAGE, Use.SPARING):
            if not any(criterion.use is use for criterion in self.criteria):
                raise InputError(f"The protocol has no {use} criterion, so there is no trade-off. Add one to a role.")
        for role in self.roles:
            _check_kinds(role)
            if any(criterion.dose.unit == EQD2 for criterion in role.criteria) and not role.alpha_beta_gy:
                raise InputError(
                    f"The {role_words(role.name)} has a criterion in EQD2, which needs its α/β. Give it one "
                    f"(--alpha-beta {role.name}=3), or alpha_beta_gy in the protocol's file."
                )
        course = self.course
        if bool(course.external_gy) != bool(course.external_fractions) or not 0 <= course.fractions <= 100:
            raise InputError(
                "The course makes no sense. Give the external beam's dose with its fractions (45/25), "
                "and up to 100 brachytherapy fractions."
            )
        return self

    def role(self, name: str) -> Role:
        return next(role for role in self.roles if role.name == name)

    @property
    def structure_roles(self) -> tuple[Role, ...]:
        """The roles that structures play, and not points or parts of the applicator."""
        return tuple(role for role in self.roles if role.is_structure)

    @property
    def has_hard_limits(self) -> bool:
        """Whether it tells aims from limits."""
        return any(criterion.hard_limit is not None for criterion in self.criteria)

    def margin_unit(self, criterion: Criterion) -> MarginUnit:
        """The unit of a criterion's margin."""
        if criterion.is_of_part:
            return MarginUnit.TRAK
        if self.has_dose_margins and criterion.dose.unit == EQD2:
            return MarginUnit.EQD2
        if criterion.use is Use.COVERAGE and not (self.has_dose_margins or criterion.is_of_point):
            return MarginUnit.VOLUME
        return MarginUnit.VOLUME if criterion.use is Use.REPORTED and not criterion.is_dose else MarginUnit.AIM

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


def _check_kinds(role: Role) -> None:
    """Refuse criteria that do not go with what plays the role, and shares that no plan could have."""
    for criterion in role.criteria:
        if (criterion.is_of_point, criterion.is_of_part) != (role.is_point, bool(role.parts)):
            what, indices = ("a point", "Dpoint") if role.is_point else ("a structure", "D, V or Dmean")
            what, indices = ("part of the applicator", "TRAK") if role.parts else (what, indices)
            raise InputError(
                f"'{criterion.statement}' does not fit: the {role_words(role.name)} is {what}. Use {indices}."
            )
    least_pct, most_pct = role.trak_range_pct
    if least_pct >= most_pct:
        raise InputError(
            f"The {role_words(role.name)} cannot have over {least_pct:g} % and under {most_pct:g} % of the TRAK. "
            "Change one."
        )
