"""A plan's report, for a physicist to check and sign."""

from collections.abc import Sequence

from brachyplan.dose.tg43 import point_doses_gy
from brachyplan.evaluation.decay import Decay
from brachyplan.evaluation.score import NEAR_MAX, ScoredPlan
from brachyplan.model.case import Case
from brachyplan.model.implant.implant import Plan
from brachyplan.model.protocol.criterion import EQD2
from brachyplan.planning.workspace import Workspace
from brachyplan.report.pdf import layout
from brachyplan.report.pdf.dwell_table import dwell_table
from brachyplan.report.pictures.curve import draw_curve
from brachyplan.report.pictures.plan import draw_dvh, draw_key_slices
from brachyplan.report.text.verdict import Verdict, verdict_of, verdict_text
from brachyplan.report.text.wording import (
    aim_text,
    course_text,
    limit_text,
    limits_text,
    patient_name,
    patient_text,
    role_title,
    run_text,
    standing,
    strength,
    value_text,
)

_MOST_POINTS = 40
_COLOURS = {Verdict.MET: layout.GOOD, Verdict.MET_WHERE_CHECKED: layout.CAUTION, Verdict.NOT_MET: layout.BAD}


def plan_pdf(
    workspace: Workspace,
    plan: ScoredPlan,
    is_optimised: bool,
    imported: Sequence[ScoredPlan],
    decay: Decay | None,
    broken_constraints: Sequence[str],
) -> bytes:
    case, patient = workspace.case, workspace.case.records.patient
    doubts = [*(workspace.warnings if is_optimised else case.warnings), *broken_constraints]
    doubts += [decay.doubt] if decay and decay.doubt else []
    decay = decay if decay and decay.is_possible else None
    verdict, colour = f"{verdict_text(case, plan)}. {standing(case, plan)}.", _COLOURS[verdict_of(case, plan)]
    parts = [
        layout.title("HDR brachytherapy plan"),
        layout.facts(_facts(workspace, plan, is_optimised, decay)),
        *[layout.box(["Warnings", *doubts], layout.BAD) for _ in doubts[:1]],
        layout.heading("Criteria"),
        layout.text(verdict, is_bold=True, colour=colour, spaceAfter=3),
        _criteria(case, plan),
        layout.note(
            "Doses are of one fraction, or EQD2 of the course; % is of the aim. TG-43 in water, 2D line source."
        ),
        layout.heading("Assumed and checked"),
        *(layout.text(f"• {remark}") for remark in case.remarks),
        layout.signatures("Planned by", "Checked by (physicist)", "Approved by (physician)"),
        *_pictures(workspace, plan, imported),
        layout.new_page(),
        *_dose_points(case, plan.plan),
        *dwell_table(plan.plan, decay),
    ]
    return layout.document("Plan report", f"{patient_text(patient)} · {plan.label}", parts)


def _facts(workspace: Workspace, scored: ScoredPlan, is_optimised: bool, decay: Decay | None) -> dict[str, str]:
    case, plan = workspace.case, scored.plan
    patient, fractions, times_s = case.records.patient, case.fractions, plan.dwell_times_s
    origin = f"Edited: {'; '.join(plan.edits)[:600].rstrip('.')}" if plan.edits else str(plan.parameters or "Imported")
    if is_optimised:
        front = workspace.front
        origin = f"One of {run_text(front)}; seed {front.settings.seed}. {limits_text(front)}"
    course = (
        f"each of {fractions} fractions, {fractions * case.aim_gy:g} Gy in total" if fractions > 1 else "one fraction"
    )
    used = f"{(times_s > 0).sum()} of {len(times_s)} positions in {len(plan.implant.catheters)} channels"
    facts = {
        "Patient": patient_name(patient),
        "Patient ID": patient.id or "none",
        "Plan": plan.label,
        "Origin": origin,
        "Aim": f"{case.aim_gy:g} Gy in {course}",
        **({"Course": eqd2_course} if (eqd2_course := course_text(case)) else {}),
        "Protocol": case.protocol.name,
        "Source": f"{case.source.name} ({case.source.id}), {strength(plan.implant)}",
        "Total time": f"{plan.total_time_s:.1f} s a fraction, at {used}; the longest is {times_s.max():.1f} s",
        "Air kerma (TRAK)": f"{plan.trak_ugy_m2:.0f} µGy at 1 m a fraction",
    }
    if decay:
        facts["At treatment"] = f"{decay} The total time is {plan.total_time_s * decay.time_factor:.1f} s."
    return facts


def _criteria(case: Case, plan: ScoredPlan) -> layout.Part:
    rows = []
    for one in plan.outcomes:
        criterion, volume_cc = one.criterion, case.roles[one.criterion.role].volume_cc
        is_share = criterion.limit.unit in ("%", EQD2)
        absolute = (
            f"{case.dose_gy(criterion, one.value):.2f} Gy"
            if criterion.kind == "D"
            else f"{one.value / 100 * volume_cc:.2f} cc"
        )
        verdict = "✓ yes" if one.met else "✗ no"
        rows.append(
            (
                one.structure,
                f"{volume_cc:.1f}",
                criterion.index,
                value_text(one),
                absolute * is_share,
                aim_text(one),
                verdict,
                criterion.use.value,
            )
        )
    for criterion in case.dropped_criteria:
        rows.append((role_title(criterion.role), "", criterion.index, "not checked", "", limit_text(criterion), "", ""))
    for role, dose_gy in plan.near_maxima_gy.items():
        structure, dose = case.roles[role], (f"{100 * dose_gy / case.aim_gy:.1f} %", f"{dose_gy:.2f} Gy")
        rows.append((structure.name, f"{structure.volume_cc:.1f}", NEAR_MAX, *dose, "", "", "reported"))
    columns_mm = {
        "Structure": 33,
        ">cc": 13,
        "Index": 19,
        ">Value": 28,
        ">Absolute": 21,
        ">Aim": 28,
        "Met": 14,
        "Counts as": 20,
    }
    return layout.table(columns_mm, rows)


def _pictures(workspace: Workspace, plan: ScoredPlan, imported: Sequence[ScoredPlan]) -> list[layout.Part]:
    case, charts, slices = workspace.case, layout.new_figure(84), layout.new_figure(132)
    if workspace.fronts:
        curve, dvh = charts.subplots(1, 2)
        draw_curve(curve, case, workspace.front, imported, plan)
        curve.set_title("")
    else:
        dvh = charts.subplots()
    draw_dvh(dvh, case, plan)
    draw_key_slices(slices, case, plan)
    return [
        layout.heading("Trade-off curve and DVH" if workspace.fronts else "DVH"),
        layout.picture(charts),
        layout.note("A DVH should pass above its ▲ and below its ▼."),
        layout.heading("Key slices"),
        layout.picture(slices),
    ]


def _dose_points(case: Case, plan: Plan) -> list[layout.Part]:
    imported = case.records.plans[0]
    rows = [
        (
            point.name,
            ", ".join(f"{value:.1f}" for value in point.position_mm),
            *(f"{point_doses_gy(case.source, one, point.position_mm[None])[0]:.3f}" for one in (plan, imported.plan)),
            f"{point.dose_gy:.3f}" if point.dose_gy else "",
        )
        for point in imported.dose_points[:_MOST_POINTS]
    ]
    columns_mm = {"Point": 40, "x, y, z (mm)": 46, ">This plan": 26, ">Imported plan": 30, ">As it was stored": 34}
    more = f" These are the first {_MOST_POINTS} of {len(imported.dose_points)}." * (
        len(imported.dose_points) > _MOST_POINTS
    )
    return (
        [layout.heading("Dose points"), layout.note(f"Gy in one fraction.{more}"), layout.table(columns_mm, rows)]
        if rows
        else []
    )
