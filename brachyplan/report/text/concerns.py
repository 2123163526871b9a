"""Warnings as a planner takes them in: ranked by what could change dose, each with its way out."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from enum import Enum, auto

from brachyplan.model.findings import Finding, Kind, Severity
from brachyplan.model.names import counted, role_title
from brachyplan.report.text.wording import without_flags


class Remedy(Enum):
    """The place in the window where a warning can be settled."""

    REVIEW = auto()
    PROTOCOL = auto()
    COURSE = auto()
    OPTIMISE = auto()
    OPEN = auto()
    COMMISSION = auto()


@dataclass(frozen=True)
class Concern:
    """One warning, or several that say the same of different roles."""

    title: str
    text: str
    way_out: str
    remedies: tuple[Remedy, ...]
    is_alarm: bool
    could_change_dose: bool  # or its figures. An organ whose criteria go unchecked is not spared either
    details: str = ""  # the sentences of those that it stands for


_EXPORT_AGAIN = "mend it in the planning system, and open the new export."
_LEAVE_DOSE_ALONE = (Kind.NO_VENDOR_DOSE, Kind.RUN)
# In order of rank: what scales every dose, what changes the delivered plan, what changes a figure, what is left
# unchecked, and last what only leaves better plans unfound.
_ADVICE: dict[Kind, tuple[str, str, tuple[Remedy, ...]]] = {
    Kind.VENDOR_DOSE: (
        "dose in doubt",
        "Check the source model and its data before you rely on any dose.",
        (Remedy.REVIEW, Remedy.COMMISSION),
    ),
    Kind.SOURCE: ("source model", "Check that this is the source in the afterloader.", (Remedy.REVIEW,)),
    Kind.STRENGTH: ("source strength", "Compare the strength with the source's certificate.", ()),
    Kind.AIM: ("planning aim", "Enter the prescribed dose of one fraction.", (Remedy.REVIEW,)),
    Kind.CONSTRAINT: ("broken constraint", "Optimise again, or choose a plan that keeps to it.", (Remedy.OPTIMISE,)),
    Kind.NEEDLES: ("needle paths", "Follow each needle in the slices, or give that organ a contour.", (Remedy.REVIEW,)),
    Kind.HARDWARE: ("hardware", "Check the exported channels against the applicator in use.", (Remedy.OPEN,)),
    Kind.POSITIONS: ("dwell positions", "Check the positions in the slices.", ()),
    Kind.COURSE: ("course", "Check the fractions and the external beam.", (Remedy.COURSE,)),
    Kind.ROLE: ("roles", "Check which structure has each role.", (Remedy.REVIEW,)),
    Kind.CRITERIA: ("roles and criteria", "Check the roles and the protocol.", (Remedy.REVIEW, Remedy.PROTOCOL)),
    Kind.STRUCTURE: (
        "contours",
        f"Look at the contours in the slices. If one is wrong, {_EXPORT_AGAIN}",
        (Remedy.OPEN,),
    ),
    Kind.FILES: ("DICOM files", f"If this bears on the plan, {_EXPORT_AGAIN}", (Remedy.OPEN,)),
    Kind.PARTS: ("applicator", "Say what each channel is.", (Remedy.REVIEW,)),
    Kind.POINTS: ("points", "Check the points in the slices, and which has each role.", (Remedy.REVIEW,)),
    Kind.SURROUNDINGS: ("nothing spared", "Tick that choice, or give the organs their structures.", (Remedy.REVIEW,)),
    Kind.UNCHECKED: (
        "unchecked criteria",
        "Give each role its structure or point, or drop its criteria from the protocol.",
        (Remedy.REVIEW, Remedy.PROTOCOL),
    ),
    Kind.NO_VENDOR_DOSE: ("dose not compared", "Export the RT Dose too, and open the case again.", (Remedy.OPEN,)),
    Kind.RUN: (
        "better plans may exist",
        "Look at the time limit under Next run, and optimise again. This run stays listed.",
        (Remedy.OPTIMISE,),
    ),
}


def concerns(findings: Iterable[Finding]) -> list[Concern]:
    """The warnings among the findings, alarms first and then by kind. Those of unchecked criteria become one."""
    ranks = list(_ADVICE)
    warnings = [finding for finding in dict.fromkeys(findings) if finding.is_warning]
    warnings.sort(key=lambda finding: (-finding.severity, ranks.index(finding.kind)))
    unchecked = [finding for finding in warnings if finding.kind is Kind.UNCHECKED]
    listed = []
    for finding in (finding for finding in warnings if finding not in unchecked[1:]):
        text, details = without_flags(finding.text), ""
        if finding in unchecked and len(unchecked) > 1:
            roles = ", ".join(role_title(other.role) for other in unchecked)
            text, details = f"Not checked: criteria of {roles}.", "\n".join(other.text for other in unchecked)
        title, way_out, remedies = _ADVICE[finding.kind]
        is_alarm, could_change_dose = finding.severity is Severity.ALARM, finding.kind not in _LEAVE_DOSE_ALONE
        listed.append(Concern(title, text, way_out, remedies, is_alarm, could_change_dose, details))
    return listed


def concerns_text(listed: Sequence[Concern]) -> str:
    """One line, as in "3 warnings: planning aim, contours"."""
    titles = ", ".join(dict.fromkeys(concern.title for concern in listed))
    return f"{counted(len(listed), 'warning')}: {titles}" if listed else "No warnings"
