"""A case of workspace format 1, in the keys of today's format."""

import re

import numpy as np

from brachyplan.model.arrays import Floats
from brachyplan.model.findings import Basis, Kind, Severity
from brachyplan.store.tree import Tree, as_array

# That format kept little of a finding but its sentence. Its sentences can no longer change.
_BASES = {"as chosen.": Basis.CHOICE, "by its name.": Basis.NAME, "Gy is used.": Basis.PROTOCOL}
_OF_A_STRUCTURE = re.compile(r".*(\. It is left out|mm thick|on either side fill them|with nothing between)\.")


def case_from_format_1(tree: Tree) -> Tree:
    """The case with every key that format 1 lacks. It kept only the first RT Plan, so the second is an empty one."""
    return tree | {
        "plans": [_plan(plan, tree["plans"]) for plan in tree["plans"]],
        "other_plans_dicom": [as_array(b"")],
        "unread_structures": [],
        "reader_version": 1,
        "notes": list(map(_finding, tree["notes"])),
        "choices": list(map(_finding, tree["choices"])),
    }


def _plan(plan: Tree, plans: list[Tree]) -> Tree:
    """The first RT Plan describes its own hardware, and that of the plans that were made from it."""
    edits_of_others = tuple(f"{other['label']}, " for other in plans[1:] if other["file_name"])
    is_made_here = not plan["file_name"] and not plan["label"].startswith(edits_of_others)
    is_of_first = plan is plans[0] or (is_made_here and np.array_equal(_positions_mm(plan), _positions_mm(plans[0])))
    return plan | {
        "rt_plan": 0 if is_of_first else 1,
        "catheters": [catheter | {"hardware": None} for catheter in plan["catheters"]],
        "source": plan["source"] | {"isotope": ""},
        "aims": [aim | {"is_at_point": False, "is_certain": True} for aim in plan["aims"]],
        "points_hold_one_fraction": False,
        "is_dose_corrected": False,
    }


def _positions_mm(plan: Tree) -> Floats:
    return np.concatenate([catheter["positions_mm"] for catheter in plan["catheters"]])


def _finding(finding: Tree) -> Tree:
    topic, text = finding["topic"], finding["text"]
    warning = Severity.ALARM if topic == Kind.VENDOR_DOSE else Severity.WARNING
    return {
        "topic": Kind.STRUCTURE if topic == Kind.FILES and _OF_A_STRUCTURE.fullmatch(text) else topic,
        "text": text,
        "severity": warning if finding["is_warning"] else Severity.REMARK,
        "basis": next((basis for ending, basis in _BASES.items() if text.endswith(ending)), Basis.FILES),
    }
