"""A protocol as a tree of plain values."""

from brachyplan.model.implant.parts import Part
from brachyplan.model.protocol.amount import Amount
from brachyplan.model.protocol.course import REPAIR_HALF_TIME_H, Course
from brachyplan.model.protocol.criterion import Criterion, Use
from brachyplan.model.protocol.protocol import Protocol, Role
from brachyplan.store.tree import Tree, fields_in, fields_of

_ROLE = (
    "name",
    "synonyms",
    "required",
    "activate_within_mm",
    "deactivate_within_mm",
    "derived",
    "alpha_beta_gy",
    "earlier_eqd2_gy",
)
_COURSE = ("external_gy", "external_fractions", "fractions")
_AMOUNT = ("value", "unit")


def protocol_to_tree(protocol: Protocol) -> Tree:
    roles = [
        {
            **fields_of(role, (*_ROLE, "is_point", "parts")),
            "criteria": [_criterion_to_tree(criterion) for criterion in role.criteria],
        }
        for role in protocol.roles
    ]
    return {
        "name": protocol.name,
        "aim_gy": protocol.aim_gy,
        "roles": roles,
        "course": fields_of(protocol.course, (*_COURSE, "repair_half_time_h")),
        "has_dose_margins": protocol.has_dose_margins,
        "note": protocol.note,
    }


def protocol_from_tree(tree: Tree) -> Protocol:
    roles = tuple(
        Role(
            criteria=tuple(_criterion_from_tree(role["name"], criterion) for criterion in role["criteria"]),
            is_point=role.get("is_point", False),
            parts=tuple(map(Part, role.get("parts", ()))),
            **fields_in(role, _ROLE),
        )
        for role in tree["roles"]
    )
    half_time_h = tree["course"].get("repair_half_time_h", REPAIR_HALF_TIME_H)
    course = Course(**fields_in(tree["course"], _COURSE), repair_half_time_h=half_time_h)
    return Protocol(
        tree["name"], tree["aim_gy"], roles, course, tree.get("has_dose_margins", False), tree.get("note", "")
    )


def _criterion_to_tree(criterion: Criterion) -> Tree:
    amounts = {"at": fields_of(criterion.at, _AMOUNT), "limit": fields_of(criterion.limit, _AMOUNT)}
    return {**fields_of(criterion, ("use", "kind", "is_minimum", "hard_limit")), **amounts}


def _criterion_from_tree(role: str, tree: Tree) -> Criterion:
    at, limit = (Amount(**fields_in(tree[key], _AMOUNT)) for key in ("at", "limit"))
    return Criterion(role, Use(tree["use"]), tree["kind"], at, tree["is_minimum"], limit, tree.get("hard_limit"))
