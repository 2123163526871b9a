"""Repulsion in the gradient search against MO-HillVallEA, for alternatives: python -m benchmarks.alternatives"""

import argparse
import tempfile
import time
from itertools import combinations
from pathlib import Path

import numpy as np

import brachyplan
from benchmarks.common import clinical_cases, machine, print_table
from brachyplan.dose.device import CPU
from brachyplan.evaluation.scorer import Scorer
from brachyplan.evaluation.spatial.dose_differences import Contrasts
from brachyplan.model.implant.implant import Plan
from brachyplan.optim import mo_hillvallea
from brachyplan.optim.neighbours import scattered
from brachyplan.planning.refine.alternatives import TOLERANCE_PCT, find_alternatives, most_different
from brachyplan.planning.refine.local_search import BLOCKS, Nearby
from brachyplan.workflow.case.demo import write_phantom
from brachyplan.workflow.plans.edits import draft_of
from brachyplan.workflow.plans.picked_plans import pick_one


def by_niching(case, draft, seconds, by_needle):
    """Its variables are factors on the given plan's times. Its elites are scaled to that plan's coverage."""
    scorer, nearby = Scorer(case), Nearby(case, draft.plan, draft.constraints, draft.max_dwell_ratio)
    (given,), points = scorer.score([draft.plan]), nearby.points
    groups = nearby.limits.needles if by_needle else np.arange(points.positions)

    def times_s(x):
        return nearby.limits.within(nearby.start_s * np.exp(x[:, groups]))

    def f(x):
        return -points.goals.margins_pct(points.rising_doses(times_s(x), 2))

    reach, ends = np.full(groups.max() + 1, 0.7), time.perf_counter() + seconds
    elites = mo_hillvallea(
        f, -reach, reach, local=True, budget=10**9, seed=0, callback=lambda _: time.perf_counter() > ends
    )
    level_pct = given.lci_pct - 0.8 * TOLERANCE_PCT
    lsi_pct = points.goals.scale_and_lsi(points.rising_doses(times_s(elites.x), BLOCKS // 3), level_pct)[1]
    near = elites.x[np.argsort(-lsi_pct)[: max((lsi_pct > given.lsi_pct - TOLERANCE_PCT).sum(), 20)]]
    rows_s = nearby.plans_s(times_s(near[scattered(near, 60, nearby.rng)]), level_pct)
    return most_different(case, given, scorer.score([Plan("", case.implant, row) for row in rows_s]))


def rows(name, folder, seconds):
    workspace = brachyplan.optimize(brachyplan.open_case(folder), seed=0)
    case, draft = workspace.case, draft_of(workspace, pick_one(workspace, "best"))
    for method, search in {
        "Repulsion": lambda: find_alternatives(case, draft)[1],
        "MO-HillVallEA, by needle": lambda: by_niching(case, draft, seconds, by_needle=True),
        "MO-HillVallEA, by position": lambda: by_niching(case, draft, seconds, by_needle=False),
    }.items():
        began = time.perf_counter()
        with CPU.working():
            alternatives = search()
        took_s = time.perf_counter() - began
        apart_pct = Contrasts(
            case, [draft.plan, *(alternative.scored.plan for alternative in alternatives)]
        ).differences_pct
        least_pct = min((apart_pct[pair] for pair in combinations(range(len(apart_pct)), 2)), default=0)
        yield name, method, f"{took_s:.1f} s", len(alternatives), f"{least_pct:.1f} %"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=8, help="of MO-HillVallEA")
    seconds = parser.parse_args().seconds
    print(machine())
    with tempfile.TemporaryDirectory() as scratch:
        write_phantom(Path(scratch), with_images=False)
        cases = clinical_cases("oncentra-prostate") | {"demo": Path(scratch)}
        header = ["Case", "Method", "Time", "Found", "Least difference between two"]
        print_table(header, (row for name, folder in cases.items() for row in rows(name, folder, seconds)))


if __name__ == "__main__":
    main()
