"""The fractions that were given, as a tree of plain values."""

from brachyplan.model.implant.pulses import Pulses
from brachyplan.model.protocol.given import GivenDvh, GivenFraction
from brachyplan.model.records import Patient
from brachyplan.store.tree import Tree, fields_in, fields_of

_PLAIN = ("origin", "count", "positions_mm", "preceding")
_DVH = ("volume_cc", "shares", "doses_gy")
_PULSES = ("count", "interval_s")
_PATIENT = ("name", "id")


def given_to_tree(given: GivenFraction) -> Tree:
    return {
        **fields_of(given, _PLAIN),
        "pulses": given.pulses and fields_of(given.pulses, _PULSES),
        "patient": given.patient and fields_of(given.patient, _PATIENT),
        "typed": [{"role": role, "index": index, "dose_gy": gy} for (role, index), gy in given.typed_gy.items()],
        "dvhs": [{"role": role, **fields_of(dvh, _DVH)} for role, dvh in given.dvhs.items()],
        "points": [{"role": role, "dose_gy": dose_gy} for role, dose_gy in given.points_gy.items()],
    }


def given_from_tree(tree: Tree) -> GivenFraction:
    return GivenFraction(
        **fields_in(tree, _PLAIN),
        pulses=Pulses(**fields_in(tree["pulses"], _PULSES)) if tree["pulses"] else None,
        patient=Patient(**fields_in(tree["patient"], _PATIENT)) if tree["patient"] else None,
        typed_gy={(entry["role"], entry["index"]): entry["dose_gy"] for entry in tree["typed"]},
        dvhs={entry["role"]: GivenDvh(**fields_in(entry, _DVH)) for entry in tree["dvhs"]},
        points_gy={entry["role"]: entry["dose_gy"] for entry in tree["points"]},
    )
