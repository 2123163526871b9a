"""A front as a tree of plain values."""

import numpy as np

from brachyplan.evaluation.outcome import Outcome
from brachyplan.evaluation.score import ScoredPlan
from brachyplan.model.case import Case
from brachyplan.model.implant.constraints import Constraints, HeldPosition, HotSpotLimit, Uncertainty
from brachyplan.model.implant.implant import Implant, Plan, Position
from brachyplan.planning.front.curve import Curve
from brachyplan.planning.front.front import Front, RunSettings, plan_label
from brachyplan.planning.front.proposal import NeedleRules, Proposal
from brachyplan.planning.problem.loading import LoadingBand
from brachyplan.store.case_format import (
    implant_from_tree,
    implant_to_tree,
    parameters_from_tree,
    parameters_to_tree,
)
from brachyplan.store.protocol_format import protocol_from_tree, protocol_to_tree
from brachyplan.store.tree import Tree, fields_in, fields_of

_SETTINGS = ("method", "start", "seconds", "evaluations", "seed", "max_dwell_ratio", "control_points")
_CONSTRAINTS = ("min_dwell_s", "max_dwell_s", "max_step_s", "max_position_share_pct", "max_needle_share_pct", "off")
_POSITION, _HELD = ("channel", "relative_mm"), ("place_mm", "time_s")
_HOT_SPOT = ("place", "dose_pct", "most_cc")
_UNCERTAINTY = ("slip_mm", "contour_mm", "source_mm")
_RUN = ("evaluations", "seconds", "stopped_early", "is_outdated", "device", "scoring_seconds")
_STAGES = ("stages", "generations", "improved_plans", "is_cut_short")  # format 1 has none of these
_PROPOSAL = ("removed", "added", "displaced_lsi_pct", "before_pct")
_RULES = ("clearance_mm", "avoid", "forbidden", "required", "displacement_mm")
_BAND = ("least", "most")
_CURVE = ("control_points", "places")


def front_to_tree(case: Case, front: Front) -> Tree:
    plans = front.plans
    return {
        "settings": fields_of(front.settings, (*_SETTINGS, "slack_pct")),
        "wishes": constraints_to_tree(front.settings.constraints),
        "protocol": front.protocol and protocol_to_tree(front.protocol),
        **fields_of(front, _RUN + _STAGES),
        "name": front.name,
        "bookmarks": [{"plan": number, "name": name} for number, name in front.bookmarks.items()],
        "curve": front.curve and fields_of(front.curve, (*_CURVE, "detours")),
        "loading_band": front.curve and front.curve.band and fields_of(front.curve.band, _BAND),
        "proposal": front.proposal and _proposal_to_tree(front.proposal),
        "implant": None
        if front.implant.is_same_as(case.implant) and not front.proposal
        else implant_to_tree(front.implant),
        "dwell_times_s": np.array([scored.plan.dwell_times_s for scored in plans]),
        "parameters": [parameters_to_tree(scored.plan) for scored in plans],
        "criteria": [criterion.statement for criterion in case.criteria],
        "index_values": np.array([[outcome.value for outcome in scored.outcomes] for scored in plans]),
        "margins_pct": np.array([[outcome.margin_pct for outcome in scored.outcomes] for scored in plans]),
        "near_maxima_gy": np.array([[scored.near_maxima_gy[role] for role in case.organs] for scored in plans]),
        "lci_pct": np.array([np.nan if case.questions else scored.lci_pct for scored in plans]),
        "lsi_pct": np.array([np.nan if case.questions else scored.lsi_pct for scored in plans]),
        "dvhs_pct": np.array([[scored.dvhs_pct[role] for role in case.roles] for scored in plans]),
    }


def front_from_tree(case: Case, tree: Tree) -> Front:
    implant = implant_from_tree(tree["implant"]) if tree.get("implant") else case.implant
    band = LoadingBand(**fields_in(tree["loading_band"], _BAND)) if tree.get("loading_band") else None
    detours = tree["curve"] and tree["curve"].get("detours")
    return Front(
        tuple(_plan_from_tree(case, implant, tree, row) for row in range(len(tree["dwell_times_s"]))),
        RunSettings(
            **fields_in(tree["settings"], _SETTINGS),
            constraints=constraints_from_tree(tree["wishes"]),
            slack_pct=tree["settings"].get("slack_pct", 0.0),
        ),
        name=tree.get("name", ""),
        bookmarks={bookmark["plan"]: bookmark["name"] for bookmark in tree["bookmarks"]},
        curve=tree["curve"] and Curve(**fields_in(tree["curve"], _CURVE), band=band, detours=detours),
        proposal=_proposal_from_tree(tree["proposal"]) if tree.get("proposal") else None,
        protocol=tree["protocol"] and protocol_from_tree(tree["protocol"]),
        **fields_in(tree, _RUN + _STAGES if "stages" in tree else _RUN),
    )


def _proposal_to_tree(proposal: Proposal) -> Tree:
    return fields_of(proposal, _PROPOSAL) | {"rules": fields_of(proposal.rules, _RULES)}


def _proposal_from_tree(tree: Tree) -> Proposal:
    return Proposal(NeedleRules(**fields_in(tree["rules"], _RULES)), **fields_in(tree, _PROPOSAL))


def _plan_from_tree(case: Case, implant: Implant, tree: Tree, row: int) -> ScoredPlan:
    figures = zip(case.criteria, tree["index_values"][row].tolist(), tree["margins_pct"][row].tolist(), strict=True)
    return ScoredPlan(
        Plan(plan_label(row + 1), implant, tree["dwell_times_s"][row], parameters_from_tree(tree["parameters"][row])),
        tuple(
            Outcome(criterion, case.subject_of(criterion), value, margin_pct)
            for criterion, value, margin_pct in figures
        ),
        dict(zip(case.roles, tree["dvhs_pct"][row], strict=True)),
        dict(zip(case.organs, tree["near_maxima_gy"][row].tolist(), strict=True)),
    )


def constraints_to_tree(constraints: Constraints) -> Tree:
    return fields_of(constraints, _CONSTRAINTS) | {
        "locked": [{"position": dwell, "time_s": time_s} for dwell, time_s in constraints.locked_s],
        "hot_spots": [fields_of(limit, _HOT_SPOT) for limit in constraints.hot_spots],
        "robust": uncertainty_to_tree(constraints.robust),
        "elsewhere": [_held_to_tree(held) for held in constraints.elsewhere],
    }


def constraints_from_tree(tree: Tree) -> Constraints:
    return Constraints(
        **fields_in(tree, _CONSTRAINTS),
        locked_s=tuple((lock["position"], lock["time_s"]) for lock in tree["locked"]),
        hot_spots=tuple(HotSpotLimit(**fields_in(limit, _HOT_SPOT)) for limit in tree["hot_spots"]),
        robust=uncertainty_from_tree(tree["robust"]),
        elsewhere=tuple(_held_from_tree(held) for held in tree.get("elsewhere", ())),
    )


def _held_to_tree(held: HeldPosition) -> Tree:
    return fields_of(held.position, _POSITION) | fields_of(held, _HELD)


def _held_from_tree(tree: Tree) -> HeldPosition:
    return HeldPosition(Position(**fields_in(tree, _POSITION)), **fields_in(tree, _HELD))


def uncertainty_to_tree(uncertainty: Uncertainty | None) -> Tree | None:
    return fields_of(uncertainty, _UNCERTAINTY) if uncertainty else None


def uncertainty_from_tree(tree: Tree | None) -> Uncertainty | None:
    return Uncertainty(**fields_in(tree, _UNCERTAINTY)) if tree else None
