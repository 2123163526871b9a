"""Cases and plans as plain data. These are the JSON fields of `info` and `evaluate`, which programs rely on."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

from brachyplan.dose.device import Device
from brachyplan.evaluation.active_positions import active_positions
from brachyplan.evaluation.decay import Decay, decay_to
from brachyplan.evaluation.named_points import named_point_doses_gy
from brachyplan.evaluation.score import ScoredPlan
from brachyplan.evaluation.spatial.second_level import second_level
from brachyplan.evaluation.verification.vendor_dose import Agreement, agreements
from brachyplan.model.case import Case
from brachyplan.model.implant.applicator.channel_names import channel_names
from brachyplan.model.implant.applicator.corrections import has_parts_to_show
from brachyplan.model.implant.implant import Implant, Plan
from brachyplan.planning.front.front import Front
from brachyplan.planning.workspace import Workspace
from brachyplan.report.text.conflict import conflict_text
from brachyplan.report.text.loading import trak_shares_pct
from brachyplan.report.text.margins import unit_fields
from brachyplan.report.text.verdict import criteria_counts
from brachyplan.report.text.wording import constraint_texts, course_text
from brachyplan.workflow.course.summary import course_fields, given_fields
from brachyplan.workflow.plans.needles import present_implant


def describe(workspace: Workspace, device: Device) -> dict[str, Any]:
    """The fields of `info --json`."""
    case, implant, present = workspace.case, workspace.case.implant, present_implant(workspace)
    return {
        "patient": {"name": case.records.patient.name, "id": case.records.patient.id},
        **_setting(case),
        "air_kerma_strength_u": implant.air_kerma_strength_u,
        "reference_date": implant.reference_date or None,
        "pre_plan": case.records.is_pre_plan,
        "channels": len(implant.catheters),
        "parts": _parts_summary(implant),
        "points": _points_summary(case),
        "dwell_positions": len(implant.positions_mm),
        "active_positions": None if case.questions else int(active_positions(case).sum()),
        "plans": [
            {
                "label": imported.plan.label,
                "file": imported.file_name,
                "total_time_s": imported.plan.total_time_s,
                "trak_ugy_m2": imported.plan.trak_ugy_m2,
                "fractions": imported.fractions,
                **_needle_counts(imported.plan.implant),
                **_pulses(imported.plan.implant),
                "has_dose_grid": imported.dose is not None,
            }
            for imported in case.records.plans
        ],
        "vendor_doses": [
            _agreement_summary(agreement) for plan in case.records.plans for agreement in agreements(case.source, plan)
        ],
        "images": [
            {"label": image.label, "modality": image.modality, "slices": len(image.voxels)}
            for image in case.records.images
        ],
        "fronts": [
            {
                "name": front.name or None,
                "method": front.settings.method,
                "seed": front.settings.seed,
                "plans": len(front.plans),
                "evaluations": front.evaluations,
                "seconds": front.seconds,
                "stopped_early": front.stopped_early,
                "cut_short": front.is_cut_short,
                "stages": list(front.stages),
                "generations": front.generations,
                "improved_plans": front.improved_plans,
                "needles": _needles_summary(front),
                "slack_pct": front.settings.slack_pct,
                "smoothness": front.smoothness,
                "control_points": front.settings.control_points,
                "device": front.device,
                "wishes": constraint_texts(front.implant, front.settings.constraints),
                "criteria": [criterion.statement for criterion in (front.protocol or case.protocol).criteria],
                "conflict": conflict_text(front.plans) or None,
            }
            for front in workspace.fronts
        ],
        "constraints": constraint_texts(present, workspace.constraints_on(present)),
        "exports": [
            {
                "label": record.label,
                "run": record.run,
                "deleted": record.is_deleted,
                "exported_at": record.exported_at,
                "folder": record.folder,
                "total_time_s": sum(record.dwell_times_s),
            }
            for record in workspace.exports
        ],
        "device": {"kind": "gpu" if device.is_gpu else "cpu", "name": device.name, "why": device.why or None},
        "questions": [str(question) for question in case.questions],
    }


def _parts_summary(implant: Implant) -> list[dict[str, Any]]:
    """What each channel is. It is empty for needles alone."""
    return [
        {"channel": catheter.number, "name": name, "part": catheter.part.value, "chosen": catheter.is_part_chosen}
        for catheter, name in zip(implant.catheters, channel_names(implant), strict=True)
        if has_parts_to_show(implant)
    ]


def _points_summary(case: Case) -> list[dict[str, Any]]:
    return [
        {
            "name": point.name,
            "origin": point.origin.value,
            "role": case.role_of_point(point),
            "position_mm": list(point.position_mm),
        }
        for point in case.points
    ]


def point_summaries(case: Case, plan: Plan) -> list[dict[str, Any]]:
    """The fields of each of the case's points, with the plan's dose of one fraction there."""
    pairs = zip(_points_summary(case), named_point_doses_gy(case, plan), strict=True)
    return [fields | {"dose_gy": dose_gy} for fields, dose_gy in pairs]


def _agreement_summary(agreement: Agreement) -> dict[str, Any]:
    points = zip(agreement.names, agreement.stored_gy, agreement.computed_gy, strict=False)  # a grid has no names
    return {
        "file": agreement.file_name,
        "kind": "points" if agreement.names else "grid",
        "count": len(agreement.stored_gy),
        "median_pct": agreement.median_pct,
        "within_pct": agreement.within_pct,
        "agrees": agreement.agrees,
        "points": [{"name": name, "stored_gy": stored, "computed_gy": computed} for name, stored, computed in points],
    }


def decay_on(case: Case, treatment_date: str | None) -> Decay | None:
    """The source's decay up to an ISO 8601 date; None without a date."""
    return None if treatment_date is None else decay_to(case, str(treatment_date))


def evaluation(workspace: Workspace, plans: Sequence[ScoredPlan], decay: Decay | None = None) -> dict[str, Any]:
    """The fields of `evaluate --json`."""
    case = workspace.case
    summaries = [
        fields
        | criteria_counts(case)
        | {"points": point_summaries(case, plan.plan), "course": course_fields(case, plan)}
        | ({"at_treatment": _decayed(plan, decay)} if decay else {})
        for plan, fields in zip(plans, plan_summaries(case, plans), strict=True)
    ]
    conflict = conflict_text(workspace.front.plans) if workspace.fronts else ""
    return {**_setting(case), "plans": summaries, "conflict": conflict or None}


def _decayed(plan: ScoredPlan, decay: Decay) -> dict[str, Any]:
    return {
        "date": decay.treated_at.isoformat(),
        "air_kerma_strength_u": decay.air_kerma_strength_u,
        "time_factor": decay.time_factor,
        "total_time_s": plan.plan.total_time_s * decay.time_factor,
        "dwell_times_s": (plan.plan.dwell_times_s * decay.time_factor).tolist(),
    }


def plan_summaries(case: Case, plans: Sequence[ScoredPlan]) -> list[dict[str, Any]]:
    """The fields of each plan, wherever JSON lists one."""
    figures = second_level(case, [scored.plan for scored in plans])
    return [_scores(case, plan) | asdict(own) for plan, own in zip(plans, figures, strict=True)]


def _scores(case: Case, plan: ScoredPlan) -> dict[str, Any]:
    return {
        "label": plan.label,
        "lci_pct": plan.lci_pct,
        "lsi_pct": plan.lsi_pct,
        **unit_fields(case, plan),
        "satisfactory": plan.satisfactory,
        "grade": plan.grade.name.lower(),
        "trak_shares_pct": {part.value: share_pct for part, share_pct in trak_shares_pct(plan.plan).items()},
        "trak_ugy_m2": plan.plan.trak_ugy_m2,
        "parameters": plan.plan.parameters.as_dict() if plan.plan.parameters else None,
        **_needle_counts(plan.plan.implant),
        **_pulses(plan.plan.implant),
        "edits": list(plan.plan.edits),
        "near_maxima_gy": dict(plan.near_maxima_gy),
        "indices": [
            {
                "structure": outcome.structure,
                "role": outcome.criterion.role,
                "index": outcome.criterion.index,
                "value": outcome.value,
                "unit": outcome.criterion.limit.unit,
                "aim": outcome.criterion.limit.value,
                "is_minimum": outcome.criterion.is_minimum,
                "hard_limit": outcome.criterion.hard_limit,
                "margin": outcome.margin_pct,
                "margin_unit": case.protocol.margin_unit(outcome.criterion).value,
                "met": outcome.met,
                "within_limit": outcome.is_within_limit,
                "counts_towards": outcome.criterion.use.value,
            }
            for outcome in plan.outcomes
        ],
    }


def _setting(case: Case) -> dict[str, Any]:
    return {
        "source": case.source.id,
        "aim_gy": None if any(question.topic == "aim" for question in case.questions) else case.aim_gy,
        "fractions": case.fractions,
        "protocol": case.protocol.name,
        **criteria_counts(case),
        "eqd2_course": course_text(case) or None,
        "fractions_to_come": case.fractions_to_come,
        "given_fractions": given_fields(case),
        "structures": [
            {"name": structure.name, "role": case.role_of(structure), "volume_cc": structure.volume_cc}
            for structure in case.structures
        ],
        "assumptions": list(case.remarks),
        "warnings": list(case.warnings),
    }


def _pulses(implant: Implant) -> dict[str, float | None]:
    pulses = implant.pulses
    return {"pulses": pulses.count if pulses else None, "pulse_interval_s": pulses.interval_s if pulses else None}


def _needle_counts(implant: Implant) -> dict[str, int]:
    return {"needles": len(implant.used_catheters), "proposed_needles": len(implant.proposed_catheters)}


def _needles_summary(front: Front) -> dict[str, Any]:
    implant, proposal = front.implant, front.proposal
    return {
        "count": len(implant.used_catheters),
        "proposed": [
            {
                "channel": needle.number,
                "hole": needle.hole,
                "depth_mm": implant.depth_mm(needle) if implant.template else None,
            }
            for needle in implant.proposed_catheters
        ],
        "removed": list(proposal.removed) if proposal else [],
        "displaced_lsi_pct": list(proposal.displaced_lsi_pct) if proposal else [],
    }
