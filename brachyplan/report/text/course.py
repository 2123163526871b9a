"""The course's table as text, for the command line, the window and the PDF alike."""

import math
from dataclasses import dataclass

from brachyplan.evaluation.course_sums import CourseSum, FractionDose, course_sums
from brachyplan.evaluation.score import ScoredPlan
from brachyplan.model.case import Case
from brachyplan.model.protocol.given import GivenFraction, fractions_title, given_count, given_titles, summed_index
from brachyplan.model.protocol.protocol import Protocol
from brachyplan.report.text.verdict import met_text, row_verdict

_UNITS = "Gy EQD2; a fraction has its physical dose in Gy first, and its EQD2 in brackets."
_ASSUMED = "* Not known, and taken to be as in this plan."


@dataclass(frozen=True)
class CourseTable:
    """A title that starts with ">" is of a column of numbers. The last column holds a `Verdict`'s sign and word."""

    header: tuple[str, ...]
    rows: tuple[tuple[str, ...], ...]
    notes: tuple[str, ...]


def origin_text(fraction: GivenFraction) -> str:
    """Where a given fraction's doses are from, and how it was delivered."""
    typed = ", with typed doses" if fraction.typed_gy else ""
    pulses = fraction.pulses
    mode = f"PDR, {pulses.count} pulses {pulses.interval_s / 3600:g} h apart" if pulses else "HDR"
    return f"{fraction.origin + typed if fraction.origin else 'typed in'} ({mode})"


def earlier_dose_warnings(protocol: Protocol) -> list[str]:
    """A warning for a protocol that is being saved with one patient's earlier EQD2 in it."""
    roles = ", ".join(role.name for role in protocol.roles if role.earlier_eqd2_gy)
    text = f"The protocol holds this patient's earlier EQD2 ({roles}). Take that out before using it for another."
    return [text] if roles else []


def course_table(case: Case, plan: ScoredPlan) -> CourseTable:
    """Each index by fraction and summed, against its aim and limit. It has no rows without a criterion in EQD2."""
    sums, titles, counts = course_sums(case, plan), given_titles(case.given), [one.count for one in case.given]
    to_come = fractions_title(given_count(case.given) + 1, case.fractions_to_come)
    columns = {
        "Structure": [one.outcome.structure for one in sums],
        "Index": [summed_index(one.outcome.criterion) for one in sums],
        ">External": [f"{one.external_gy:.1f}" for one in sums],
    }
    if any(one.earlier_gy for one in sums):
        columns[">Earlier"] = [f"{one.earlier_gy:.1f}" for one in sums]
    for place, (title, count) in enumerate(zip(titles, counts, strict=True)):
        columns[f">{title}"] = [_fraction_text(one.given[place], count) for one in sums]
    columns[f">{to_come}, this plan"] = [_fraction_text(one.planned, case.fractions_to_come) for one in sums]
    columns[">Total"] = ["–" if math.isnan(one.total_gy) else f"{one.total_gy:.1f}" for one in sums]
    columns[">Aim"] = [_bound(one, one.outcome.criterion.dose.value) for one in sums]
    if any(limits := [_bound(one, one.limit_gy) for one in sums]):
        columns[">Limit"] = limits
    columns["Met"] = [f"{row_verdict(case, [one.outcome]).value} {met_text(case, one.outcome)}" for one in sums]
    notes = [_UNITS, *(f"{title}: {origin_text(one)}." for title, one in zip(titles, case.given, strict=True))]
    notes += [_ASSUMED] if any(dose.is_assumed for one in sums for dose in one.given) else []
    return CourseTable(tuple(columns), tuple(zip(*columns.values(), strict=True)), tuple(notes))


def _fraction_text(dose: FractionDose, count: int) -> str:
    if math.isnan(dose.dose_gy):
        return "–"
    times = f"{count} × " if count > 1 else ""
    return f"{'*' if dose.is_assumed else ''}{times}{dose.dose_gy:.2f} ({count * dose.eqd2_gy:.1f})"


def _bound(one: CourseSum, dose_gy: float | None) -> str:
    return "" if dose_gy is None else f"{'>' if one.outcome.criterion.is_minimum else '<'} {dose_gy:g}"
