"""How many varied cervix phantoms meet EMBRACE II, optimised and with standard loading: python -m benchmarks.cervix"""

import argparse
import time
from dataclasses import replace
from statistics import median

import numpy as np

import brachyplan
from benchmarks.common import machine, print_table
from brachyplan.catalog import load_source
from brachyplan.evaluation.score import Grade, ScoredPlan
from brachyplan.model.implant.parts import Part
from brachyplan.model.records import Records
from brachyplan.phantom import make_cervix_patient, make_patient
from brachyplan.phantom.cervix import Cervix
from brachyplan.planning.workspace import Workspace
from brachyplan.workflow.case.review import Choices, review
from brachyplan.workflow.plans.scores import score_imported

SOURCE = load_source("ir192-flexisource")
# Half width, half height, spread into the parametrium, gap to the organs, all in mm; and the uterus' bend.
SMALLEST, LARGEST = (14, 13, 0, 1, 0.002), (26, 24, 12, 6, 0.009)


def anatomy_of(seed: int) -> Cervix:
    """Small to large tumours, with organs near and far. Every other patient has a ring."""
    return replace(Cervix(*np.random.default_rng(seed).uniform(SMALLEST, LARGEST)), has_ring=bool(seed % 2))


def planned(records: Records, protocol: str | None) -> tuple[Workspace, float]:
    """The workspace with its default front, and the seconds that this took."""
    workspace, began = Workspace(review(records, Choices(protocol=protocol)).case()), time.perf_counter()
    return brachyplan.optimize(workspace), time.perf_counter() - began


def row(title: str, plans: list[ScoredPlan]) -> list[str]:
    def share_pct(*parts: Part) -> float:
        shares = (one.plan.dwell_times_s @ one.plan.implant.is_in(parts) / one.plan.total_time_s for one in plans)
        return 100 * median(shares)

    counts = [sum(plan.grade >= grade for plan in plans) for grade in (Grade.AIMS, Grade.LIMITS)]
    margins = [median(plan.lci_pct for plan in plans), median(plan.lsi_pct for plan in plans)]
    shares = [share_pct(Part.OVOID, Part.RING), share_pct(Part.NEEDLE)]
    return [title, *map(str, counts), *(f"{gy:+.1f}" for gy in margins), *(f"{pct:.0f}" for pct in shares)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--patients", type=int, default=12)
    seeds = range(100, 100 + parser.parse_args().patients)
    planned(make_cervix_patient(0, SOURCE, with_images=False), "cervix-embrace-ii")  # loads the kernels
    plans: dict[str, list[ScoredPlan]] = {"Standard loading": [], "Without needles": [], "With three needles": []}
    cervix_s, prostate_s, volumes_cc = [], [], []
    for seed in seeds:
        for title, with_needles in (("Without needles", False), ("With three needles", True)):
            records = make_cervix_patient(seed, SOURCE, False, with_needles, anatomy_of(seed))
            workspace, seconds = planned(records, "cervix-embrace-ii")
            plans[title].append(workspace.front.best)
            cervix_s.append(seconds)
        plans["Standard loading"].append(score_imported(workspace.case)[0])
        volumes_cc.append(workspace.case.main_target.volume_cc)
        prostate_s.append(planned(make_patient(seed, SOURCE, with_images=False), None)[1])
    print(
        f"{machine()}. {len(seeds)} synthetic patients, CTV-HR from {min(volumes_cc):.0f} to {max(volumes_cc):.0f} cc."
    )
    header = ["Plan", "All aims", "All limits", "LCI (Gy)", "LSI (Gy)", "Ovoids or ring (%)", "Needles (%)"]
    print_table(header, (row(title, own) for title, own in plans.items()))
    print(f"\nA default cervix run takes {median(cervix_s) / median(prostate_s):.2f} of a prostate's time.")


if __name__ == "__main__":
    main()
