"""What planned needles achieve: python -m benchmarks.needles [clinic] [searches] [cohort] [robust]

Shares are of the hypervolume of the best front on the implant that is in. No run has a slack.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np

import brachyplan
from benchmarks import needles_gomea
from benchmarks.common import REFERENCE_DATA, clinical_cases, hypervolume, machine, print_table
from brachyplan.dose.device import CPU
from brachyplan.evaluation.scorer import Scorer
from brachyplan.evaluation.spatial.second_level import second_level
from brachyplan.model.implant.implant import Plan
from brachyplan.planning.front.front import RunSettings
from brachyplan.planning.front.proposal import NeedleRules
from brachyplan.planning.needles.layouts import Layouts
from brachyplan.planning.needles.proposals import ROUNDS, front_on, implant_of
from brachyplan.planning.needles.request import pool_for
from brachyplan.planning.needles.swapping import LayoutSearch
from brachyplan.workflow.case.demo import write_phantom
from brachyplan.workflow.plans.needles import needle_request

PURE = {"method": "gradient", "slack_pct": 0}
PHANTOM_SEEDS = (21, 22, 23, 24)


def phantom(folder, seed):
    write_phantom(folder / str(seed), seed, with_images=False)
    return brachyplan.open_case(folder / str(seed))


def own_front(workspace):
    return brachyplan.optimize(workspace, evaluations=20_000, **PURE).front


def largest_region_cc(case, front):
    return second_level(case, [front.nearest(1).plan])[0].largest_v200_region_cc


def clinic(_):
    for name, folder in clinical_cases("oncentra-prostate").items():
        workspace = brachyplan.open_case(folder)
        case, best_s = workspace.case, np.loadtxt(REFERENCE_DATA / "cases" / f"{name}-best-front.csv", delimiter=",")
        best = hypervolume(Scorer(case).score([Plan("", case.implant, row) for row in best_s]))
        runs = {"19": 19, "8-20": "8-20"}
        print_table(
            ["Oncentra, `--count`", "Needles", "Share", "LSI lost if displaced", "Largest 200 % region at LCI +1"],
            (
                [
                    title,
                    len(front.implant.catheters),
                    f"{100 * hypervolume(front.plans) / best:.1f} %",
                    f"{front.best.lsi_pct - front.proposal.typical_lsi_pct:.1f}",
                    f"{largest_region_cc(case, front):.1f} cc",
                ]
                for title, count in runs.items()
                for front in brachyplan.place_needles(workspace, count, **PURE).fronts
            ),
        )


def searches(folder):
    def row(name, workspace, count):
        case, settings, own = workspace.case, RunSettings(**PURE), hypervolume(own_front(workspace).plans)
        pool = pool_for(case, case.implant, needle_request(count))
        with CPU.working():
            rng = np.random.default_rng(0)
            layouts = Layouts(case.with_implant(pool.implant), settings, rng)
            search = LayoutSearch(layouts, (), rng)
            dropped = search.dropped_to(search.whole_pool(), count)
            *_, swapped = search.improving(dropped, ROUNDS)
            trials, layouts.trials = layouts.trials, 0
            evolved = needles_gomea.evolve(layouts, search, count, trials, rng)
        rules = NeedleRules(displacement_mm=0)
        fronts = (
            front_on(case, case.implant, implant_of(pool, one), rules, settings) for one in (dropped, swapped, evolved)
        )
        return name, count, trials, *(f"{100 * hypervolume(front.plans) / own:.1f} %" for front in fronts)

    cases = {name: brachyplan.open_case(path) for name, path in clinical_cases("oncentra-prostate").items()}
    runs = [(name, workspace, 14) for name, workspace in cases.items()]
    runs += [(f"Phantom {seed}", phantom(folder, seed), 10) for seed in PHANTOM_SEEDS[:2]]
    print_table(
        ["Case", "Needles", "Trials", "Dropping", "Dropping and swapping", "GOMEA"], (row(*run) for run in runs)
    )


def cohort(folder):
    def row(seed):
        workspace = phantom(folder, seed)
        case, own, count = workspace.case, own_front(workspace), len(workspace.case.implant.catheters)
        fronts = brachyplan.place_needles(workspace, range(6, count), displacement_mm=0, **PURE).fronts
        as_good = next((front for front in fronts if hypervolume(front.plans) >= hypervolume(own.plans)), None)
        regions = " → ".join(f"{largest_region_cc(case, front):.1f}" for front in (own, as_good) if front)
        fewest = len(as_good.implant.catheters) if as_good else "no fewer"
        fewest = f"{fewest}, the fewest tried" if as_good is fronts[0] else fewest
        return seed, f"{case.main_target.volume_cc:.0f} cc", count, fewest, f"{regions} cc"

    header = ["Phantom", "Prostate", "Its own needles", "As good with", "Largest 200 % region at LCI +1"]
    print_table(header, map(row, PHANTOM_SEEDS))


def robust(folder):
    def row(seed):
        workspace = phantom(folder, seed)
        fronts = (brachyplan.place_needles(workspace, 10, robust=is_on, **PURE).front for is_on in (False, True))
        return seed, *(f"{front.best.lsi_pct:+.1f} → {front.proposal.typical_lsi_pct:+.1f}" for front in fronts)

    print_table(["Phantom, 10 needles: LSI as planned → displaced", "Plain", "`--robust`"], map(row, PHANTOM_SEEDS[:2]))


def main():
    parts = {part.__name__: part for part in (clinic, searches, cohort, robust)}
    print(machine())
    with tempfile.TemporaryDirectory() as folder:
        for name in sys.argv[1:] or parts:
            parts[name](Path(folder))


if __name__ == "__main__":
    main()
