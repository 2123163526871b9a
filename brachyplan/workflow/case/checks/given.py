"""The fractions that were given, checked against this case and against each other."""

import re
from collections.abc import Iterator

import numpy as np

from brachyplan.model.arrays import Floats
from brachyplan.model.case import Case
from brachyplan.model.findings import Finding, Kind, Severity
from brachyplan.model.names import counted, role_words
from brachyplan.model.protocol.amount import EQD2
from brachyplan.model.protocol.criterion import Criterion
from brachyplan.model.protocol.given import GivenFraction, given_count, given_titles, summed_index

COVERED_ALREADY = (
    "The course meets every coverage aim without this plan, so there is nothing to optimise. Check the given "
    "fractions, or raise an aim (--criterion)."
)
_SAME_MM = 0.5
_SAME_SHARE = 0.9  # of the positions, since one export may list more of them than another


def given_findings(case: Case) -> list[Finding]:
    """The warnings about the given fractions, and about aims that the course has reached without this plan."""
    titled = list(zip(given_titles(case.given), case.given, strict=True))
    summed = [criterion for criterion in case.criteria if criterion.dose.unit == EQD2]
    strangers = [
        f"{title} ({fraction.origin}) is from another patient's workspace: the name or the ID differs. Its dose is "
        "counted. Check it, or drop it (--drop-given)."
        for title, fraction in titled
        if fraction.patient not in (None, case.records.patient)
    ]
    texts = [*_repeated(case, titled), *_incomplete(case, titled, summed), *_reached(case, summed)]
    texts += _numbered_points(case, titled, summed)
    return [
        *(Finding(Kind.COURSE, text, Severity.ALARM) for text in strangers),
        *(Finding(Kind.COURSE, text, Severity.WARNING) for text in texts),
    ]


def _repeated(case: Case, titled: list[tuple[str, GivenFraction]]) -> Iterator[str]:
    for place, (title, fraction) in enumerate(titled):
        if _is_one_implant(fraction.positions_mm, case.implant.positions_mm):
            yield (
                f"{title} ({fraction.origin}) is of this same implant. Unless the patient has had that already, drop "
                "it (--drop-given)."
            )
        for other_title, other in titled[:place]:
            is_retyped = not (fraction.origin or other.origin) and fraction.typed_gy == other.typed_gy
            if is_retyped or _is_one_implant(fraction.positions_mm, other.positions_mm):
                yield (
                    f"{other_title} and {title.lower()} have the same {'doses' if is_retyped else 'implant'}, so one "
                    "may be counted twice. If so, drop it (--drop-given)."
                )
                break
    if titled and (roles := [role_words(role.name) for role in case.protocol.roles if role.earlier_eqd2_gy]):
        yield (
            f"The earlier EQD2 of the {' and the '.join(roles)} is added to that of the given fractions. If it stands "
            "for those, they are counted twice: set it to 0 (--earlier-eqd2)."
        )


def _is_one_implant(first_mm: Floats | None, second_mm: Floats | None) -> bool:
    if first_mm is None or second_mm is None or not (len(first_mm) and len(second_mm)):
        return False
    is_near = np.linalg.norm(first_mm[:, None] - second_mm[None], axis=2) < _SAME_MM
    return bool(max(is_near.any(axis=0).mean(), is_near.any(axis=1).mean()) >= _SAME_SHARE)


def _incomplete(case: Case, titled: list[tuple[str, GivenFraction]], summed: list[Criterion]) -> Iterator[str]:
    if titled and not summed:
        yield "No criterion is in EQD2, so the given fractions change nothing. Take another protocol (--protocol)."
    for place, (title, fraction) in enumerate(titled):
        lacking = dict.fromkeys((one.role, summed_index(one)) for one in summed if fraction.dose_gy(one) is None)
        if lacking:
            example = f"number={given_count(case.given[:place]) + 1}; {' '.join(next(iter(lacking)))}=GY"
            named = ", ".join(f"{role_words(role)} {index}" for role, index in lacking)
            yield (
                f"{title}: no dose is known for {named}, so this plan's is counted in its place. Type in "
                f"what was given (--given '{example}')."
            )
        if fraction.preceding > given_count(case.given) - fraction.count:
            yield (
                f"{title} ({fraction.origin}) came after {counted(fraction.preceding, 'other fraction')}, but the "
                "course lists fewer. Add each from its own workspace (--given)."
            )


def _numbered_points(case: Case, titled: list[tuple[str, GivenFraction]], summed: list[Criterion]) -> Iterator[str]:
    """A sentence for each point that is summed by a name such as P1, which every case hands out afresh."""
    for role in dict.fromkeys(one.role for one in summed if one.is_of_point and re.fullmatch(r"p\d+", one.role)):
        for title, fraction in titled:
            if role in fraction.points_gy and (role, "Dpoint") not in fraction.typed_gy:
                yield (
                    f"{title} counts the dose at its own {case.point_roles[role].name}, which may mark another place. "
                    "Check that, and type the dose into that fraction (--given)."
                )


def _reached(case: Case, summed: list[Criterion]) -> Iterator[str]:
    """A sentence for each upper bound that no plan can keep to, and one if the targets need no more dose."""
    for criterion in summed:
        given_gy, aim_gy = case.eqd2(criterion).given_gy, criterion.dose.value
        if criterion.is_minimum or given_gy < aim_gy:
            continue
        name, index = role_words(criterion.role), summed_index(criterion)
        has = f"The {name} has {given_gy:.1f} Gy EQD2 as its {index} without this plan"
        limit_gy = criterion.hard_limit if criterion.is_dose else None
        if limit_gy is None:
            yield f"{has}, so no plan can meet its aim of {aim_gy:g}. Check the course, or change the aim."
        elif given_gy < limit_gy:
            yield f"{has}, so no plan can meet its aim of {aim_gy:g}. Its limit leaves {limit_gy - given_gy:.1f} Gy."
        else:
            yield f"{has}, so no plan can keep to its limit of {limit_gy:g}. Check the course, or change the limit."
    if case.is_covered_already:
        yield COVERED_ALREADY
