"""A plan's report, for a physicist to check and sign."""

from collections.abc import Sequence

from brachyplan.dose.tg43 import point_doses_gy
from brachyplan.model.case import Case
from brachyplan.model.criterion import EQD2
from brachyplan.model.implant import Plan
from brachyplan.planning.decay import Decay
from brachyplan.planning.score import NEAR_MAX, ScoredPlan
from brachyplan.planning.workspace import Workspace
from brachyplan.report import pdf
from brachyplan.report.curve import draw_curve
from brachyplan.report.plan_pictures import draw_dvh, draw_key_slices
from brachyplan.report.wording import (
    aim_text,
    limits_text,
    patient_name,
    patient_text,
    run_text,
    standing,
    strength,
    value_text,
)

_ROWS_OF_A_BLOCK = 45
_MOST_POINTS = 40


def plan_pdf(
    workspace: Workspace, plan: ScoredPlan, is_optimised: bool, imported: Sequence[ScoredPlan], decay: Decay | None
) -> bytes:
    case, patient = workspace.case, workspace.case.records.patient
    doubts = [*(workspace.warnings if is_optimised else case.warnings)]
    doubts += [decay.doubt] if decay and decay.doubt else []
    decay = decay if decay and decay.is_possible else None
    missed = [one for one in plan.outcomes if not one.met]
    verdict = (
        f"{len(missed)} of {len(plan.outcomes)} criteria are not met"
        if missed
        else f"All {len(plan.outcomes)} criteria are met"
    )
    parts = [
        pdf.title("HDR brachytherapy plan"),
        pdf.facts(_facts(workspace, plan, is_optimised, decay)),
        *[pdf.box(["Warnings", *doubts], pdf.BAD) for _ in doubts[:1]],
        pdf.heading("Criteria"),
        pdf.text(
            f"{verdict}. {standing(case, plan)}.", is_bold=True, colour=pdf.BAD if missed else pdf.GOOD, spaceAfter=3
        ),
        _criteria(case, plan),
        pdf.note("Doses are of one fraction, or EQD2 of the course; % is of the aim. TG-43 in water, 2D line source."),
        pdf.heading("Assumed and checked"),
        *(pdf.text(f"• {remark}") for remark in case.remarks),
        pdf.signatures("Planned by", "Checked by (physicist)", "Approved by (physician)"),
        *_pictures(workspace, plan, imported),
        pdf.new_page(),
        *_dose_points(case, plan.plan),
        pdf.heading("Dwell times"),
        pdf.note(
            f"Positions are in mm from the tip. Times hold for {strength(plan.plan.implant)}."
            + f" * At treatment. {decay}" * bool(decay)
        ),
        *pdf.side_by_side(_channels(plan.plan, decay), 4),
    ]
    return pdf.document("Plan report", f"{patient_text(patient)} · {plan.label}", parts)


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
        "Protocol": case.protocol.name,
        "Source": f"{case.source.name} ({case.source.id}), {strength(plan.implant)}",
        "Total time": f"{plan.total_time_s:.1f} s a fraction, at {used}; the longest is {times_s.max():.1f} s",
        "Air kerma (TRAK)": f"{plan.trak_ugy_m2:.0f} µGy at 1 m a fraction",
    }
    if decay:
        facts["At treatment"] = f"{decay} The total time is {plan.total_time_s * decay.time_factor:.1f} s."
    return facts


def _criteria(case: Case, plan: ScoredPlan) -> pdf.Part:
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
    return pdf.table(columns_mm, rows)


def _pictures(workspace: Workspace, plan: ScoredPlan, imported: Sequence[ScoredPlan]) -> list[pdf.Part]:
    case, charts, slices = workspace.case, pdf.new_figure(84), pdf.new_figure(132)
    if workspace.fronts:
        curve, dvh = charts.subplots(1, 2)
        draw_curve(curve, case, workspace.front, imported, plan)
        curve.set_title("")
    else:
        dvh = charts.subplots()
    draw_dvh(dvh, case, plan)
    draw_key_slices(slices, case, plan)
    return [
        pdf.heading("Trade-off curve and DVH" if workspace.fronts else "DVH"),
        pdf.picture(charts),
        pdf.note("A DVH should pass above its ▲ and below its ▼."),
        pdf.heading("Key slices"),
        pdf.picture(slices),
    ]


def _dose_points(case: Case, plan: Plan) -> list[pdf.Part]:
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
        [pdf.heading("Dose points"), pdf.note(f"Gy in one fraction.{more}"), pdf.table(columns_mm, rows)]
        if rows
        else []
    )


def _channels(plan: Plan, decay: Decay | None) -> list[list[pdf.Part]]:
    factors = [1, decay.time_factor] if decay else [1]
    columns_mm = {">mm": 11.5, ">s": 12.5, ">s *": 16} if decay else {">mm": 18.0, ">s": 20}
    blocks = []
    for catheter, times_s in zip(plan.implant.catheters, plan.implant.by_catheter(plan.dwell_times_s), strict=True):
        places = [*(f"{mm:.4g}" for mm in catheter.from_tip_mm), "Total"]
        rows = [
            (place, *(f"{time_s * factor:.1f}" for factor in factors))
            for place, time_s in zip(places, [*times_s, times_s.sum()], strict=True)
        ]
        for first in range(0, len(rows), _ROWS_OF_A_BLOCK):
            name = f"Channel {catheter.number}{', continued' * bool(first)}"
            blocks.append([pdf.text(name, is_bold=True), pdf.table(columns_mm, rows[first : first + _ROWS_OF_A_BLOCK])])
    return blocks
