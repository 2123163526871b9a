"""A patient ready for planning: the records, and the choices made about them."""

import math
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

from brachyplan.model.anatomy.points import NamedPoint
from brachyplan.model.anatomy.structure import Structure
from brachyplan.model.errors import InputError, Question
from brachyplan.model.findings import Finding, Kind, Severity
from brachyplan.model.implant.implant import Implant, Plan
from brachyplan.model.names import role_words
from brachyplan.model.protocol.amount import EQD2
from brachyplan.model.protocol.course import Eqd2
from brachyplan.model.protocol.criterion import Criterion, Use
from brachyplan.model.protocol.given import GivenFraction, given_count
from brachyplan.model.protocol.margin_unit import MarginUnit
from brachyplan.model.protocol.protocol import Protocol
from brachyplan.model.records import ImportedPlan, Records
from brachyplan.model.source import SourceModel

NOT_A_MEDICAL_DEVICE = "For research and teaching only. Not a medical device."
NO_NEEDLES = (
    "The case has no RT Plan, and no needles are planned yet. Plan them with: brachyplan needles CASE --count N "
    "--out FILE.h5"
)


@dataclass(frozen=True, eq=False)
class Case:
    """One implant with its source, aim, protocol and roles: all that is needed to score a plan."""

    records: Records
    source: SourceModel
    aim_gy: float
    protocol: Protocol
    roles: Mapping[str, Structure]
    choices: tuple[Finding, ...] = ()
    questions: tuple[Question, ...] = ()  # no plan is scored while one is open
    points: tuple[NamedPoint, ...] = ()  # all that are known, with or without a role
    point_roles: Mapping[str, NamedPoint] = field(default_factory=dict)
    given: tuple[GivenFraction, ...] = ()  # the patient's own, and so no part of the protocol

    @property
    def implant(self) -> Implant:
        return self.records.implant

    @property
    def fractions(self) -> int:
        """The number of fractions in the RT Plan that gave the implant."""
        return self.records.fractions

    @property
    def findings(self) -> tuple[Finding, ...]:
        """Every finding about the files and the choices, with any doubt about the dose itself first."""
        findings = self.records.notes + self.choices
        return tuple(sorted(findings, key=lambda finding: finding.severity is not Severity.ALARM))

    @property
    def warnings(self) -> tuple[str, ...]:
        return tuple(finding.text for finding in self.findings if finding.is_warning)

    @property
    def remarks(self) -> tuple[str, ...]:
        """The sentences of the findings that are no warnings."""
        return tuple(finding.text for finding in self.findings if not finding.is_warning)

    @property
    def dose_warnings(self) -> tuple[str, ...]:
        """The warnings that hold whatever the protocol is."""
        kinds = (Kind.FILES, Kind.STRUCTURE, Kind.SOURCE, Kind.VENDOR_DOSE)
        return tuple(finding.text for finding in self.findings if finding.is_warning and finding.kind in kinds)

    @property
    def structures(self) -> tuple[Structure, ...]:
        """The contoured structures, and then the derived ones."""
        return tuple(dict.fromkeys((*self.records.structures, *self.roles.values())))

    @cached_property
    def criteria(self) -> tuple[Criterion, ...]:
        """The protocol's criteria that apply to this patient."""
        others = {*self.point_roles, *part_roles(self.protocol, self.records)}
        return tuple(criterion for criterion in self.protocol.criteria if applies(criterion, self.roles, others))

    def subject_of(self, criterion: Criterion) -> str:
        """The name of the structure, point or part of the applicator that a criterion is about."""
        if criterion.is_of_part:
            return criterion.role
        return (self.point_roles[criterion.role] if criterion.is_of_point else self.roles[criterion.role]).name

    def units_of(self, use: Use) -> tuple[MarginUnit, ...]:
        """The units of the margins whose least is LCI (for coverage) or LSI (for sparing). Mostly there is one."""
        counted = (criterion for criterion in self.criteria if criterion.use is use)
        return tuple(dict.fromkeys(map(self.protocol.margin_unit, counted)))

    @property
    def dropped_criteria(self) -> tuple[Criterion, ...]:
        """The protocol's criteria that cannot be checked, for want of a point, a part, or a large enough structure."""
        return tuple(criterion for criterion in self.protocol.criteria if criterion not in self.criteria)

    @property
    def targets(self) -> list[Structure]:
        return [self.roles[role.name] for role in self.protocol.roles if role.is_target and role.name in self.roles]

    @property
    def main_target(self) -> Structure:
        return self.targets[0]

    @cached_property
    def organs(self) -> tuple[str, ...]:
        """The roles whose contoured structure is to be spared."""
        roles = (role for role in self.protocol.roles if not (role.is_target or role.derived))
        return tuple(role.name for role in roles if role.name in self.roles)

    @property
    def fractions_to_come(self) -> int:
        """How many fractions get this plan: the course's less the given ones, or else as many as the RT Plan has."""
        total = self.protocol.course.fractions
        return total - given_count(self.given) if total else self.fractions

    @property
    def is_covered_already(self) -> bool:
        """Whether the rest of the course meets every coverage aim without this plan."""
        return not any(self.dose_gy(criterion) for criterion in self.criteria if criterion.use is Use.COVERAGE)

    def eqd2(self, criterion: Criterion) -> Eqd2:
        """The conversion between the dose of one fraction and the course's EQD2, for a criterion's index.

        A given fraction that lacks the index counts as one with this plan, and never as no dose.
        """
        if criterion not in self._scales:
            course, role = self.protocol.course, self.protocol.role(criterion.role)
            alpha_beta_gy, earlier_gy, count = (
                role.alpha_beta_gy or math.nan,
                role.earlier_eqd2_gy,
                self.fractions_to_come,
            )
            for fraction in self.given:
                if (dose_gy := fraction.dose_gy(criterion)) is None:
                    count += fraction.count
                else:
                    earlier_gy += fraction.count * fraction.eqd2_gy(dose_gy, alpha_beta_gy, course)
            self._scales[criterion] = Eqd2(
                replace(course, fractions=count), alpha_beta_gy, earlier_gy, self.implant.pulses
            )
        return self._scales[criterion]

    @cached_property
    def _scales(self) -> dict[Criterion, Eqd2]:
        return {}

    def dose_gy(self, criterion: Criterion, value: float | None = None) -> float:
        """The criterion's dose, or a `value` in that unit, as the absorbed dose of one fraction."""
        value, unit = criterion.dose.value if value is None else value, criterion.dose.unit
        return (
            float(self.eqd2(criterion).fraction_gy(value))
            if unit == EQD2
            else value * (self.aim_gy / 100 if unit == "%" else 1)
        )

    def with_plans(self, plans: Iterable[ImportedPlan]) -> "Case":
        return replace(self, records=replace(self.records, plans=tuple(plans)))

    def with_implant(self, implant: Implant) -> "Case":
        """The case as a search on other needles sees it. Its plans stay on their own implants."""
        if implant is self.implant:
            return self
        return replace(self, records=replace(self.records, own_implant=implant))

    def in_pulses_of(self, plan: Plan) -> "Case":
        """The case whose EQD2 counts the plan's own pulses, if it was imported with others."""
        return self if plan.implant.pulses == self.implant.pulses else self.with_implant(plan.implant)

    def require_needles(self) -> None:
        """Refuse a pre-plan for what needs dwell positions."""
        if not self.implant.catheters:
            raise InputError(NO_NEEDLES)

    def findings_on(self, topic: str) -> tuple[Finding, ...]:
        """The findings about one choice, such as "aim" or "role:urethra"."""
        return tuple(choice for choice in self.choices if choice.topic == topic)

    def role_of(self, structure: Structure) -> str | None:
        return next((role for role, other in self.roles.items() if other is structure), None)

    def role_of_point(self, point: NamedPoint) -> str | None:
        return next((role for role, other in self.point_roles.items() if other == point), None)

    def require_answers(self, topic: str | None = None) -> None:
        """Raise the first open question, or the first on `topic`."""
        for question in self.questions:
            if topic in (None, question.topic):
                raise question


def part_roles(protocol: Protocol, records: Records) -> list[str]:
    """The roles for parts of the applicator that the imported implant has."""
    implant = records.first_plan.plan.implant if records.first_plan else records.implant
    return [role.name for role in protocol.roles if role.parts and implant.is_in(role.parts).any()]


def applies(criterion: Criterion, roles: Mapping[str, Structure], other_roles: Collection[str] = ()) -> bool:
    """Whether the criterion has a structure at least as large as the volume that it names, or else its point or part.

    `other_roles` are the roles for points and parts that are filled.
    """
    if not criterion.is_of_structure:
        return criterion.role in other_roles
    return criterion.role in roles and criterion.volume.share_of(roles[criterion.role].volume_cc) <= 1


def check_fits(case: Case, criterion: Criterion) -> None:
    """Refuse a criterion that cannot be checked on this patient.

    It is for what the user asks of this very case, which must not be dropped with a mere warning.
    """
    role = criterion.role
    if criterion.is_of_part:
        if role not in part_roles(case.protocol, case.records):
            raise InputError(f"'{role} {criterion}' has no channel to apply to. Say what each channel is (--part).")
        return
    if criterion.is_of_point and role not in case.point_roles:
        raise InputError(f"'{role} {criterion}' has no point to apply to. Give that role one (--role {role}=NAME).")
    if criterion.is_of_structure and role not in case.roles:
        raise InputError(f"'{role} {criterion}' has no structure to apply to. Give that role one (--role {role}=NAME).")
    if not applies(criterion, case.roles, case.point_roles):
        structure = case.roles[role]
        raise InputError(
            f"'{role} {criterion}' names more than the {structure.volume_cc:.2f} cc of {structure.name}. "
            "Give a smaller volume."
        )
    if criterion.dose.unit != EQD2:
        return
    # An aim that earlier fractions have used up is no slip, and gets a warning.
    bare = replace(case.eqd2(criterion), earlier_gy=0)
    if not case.protocol.has_dose_margins:
        bare = replace(bare, earlier_gy=case.protocol.role(role).earlier_eqd2_gy)
    bound_gy = max(criterion.dose.value, (criterion.is_dose and criterion.hard_limit) or 0)
    if not bound_gy > bare.given_gy:
        given = (
            f"has {bare.given_gy:.1f} Gy EQD2 from the rest of the course"
            if case.protocol.role(role).alpha_beta_gy
            else "has no α/β"
        )
        raise InputError(
            f"'{role} {criterion}' leaves no dose for this plan: the {role_words(role)} {given}. "
            "Check the limit and the course."
        )
