"""What the second level buys, and what the evolution adds: python -m benchmarks.second_level

Each front is compared with the imported plan at that plan's coverage. A phantom is tried with its geometrically
optimised plan as the imported one, or with a HIPO-style or IPSA-style class solution, as a clinic would have.
"""

import argparse
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np

import brachyplan
from benchmarks.common import clinical_cases, hypervolume, machine, print_table
from brachyplan.evaluation.scorer import Scorer
from brachyplan.evaluation.spatial.second_level import second_level
from brachyplan.model.implant.constraints import Constraints, HotSpotLimit
from brachyplan.planning.front.front import RunSettings
from brachyplan.planning.run import Watcher, find_front
from brachyplan.workflow.case.demo import write_phantom

FIGURES = {
    "Outside V100": "outside_v100_cc",
    "Outside V200": "outside_v200_cc",
    "Largest 200 % region": "largest_v200_region_cc",
    "Longest dwell": "longest_dwell_s",
    "Total time": "total_time_s",
}
IMPORTED = {"geometric": None, "HIPO-style": "hipo-m", "IPSA-style": "ipsa-m"}
BLIND_SPOTS = {
    "None": Constraints(),
    "Shortest time 2 s": Constraints(min_dwell_s=2),
    "Shortest time 5 s": Constraints(min_dwell_s=5),
    "Four times locked": Constraints(locked_s=((20, 12.0), (21, 12.0), (100, 0.0), (150, 9.0))),
    "Hot spots 200% < 0.7cc": Constraints(hot_spots=(HotSpotLimit("anywhere", 200, 0.7),)),
}


def phantom(folder, seed, parameters):
    write_phantom(folder / str(seed), seed, with_images=False)
    workspace = brachyplan.open_case(folder / str(seed))
    if not parameters:
        return workspace.case
    first, added = brachyplan.add_plan(workspace, parameters).case.records.plans
    return workspace.case.with_plans([replace(first, plan=added.plan)])


def ratios(case, scored, imported):
    """Each figure over the imported plan's. The last is that of the organ whose D0.01cc compares worst."""
    ours, theirs = second_level(case, [scored.plan, imported.plan])
    near_max = max(scored.near_maxima_gy[role] / imported.near_maxima_gy[role] for role in case.organs)
    return [*(getattr(ours, name) / getattr(theirs, name) for name in FIGURES.values()), near_max]


def second_level_rows(cases):
    for name, case in cases.items():
        (imported,) = Scorer(case).score([case.records.plans[0].plan])
        fronts = [find_front(case, RunSettings(slack_pct=slack_pct), Watcher()) for slack_pct in (0, 0.5)]
        best = find_front(case, RunSettings("gradient", evaluations=40_000, seed=1, slack_pct=0), Watcher())
        pure, second = (front.nearest(imported.lci_pct) for front in fronts)
        shares = (hypervolume(front.plans) / hypervolume(best.plans) for front in fronts)
        pairs = zip(ratios(case, pure, imported), ratios(case, second, imported), strict=True)
        yield [
            name,
            f"{second.lsi_pct - imported.lsi_pct:+.1f}",
            " → ".join(f"{100 * share:.1f}" for share in shares),
            *(f"{before:.2f} → {after:.2f}" for before, after in pairs),
        ]


def evolution_rows(cases):
    for limit, constraints in BLIND_SPOTS.items():
        row = [limit]
        for case in cases.values():
            handed_over = []
            front = find_front(
                case, RunSettings(constraints=constraints), Watcher(on_gradient_front=handed_over.append)
            )
            gain_pct = 100 * (hypervolume(front.plans) / hypervolume(handed_over[0].plans) - 1)
            row.append(
                f"{np.round(gain_pct, 1) + 0:+.1f} %, {front.improved_plans} plans, {front.generations} generations"
            )
        yield row


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, nargs="*", default=range(21, 30), help="of the phantoms")
    options = parser.parse_args()
    print(machine())
    cases = {name: brachyplan.open_case(path).case for name, path in clinical_cases("oncentra-prostate").items()}
    with tempfile.TemporaryDirectory() as folder:
        for place, seed in enumerate(options.seeds):
            kind, parameters = list(IMPORTED.items())[place % len(IMPORTED)]
            cases[f"Phantom {seed}, {kind}"] = phantom(Path(folder), seed, parameters)
    header = ["Case, imported plan", "LSI gained", "Hypervolume, %", *FIGURES, "Worst D0.01cc"]
    print_table(header, second_level_rows(cases))
    first = dict(list(cases.items())[:3])
    print_table(["Constraint", *first], evolution_rows(first))


if __name__ == "__main__":
    main()
