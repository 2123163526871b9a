"""The figures that the imported BrachyPlan gives for the released workspace, as plain data."""

import numpy as np

import brachyplan
from brachyplan.dose.tg43 import point_doses_gy

POINTS_MM = np.array([[0, 0, 0], [12, -20, 5], [-30, 8, -14]])


def stored_figures(workspace):
    """What the file holds, which must come back exactly."""
    case, fronts = workspace.case, workspace.fronts
    plans = [one.plan for one in case.records.plans] + [one.plan for front in fronts for one in front.plans]
    plans.append(workspace.front.plan(1.5))
    ranks = np.arange(len(case.implant.positions_mm))
    return {
        "aim_gy": [case.aim_gy],
        "air_kerma_strength_u": [case.implant.air_kerma_strength_u],
        "total_time_s": [plan.total_time_s for plan in plans],
        "times_by_rank_s": [float(plan.dwell_times_s @ ranks) for plan in plans],  # it changes with their order
        "lci_pct": [plan.lci_pct for front in fronts for plan in front.plans],
        "lsi_pct": [plan.lsi_pct for front in fronts for plan in front.plans],
        "image_values": case.records.images[0].values_at(POINTS_MM[:2]).tolist(),
    }


def computed_figures(workspace):
    """What is computed anew from the file's structures, source and dwell times."""
    evaluation = brachyplan.evaluate(workspace)
    figures = {f"{one['name']} (cc)": [one["volume_cc"]] for one in evaluation["structures"]}
    for plan in evaluation["plans"]:
        figures[plan["label"]] = [plan["lci_pct"], plan["lsi_pct"], *(index["value"] for index in plan["indices"])]
        figures[f"{plan['label']} is satisfactory"] = [plan["satisfactory"]]
    between = workspace.front.plan(1.5)
    return figures | {"Plan 1.5 at points (Gy)": point_doses_gy(workspace.case.source, between, POINTS_MM).tolist()}
