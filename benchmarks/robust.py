"""Robust fronts against plain ones, in scenarios that no search saw: python -m benchmarks.robust"""

import tempfile
from pathlib import Path

import moocore
import numpy as np

import brachyplan
from benchmarks.common import REFERENCE_POINT, clinical_cases, hypervolume, machine, print_table
from brachyplan.evaluation.uncertainty.robustness import robustness_of
from brachyplan.model.implant.constraints import Uncertainty
from brachyplan.workflow.case.demo import write_phantom


def bad_case_hypervolume(workspace, uncertainty):
    results = robustness_of(workspace.case, [scored.plan for scored in workspace.front.plans], uncertainty, 200)
    tenth_pct = [np.percentile(robustness.margins_pct, 10, axis=0) for robustness in results]
    return moocore.hypervolume(tenth_pct, ref=REFERENCE_POINT, maximise=True)


def row(name, folder):
    opened = brachyplan.open_case(folder)
    plain, robust = (brachyplan.optimize(opened, robust=is_on) for is_on in (False, True))
    ratios = [
        bad_case_hypervolume(robust, uncertainty) / bad_case_hypervolume(plain, uncertainty)
        for uncertainty in (Uncertainty(), Uncertainty(3, 0, 0))
    ]
    ratios.append(hypervolume(robust.front.plans) / hypervolume(plain.front.plans))
    return (
        name,
        *(f"{100 * (ratio - 1):+.1f} %" for ratio in ratios),
        f"{robust.front.seconds / plain.front.seconds:.1f}×",
    )


def main():
    print(machine())
    with tempfile.TemporaryDirectory() as scratch:
        write_phantom(Path(scratch), with_images=False)
        cases = clinical_cases("oncentra-prostate") | {"demo": Path(scratch)}
        header = [
            "Hypervolume against the plain front's",
            "10th percentile",
            "The same, with slips alone",
            "Nominal",
            "Time",
        ]
        print_table(header, (row(name, folder) for name, folder in cases.items()))


if __name__ == "__main__":
    main()
