"""A case as a tree of plain values. Each key is part of the format, so none is derived from a name in the code."""

import numpy as np
import shapely

from brachyplan.model.anatomy.points import NamedPoint, PointOrigin
from brachyplan.model.anatomy.structure import Slab, Structure
from brachyplan.model.anatomy.volume import Grid, Volume
from brachyplan.model.case import Case
from brachyplan.model.errors import Question
from brachyplan.model.findings import Basis, Finding, Kind, Severity
from brachyplan.model.implant.applicator.recognition import with_parts
from brachyplan.model.implant.implant import Catheter, ChannelHardware, Implant, Plan
from brachyplan.model.implant.parts import Part
from brachyplan.model.implant.pulses import Pulses
from brachyplan.model.protocol.penalties import ParameterSet
from brachyplan.model.records import DosePoint, ImportedPlan, Patient, Records, StatedAim, StatedSource, UnreadStructure
from brachyplan.model.source import SourceModel
from brachyplan.store.course_format import given_from_tree, given_to_tree
from brachyplan.store.format_1 import case_from_format_1
from brachyplan.store.protocol_format import protocol_from_tree, protocol_to_tree
from brachyplan.store.template_format import template_from_tree, template_to_tree
from brachyplan.store.tree import Tree, as_array, fields_in, fields_of

_SOURCE = (
    "id",
    "name",
    "isotope",
    "half_life_days",
    "publication",
    "known_as",
    "dose_rate_constant_cgy_per_h_u",
    "active_length_mm",
    "radial_r_mm",
    "radial_dose",
    "anisotropy_r_mm",
    "anisotropy_theta_deg",
    "anisotropy",
    "along_mm",
    "away_mm",
    "along_away",
)
_OPTIONAL_OF_SOURCE = ("mode", "doubt", "verified_by")
_PATIENT = ("name", "id")
_QUESTION = ("topic", "cause", "way_out", "choices")
_CATHETER = ("number", "name", "positions_mm", "directions", "from_tip_mm", "path_mm")
_HARDWARE = (
    "channel_length_mm",
    "applicator_name",
    "applicator_length_mm",
    "transfer_tube_number",
    "transfer_tube_length_mm",
    "afterloader_channel_id",
    "step_mm",
)
_STATED_SOURCE = ("names", "half_life_days", "active_length_mm", "isotope")
_STATED_AIM = ("dose_gy", "origin", "is_at_point", "is_certain")
_OF_STORED_DOSES = ("points_hold_one_fraction", "is_dose_corrected")
_UNREAD = ("number", "name", "cause")
_DOSE_POINT = ("name", "position_mm", "dose_gy", "is_prescribed")
_POINT = ("name", "position_mm", "origin")
_STRENGTH = ("air_kerma_strength_u", "reference_date")
_PULSES = ("count", "interval_s")
_GRID = ("origins_mm", "in_plane", "spacing_mm", "columns", "rows")


def case_to_tree(case: Case) -> Tree:
    records = case.records
    rt_plans = list(dict.fromkeys(imported.plan.implant.rt_plan_dicom for imported in records.plans)) or [b""]
    return {
        "patient": fields_of(records.patient, _PATIENT),
        "plans": [_plan_to_tree(imported, rt_plans) for imported in records.plans],
        "implant": records.own_implant and implant_to_tree(records.own_implant),
        "structures": [_structure_to_tree(structure) for structure in records.structures],
        "derived_structures": [
            _structure_to_tree(structure) for structure in case.structures[len(records.structures) :]
        ],
        "images": [_volume_to_tree(image) for image in records.images],
        "notes": list(map(_finding_to_tree, records.notes)),
        "plan_dicom": as_array(rt_plans[0]),
        "other_plans_dicom": list(map(as_array, rt_plans[1:])),
        "unread_structures": [fields_of(structure, _UNREAD) for structure in records.unread],
        "reader_version": records.reader_version,
        "structure_set_dicom": as_array(records.structure_set_dicom),
        "images_dicom": list(map(as_array, records.images_dicom)),
        "source": fields_of(case.source, _SOURCE + _OPTIONAL_OF_SOURCE),
        "aim_gy": case.aim_gy,
        "protocol": protocol_to_tree(case.protocol),
        "roles": [{"role": role, "roi_number": structure.number} for role, structure in case.roles.items()],
        "choices": list(map(_finding_to_tree, case.choices)),
        "questions": [fields_of(question, _QUESTION) for question in case.questions],
        "points": [fields_of(point, _POINT) for point in case.points],
        "contoured_points": [fields_of(point, _POINT) for point in records.points],
        "point_roles": [{"role": role, "point": case.points.index(point)} for role, point in case.point_roles.items()],
        "given_fractions": list(map(given_to_tree, case.given)),
    }


def case_from_tree(tree: Tree) -> Case:
    if "reader_version" not in tree:
        tree = case_from_format_1(tree)
    rt_plans = [data.tobytes() for data in (tree["plan_dicom"], *tree["other_plans_dicom"])]
    structures = {structure["number"]: _structure_from_tree(structure) for structure in tree["structures"]}
    derived = {structure["number"]: _structure_from_tree(structure) for structure in tree["derived_structures"]}
    records = Records(
        patient=Patient(**fields_in(tree["patient"], _PATIENT)),
        plans=tuple(_plan_from_tree(plan, rt_plans) for plan in tree["plans"]),
        structures=tuple(structures.values()),
        images=tuple(map(_volume_from_tree, tree["images"])),
        notes=tuple(map(_finding_from_tree, tree["notes"])),
        structure_set_dicom=tree["structure_set_dicom"].tobytes(),
        images_dicom=tuple(data.tobytes() for data in tree["images_dicom"]),
        unread=tuple(UnreadStructure(**fields_in(structure, _UNREAD)) for structure in tree["unread_structures"]),
        reader_version=tree["reader_version"],
        own_implant=implant_from_tree(tree["implant"]) if tree.get("implant") else None,
        points=tuple(map(_point_from_tree, tree.get("contoured_points", ()))),
    )
    points = tuple(map(_point_from_tree, tree.get("points", ())))
    source_keys = (*_SOURCE, *(key for key in _OPTIONAL_OF_SOURCE if key in tree["source"]))
    return Case(
        records=records,
        source=SourceModel(**fields_in(tree["source"], source_keys)),
        aim_gy=tree["aim_gy"],
        protocol=protocol_from_tree(tree["protocol"]),
        roles={entry["role"]: (structures | derived)[entry["roi_number"]] for entry in tree["roles"]},
        choices=tuple(map(_finding_from_tree, tree["choices"])),
        questions=tuple(Question(**fields_in(question, _QUESTION)) for question in tree["questions"]),
        points=points,
        point_roles={entry["role"]: points[entry["point"]] for entry in tree.get("point_roles", ())},
        given=tuple(map(given_from_tree, tree.get("given_fractions", ()))),
    )


def _point_from_tree(tree: Tree) -> NamedPoint:
    return NamedPoint(tree["name"], tuple(tree["position_mm"]), PointOrigin(tree["origin"]))


def _finding_to_tree(finding: Finding) -> Tree:
    return fields_of(finding, ("topic", "text", "severity", "basis"))


def _finding_from_tree(tree: Tree) -> Finding:
    kind, _, role = tree["topic"].partition(":")
    return Finding(Kind(kind), tree["text"], Severity(tree["severity"]), Basis(tree["basis"]), role)


def parameters_to_tree(plan: Plan) -> Tree | None:
    return plan.parameters.as_dict() if plan.parameters else None


def parameters_from_tree(tree: Tree | None) -> ParameterSet | None:
    return ParameterSet.from_dict(tree) if tree else None


def _plan_to_tree(imported: ImportedPlan, rt_plans: list[bytes]) -> Tree:
    implant = imported.plan.implant
    return {
        "label": imported.plan.label,
        "dwell_times_s": imported.plan.dwell_times_s,
        "parameters": parameters_to_tree(imported.plan),
        "edits": imported.plan.edits,
        "catheters": [catheter_to_tree(catheter) for catheter in implant.catheters],
        "air_kerma_strength_u": implant.air_kerma_strength_u,
        "reference_date": implant.reference_date,
        "template": template_to_tree(implant.template),
        "pulses": implant.pulses and fields_of(implant.pulses, _PULSES),
        "rt_plan": rt_plans.index(implant.rt_plan_dicom),
        "file_name": imported.file_name,
        **fields_of(imported, _OF_STORED_DOSES),
        "source": fields_of(imported.source, _STATED_SOURCE),
        "aims": [fields_of(aim, _STATED_AIM) for aim in imported.aims],
        "fractions": imported.fractions,
        "roles": [{"role": role, "roi_number": number} for role, number in imported.roles.items()],
        "protocol": imported.protocol,
        "dose": imported.dose and _volume_to_tree(imported.dose),
        "dose_points": [fields_of(point, (*_DOSE_POINT, "origin")) for point in imported.dose_points],
        "point_roles": [{"role": role, "point": name} for role, name in imported.point_roles.items()],
    }


def _plan_from_tree(tree: Tree, rt_plans: list[bytes]) -> ImportedPlan:
    catheters = _catheters_from_tree(tree)
    template, pulses = template_from_tree(tree.get("template")), _pulses_from_tree(tree)
    implant = Implant(
        catheters, tree["air_kerma_strength_u"], tree["reference_date"], rt_plans[tree["rt_plan"]], template, pulses
    )
    return ImportedPlan(
        plan=Plan(
            tree["label"],
            implant,
            tree["dwell_times_s"],
            parameters_from_tree(tree["parameters"]),
            tuple(tree["edits"]),
        ),
        file_name=tree["file_name"],
        source=StatedSource(**fields_in(tree["source"], _STATED_SOURCE)),
        aims=tuple(StatedAim(**fields_in(aim, _STATED_AIM)) for aim in tree["aims"]),
        fractions=tree["fractions"],
        roles={entry["role"]: entry["roi_number"] for entry in tree["roles"]},
        protocol=tree["protocol"],
        dose=tree["dose"] and _volume_from_tree(tree["dose"]),
        dose_points=tuple(
            DosePoint(**fields_in(point, _DOSE_POINT), origin=PointOrigin(point.get("origin", PointOrigin.PLAN)))
            for point in tree["dose_points"]
        ),
        point_roles={entry["role"]: entry["point"] for entry in tree.get("point_roles", ())},
        **fields_in(tree, _OF_STORED_DOSES),
    )


def implant_to_tree(implant: Implant) -> Tree:
    return {
        "catheters": list(map(catheter_to_tree, implant.catheters)),
        **fields_of(implant, _STRENGTH),
        "plan_dicom": as_array(implant.rt_plan_dicom),
        "template": template_to_tree(implant.template),
        "pulses": implant.pulses and fields_of(implant.pulses, _PULSES),
    }


def implant_from_tree(tree: Tree) -> Implant:
    return Implant(
        _catheters_from_tree(tree),
        **fields_in(tree, _STRENGTH),
        rt_plan_dicom=tree["plan_dicom"].tobytes(),
        template=template_from_tree(tree.get("template")),
        pulses=_pulses_from_tree(tree),
    )


def _pulses_from_tree(implant: Tree) -> Pulses | None:
    return Pulses(**fields_in(implant["pulses"], _PULSES)) if implant.get("pulses") else None


def _catheters_from_tree(tree: Tree) -> tuple[Catheter, ...]:
    """The channels of an implant. Format 1 does not say which parts they are, so these are recognised."""
    catheters = tuple(map(catheter_from_tree, tree["catheters"]))
    return catheters if all("part" in catheter for catheter in tree["catheters"]) else with_parts(catheters)


def catheter_to_tree(catheter: Catheter) -> Tree:
    return {
        **fields_of(catheter, _CATHETER),
        "hole": catheter.hole,
        "part": catheter.part,
        "is_part_chosen": catheter.is_part_chosen,
        "hardware": fields_of(catheter.hardware, _HARDWARE),
    }


def catheter_from_tree(tree: Tree) -> Catheter:
    hardware = fields_in(tree["hardware"], _HARDWARE) if tree["hardware"] else {}
    return Catheter(
        **fields_in(tree, _CATHETER),
        hardware=ChannelHardware(**hardware),
        hole=tree.get("hole", ""),
        part=Part(tree.get("part", Part.NEEDLE)),
        is_part_chosen=tree.get("is_part_chosen", False),
    )


def _structure_to_tree(structure: Structure) -> Tree:
    slabs = structure.slabs
    return {
        "number": structure.number,
        "name": structure.name,
        "colour_rgb": structure.colour_rgb,
        "axes": structure.axes,
        "slab_heights_mm": np.array([(slab.plane_mm, slab.lower_mm, slab.upper_mm) for slab in slabs]),
        "slab_regions_wkb": as_array(shapely.GeometryCollection([slab.region for slab in slabs]).wkb),
    }


def _structure_from_tree(tree: Tree) -> Structure:
    regions = shapely.from_wkb(tree["slab_regions_wkb"].tobytes()).geoms
    slabs = tuple(
        Slab(region, *heights) for region, heights in zip(regions, tree["slab_heights_mm"].tolist(), strict=True)
    )
    return Structure(slabs=slabs, **fields_in(tree, ("number", "name", "colour_rgb", "axes")))


def _volume_to_tree(volume: Volume) -> Tree:
    return {**fields_of(volume, ("label", "modality", "voxels")), **fields_of(volume.grid, _GRID)}


def _volume_from_tree(tree: Tree) -> Volume:
    return Volume(tree["label"], tree["modality"], Grid(**fields_in(tree, _GRID)), tree["voxels"])
