"""The penalty planners: one run's time, and tuning against the direct front: python -m benchmarks.planners"""

import argparse
import timeit
from functools import partial

import numpy as np

import brachyplan
from benchmarks.common import clinical_cases, hypervolume, machine, print_table
from brachyplan.catalog import load_parameter_set
from brachyplan.model.protocol.penalties import PLANNERS
from brachyplan.planning.penalty.planner import PenaltyPlanner


def rows(workspace, seconds):
    direct = hypervolume(brachyplan.optimize(workspace, slack_pct=0).front.plans)
    for planner, name in PLANNERS.items():
        tuned = brachyplan.tune(workspace, planner, seconds=seconds, seed=0).front
        sampled = brachyplan.tune(workspace, planner, random=1000, seed=0).front
        parameters = load_parameter_set(f"{planner}-m")
        run = partial(PenaltyPlanner(workspace.case, parameters).plan, parameters)
        run_ms = 1000 * np.median(timeit.repeat(run, number=1, repeat=9))
        shares = (f"{100 * hypervolume(front.plans) / direct:.1f} %" for front in (tuned, sampled))
        yield name, f"{run_ms:.0f} ms", tuned.evaluations, *shares


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=120)
    seconds = parser.parse_args().seconds
    print(machine())
    for folder in clinical_cases("oncentra-prostate").values():
        header = ["Planner", "One run", f"Runs in {seconds:g} s", "Tuned", "1,000 random sets"]
        print_table(header, rows(brachyplan.open_case(folder), seconds))


if __name__ == "__main__":
    main()
