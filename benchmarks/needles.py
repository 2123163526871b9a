"""What planned needles achieve: python -m benchmarks.needles [clinic] [searches] [cohort] [robust]

Shares are of the hypervolume of the best front on the implant that is in. No run has a slack.
"""

import sys
import tempfile
from dataclasses import replace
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
from brachyplan.planning.needles.holding_up import DisplacedChoice
from brachyplan.planning.needles.layouts import Layouts, random_shifts_mm
from brachyplan.planning.needles.proposals import RACES, ROUNDS, front_on, implant_of
from brachyplan.planning.needles.request import pool_for
from brachyplan.planning.needles.swapping import LayoutSearch
from brachyplan.workflow.case.demo import write_phantom
from brachyplan.workflow.plans.needles import needle_request

PURE = {"method": "gradient", "slack_pct": 0}
PHANTOM_SEEDS = (21, 22, 23, 24)
RUNNERS_UP, UNSEEN_PAIRS = 5, 24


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
    def row(name, workspace, count):
        case, settings = workspace.case, RunSettings(**PURE)
        pool, most_mm = pool_for(case, case.implant, needle_request(count)), NeedleRules().displacement_mm
        with CPU.working():
            rng = np.random.default_rng(0)
            layouts = Layouts(case.with_implant(pool.implant), settings, rng)
            search = LayoutSearch(layouts, (), rng)
            *_, plain = search.improving(search.dropped_to(search.whole_pool(), count), ROUNDS)
            rivals, trials = sorted(search.rivals(plain), key=lambda rival: -rival.lsi_pct), layouts.trials
            *_, chosen = plain, *DisplacedChoice(layouts, (), most_mm, rng).improving(plain, rivals, RACES)
            implants = [implant_of(pool, trial) for trial in (plain, chosen, *rivals[:RUNNERS_UP])]
            planned, moved = unseen_lsi_pct(case, implants, most_mm)
        gains, losses = moved[1] - moved[0], np.delete(planned - moved.mean(axis=1), 1)
        return (
            f"{name}, {count}",
            *(f"{planned[one]:+.2f} → {moved[one].mean():+.2f}" for one in (0, 1)),
            len(set(chosen.layout) - set(plain.layout)),
            f"{gains.mean():+.2f} ± {gains.std(ddof=1) / np.sqrt(len(gains)):.2f}",
            f"{losses.min():.2f} to {losses.max():.2f}",
            f"{moved[2:].mean(axis=1).max() - moved[0].mean():+.2f}",
            f"{layouts.trials / trials:.1f} ×",
        )

    runs = [(name, brachyplan.open_case(path), 14) for name, path in clinical_cases("oncentra-prostate").items()]
    runs += [(f"Phantom {seed}", phantom(folder, seed), 10) for seed in PHANTOM_SEEDS]
    header = ["Case, needles", "Plain", "`--robust`", "Needles moved", "Gain", "Losses", "Best runner-up", "Trials"]
    print_table(header, (row(*run) for run in runs))


def unseen_lsi_pct(case, implants, most_mm):
    """Each implant's LSI as planned, and in each pair of opposite scenarios, on points and shifts that no search saw.

    The implants have the depths that would be proposed, and a hole has the same shift in all of them.
    """
    needles = [needle for implant in implants for needle in implant.catheters]
    joined = replace(implants[0], catheters=tuple(replace(one, number=row + 1) for row, one in enumerate(needles)))
    rng, first = np.random.default_rng(1), {needle.hole: row for row, needle in enumerate(needles)}
    layouts = Layouts(case.with_implant(joined), RunSettings(**PURE), rng)
    drawn = [random_shifts_mm(joined, most_mm, rng) for _ in range(UNSEEN_PAIRS)]
    planned, moved = [], []
    for layout in np.arange(len(needles)).reshape(len(implants), -1).tolist():
        start = layouts.tried(layout, layouts.tried(layout, None, 0), 1)
        planned.append(layouts.tried(layout, start, 2).lsi_pct)
        for seed, shifts_mm in enumerate(drawn):
            for sign in (1, -1):
                of_layout = {row: sign * shifts_mm[first[needles[row].hole]] for row in layout}
                moved.append(layouts.tried(layout, start, seed, of_layout).lsi_pct)
    return np.array(planned), np.reshape(moved, (len(implants), -1, 2)).mean(axis=2)


def main():
    parts = {part.__name__: part for part in (clinic, searches, cohort, robust)}
    print(machine())
    with tempfile.TemporaryDirectory() as folder:
        for name in sys.argv[1:] or parts:
            parts[name](Path(folder))


if __name__ == "__main__":
    main()
