"""A plan's report, for a physicist to check and sign."""

from collections.abc import Sequence

from brachyplan.evaluation.decay import Decay
from brachyplan.evaluation.outcome import Outcome
from brachyplan.evaluation.score import NEAR_MAX, ScoredPlan
from brachyplan.evaluation.spatial.second_level import second_level
from brachyplan.model.case import Case
from brachyplan.model.findings import Finding, Kind, Severity
from brachyplan.model.implant.applicator.channel_names import channel_word
from brachyplan.model.implant.implant import Implant, Plan
from brachyplan.model.names import counted, role_title
from brachyplan.model.protocol.amount import EQD2
from brachyplan.planning.front.front import Front
from brachyplan.planning.workspace import Workspace
from brachyplan.report.colours.isodoses import DEFAULT_ISODOSES, Isodoses
from brachyplan.report.pdf import layout
from brachyplan.report.pdf.course_section import course_section
from brachyplan.report.pdf.dwell_table import dwell_table
from brachyplan.report.pdf.needle_page import needle_fact, needle_page, pre_plan_box
from brachyplan.report.pdf.point_table import point_table
from brachyplan.report.pictures.curve import draw_curve
from brachyplan.report.pictures.plan import draw_dvh
from brachyplan.report.pictures.slices import draw_slices, key_cuts
from brachyplan.report.text import wording
from brachyplan.report.text.aim import aim_gy_text
from brachyplan.report.text.concerns import concerns
from brachyplan.report.text.conflict import conflict_text
from brachyplan.report.text.loading import shares_text
from brachyplan.report.text.margins import scales
from brachyplan.report.text.needles import needles_text
from brachyplan.report.text.points import beside_source_note
from brachyplan.report.text.second_level import FIGURES
from brachyplan.report.text.times import of_all_pulses, total_time_text
from brachyplan.report.text.verdict import Verdict, is_graded, met_text, row_verdict, verdict_of, verdict_text

_DOSE_NOTE = (
    "Doses are of one fraction, or EQD2 of the course. A dose in % is of the aim, and a volume in % of its structure. "
    "LCI and LSI, the least coverage index and least sparing index, are the smallest margins to an aim that counts as "
    "coverage and as sparing; below zero, one is missed. Dose is by TG-43, in water, with a 2D line source."
)
_COLOURS = {
    Verdict.MET: layout.GOOD,
    Verdict.MET_WHERE_CHECKED: layout.CAUTION,
    Verdict.WITHIN_LIMITS: layout.CAUTION,
    Verdict.NOT_MET: layout.BAD,
}


def plan_pdf(
    workspace: Workspace,
    plan: ScoredPlan,
    is_optimised: bool,
    imported: Sequence[ScoredPlan],
    decay: Decay | None,
    broken_constraints: Sequence[str],
    isodoses: Isodoses = DEFAULT_ISODOSES,
) -> bytes:
    """The report of one plan. `is_optimised` says that it is one of the workspace's front.

    The `imported` plans are marked on the curve, and `broken_constraints` are sentences for the box of warnings.
    """
    case, patient = workspace.case, workspace.case.records.patient
    findings = [*(workspace.findings if is_optimised else case.findings)]
    findings += [Finding(Kind.CONSTRAINT, text, Severity.WARNING) for text in broken_constraints]
    findings += [Finding(Kind.STRENGTH, decay.doubt, Severity.WARNING)] if decay and decay.doubt else []
    doubts = [concern.text for concern in concerns(findings)]
    decay = decay if decay and decay.is_possible else None
    verdict, colour = f"{verdict_text(case, plan)}. {wording.standing(case, plan)}.", _COLOURS[verdict_of(case, plan)]
    conflict = conflict_text(workspace.front.plans) if workspace.fronts else ""
    implant = plan.plan.implant
    parts = [
        layout.title(f"{implant.mode} brachytherapy {'pre-plan' if implant.proposed_catheters else 'plan'}"),
        layout.facts(_facts(workspace, plan, is_optimised, decay)),
        *pre_plan_box(implant),
        *([layout.box(["Warnings", *doubts], layout.BAD)] if doubts else []),
        layout.heading("Criteria"),
        layout.text(verdict, is_bold=True, colour=colour, spaceAfter=3),
        *([layout.text(conflict, spaceAfter=3)] if conflict else []),
        _criteria(case.in_pulses_of(plan.plan), plan),
        layout.note(f"{beside_source_note(plan.plan, case.point_roles.values())} {_DOSE_NOTE}".strip()),
        *course_section(case, plan),
        layout.heading("Second level: what the criteria do not cover"),
        _second_level(case, plan.plan),
        layout.heading("Assumed and checked"),
        *(layout.text(f"• {wording.without_flags(remark)}") for remark in wording.remarks(case)),
        layout.signatures("Planned by", "Checked by (physicist)", "Approved by (physician)"),
        *_pictures(workspace, plan, imported, isodoses),
        *point_table(case, plan.plan, isodoses),
        *needle_page(case, implant, _front_on(workspace, implant), isodoses),
        layout.new_page(),
        *dwell_table(plan.plan, decay),
    ]
    mark = f" · pre-plan, on {needles_text(implant)}" if implant.proposed_catheters else ""
    return layout.document("Plan report", f"{wording.patient_text(patient)} · {plan.label}{mark}", parts)


def _front_on(workspace: Workspace, implant: Implant) -> Front | None:
    """The active front if it is on these needles, or else the last one that is."""
    fronts = [workspace.front, *reversed(workspace.fronts)] if workspace.fronts else []
    return next((front for front in fronts if front.implant.is_same_as(implant)), None)


def _facts(workspace: Workspace, scored: ScoredPlan, is_optimised: bool, decay: Decay | None) -> dict[str, str]:
    case, plan = workspace.case.in_pulses_of(scored.plan), scored.plan
    patient, fractions, times_s = case.records.patient, case.fractions, plan.dwell_times_s
    origin = f"Edited: {'; '.join(plan.edits)[:600].rstrip('.')}" if plan.edits else str(plan.parameters or "Imported")
    title = plan.label
    if is_optimised:
        front = workspace.front
        if front.name or len(workspace.fronts) > 1:  # each run numbers its plans anew
            title = f"{workspace.run_title(front)}, {title}"
        origin = f"One of {wording.run_text(front)}; seed {front.settings.seed}. {wording.limits_text(front)}"
        if slack_pct := front.settings.slack_pct:
            origin += f" Up to {slack_pct:g} {scales(case)[1].symbol} of LSI could be spent on the second level."
    whole_course = f"each of {fractions} fractions, {aim_gy_text(fractions * case.aim_gy)} in total"
    one_fraction = "this fraction" if case.given or case.fractions_to_come > 1 else "one fraction"
    used = f"{(times_s > 0).sum()} of {len(times_s)} positions in {counted(len(plan.implant.catheters), 'channel')}"
    pulses = plan.implant.pulses
    total_time = total_time_text(plan) + ("" if pulses else " a fraction")
    facts = {
        "Patient": wording.patient_name(patient),
        "Patient ID": patient.id or "none",
        "Plan": title,
        "Origin": origin,
        f"{channel_word(plan.implant).capitalize()}s": needle_fact(plan.implant, _front_on(workspace, plan.implant)),
        "Aim": f"{aim_gy_text(case.aim_gy)} in {whole_course if fractions > 1 else one_fraction}",
        **({"Course": eqd2_course} if (eqd2_course := wording.course_text(case)) else {}),
        "Protocol": case.protocol.name,
        "Source": f"{case.source.name} ({case.source.id}), {wording.strength(plan.implant)}",
        **({"Pulses": f"{pulses}. Dwell times are of one pulse, and doses of all."} if pulses else {}),
        "Total time": f"{total_time}, at {used}; the longest is {times_s.max():.1f} s",
        "Air kerma (TRAK)": f"{plan.trak_ugy_m2:.0f} µGy at 1 m a fraction{of_all_pulses(plan.implant)}",
    }
    if shares := shares_text(plan):
        facts["Shares of the TRAK"] = shares.capitalize()
    if decay:
        facts["At treatment"] = f"{decay} The total time is {total_time_text(plan, decay.time_factor)}."
    return facts


def _criteria(case: Case, plan: ScoredPlan) -> layout.Part:
    """A row for each criterion, for each that could not be checked, and for each organ's near-maximum dose."""
    rows = [_criterion_row(case, outcome) for outcome in plan.outcomes]
    for criterion in case.dropped_criteria:
        title, limit = role_title(criterion.role), wording.limit_text(criterion)
        rows.append((title, "", criterion.index, "not checked", "", limit, wording.hard_limit_text(criterion), "", ""))
    for role, dose_gy in plan.near_maxima_gy.items():
        structure, dose = case.roles[role], (f"{100 * dose_gy / case.aim_gy:.1f} %", f"{dose_gy:.2f} Gy")
        rows.append((structure.name, f"{structure.volume_cc:.1f}", NEAR_MAX, *dose, "", "", "", "reported"))
    if is_graded(case):
        index_mm = {"Structure": 34, ">cc": 11, "Index": 15, ">Value": 25, ">Absolute": 17}
        return layout.table(index_mm | {">Aim": 25, ">Limit": 11, "Meets": 21, "Counts": 17}, rows)
    rows = [(*row[:6], *row[7:]) for row in rows]  # without the hard limits
    index_mm = {"Structure": 33, ">cc": 13, "Index": 19}
    return layout.table(index_mm | {">Value": 28, ">Absolute": 21, ">Aim": 28, "Met": 14, "Counts as": 20}, rows)


def _criterion_row(case: Case, outcome: Outcome) -> tuple[str, ...]:
    criterion, structure = outcome.criterion, case.roles.get(outcome.criterion.role)
    volume_cc = structure.volume_cc if structure else 0
    if criterion.is_of_part or criterion.limit.unit not in ("%", EQD2):
        absolute = ""
    elif criterion.is_dose:
        absolute = f"{case.dose_gy(criterion, outcome.value):.2f} Gy"
    else:
        absolute = f"{outcome.value / 100 * volume_cc:.2f} cc"
    figures = wording.value_text(outcome), absolute, wording.limit_text(criterion), wording.hard_limit_text(criterion)
    met = f"{row_verdict(case, [outcome]).value} {met_text(case, outcome)}"
    return (
        role_title(outcome.structure) if criterion.is_of_part else outcome.structure,
        f"{volume_cc:.1f}" if structure else "",
        criterion.index,
        *figures,
        met,
        criterion.use.value,
    )


def _second_level(case: Case, plan: Plan) -> layout.Part:
    """A row for each second-level figure, with the imported plan's beside it."""
    plans = {">This plan": plan}
    if (first := case.records.first_plan) and plan is not first.plan:
        plans[">Imported plan"] = first.plan
    figures = second_level(case, list(plans.values()))
    rows = [(figure.title, figure.meaning, *map(figure.on(plan.implant).text, figures)) for figure in FIGURES]
    return layout.table(
        {"Figure": 28, "What it is": layout.WIDTH_MM - 28 - 25 * len(plans)} | dict.fromkeys(plans, 25), rows
    )


def _pictures(
    workspace: Workspace, plan: ScoredPlan, imported: Sequence[ScoredPlan], isodoses: Isodoses
) -> list[layout.Part]:
    case, charts, slices = workspace.case, layout.new_figure(92), layout.new_figure(248)
    if workspace.fronts:
        curve, dvh = charts.subplots(1, 2)
        draw_curve(curve, case, workspace.front, imported, plan)
        curve.set_title("")
    else:
        dvh = charts.subplots()
    draw_dvh(dvh, case, plan, isodoses)
    implanted = case.with_implant(plan.plan.implant)
    draw_slices(slices, implanted, plan.plan, key_cuts(implanted, plan), isodoses)
    other_needles = []
    if workspace.fronts and workspace.front.proposal:
        others = " Other plans are on their own needles." if imported else ""
        other_needles.append(
            layout.note(f"The curve is for {needles_text(workspace.front.implant)}.{others}", leads=True)
        )
    return [
        layout.heading("Trade-off curve and DVH" if workspace.fronts else "DVH"),
        layout.note("A DVH should pass above its ▲ and below its ▼, which mark the aims.", leads=True),
        *other_needles,
        layout.picture(charts),
        layout.heading("Key slices"),
        layout.picture(slices),
    ]
