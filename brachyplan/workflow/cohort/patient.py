"""The work on one patient of a cohort. It runs on a worker, and gives back figures alone."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path

from brachyplan.evaluation.active_positions import active_positions
from brachyplan.model.case import Case
from brachyplan.model.errors import InputError
from brachyplan.model.protocol.criterion import Use
from brachyplan.model.protocol.penalties import ParameterSet
from brachyplan.planning.front.cohort_figures import (
    CLINICAL,
    DIRECT,
    PatientFigures,
    PlanFigures,
    figures_of,
    reference_plans,
)
from brachyplan.planning.front.front import TUNING_SECONDS, Front, RunSettings
from brachyplan.planning.front.gains import coverage_gain, sparing_gain
from brachyplan.planning.penalty.planner import PenaltyPlanner
from brachyplan.planning.workspace import Workspace
from brachyplan.workflow.case.case_files import open_workspace
from brachyplan.workflow.case.review import Choices
from brachyplan.workflow.plans.scores import score_imported, score_plans
from brachyplan.workflow.plans.search import search


@dataclass(frozen=True)
class Recipe:
    """What is done with each patient."""

    choices: Choices
    seconds: float | None = None
    planners: tuple[str, ...] = ()
    tuning_seconds: float = TUNING_SECONDS
    seed: int = 0
    with_names: bool = False

    def runs(self) -> dict[str, RunSettings]:
        """The settings of each run, by method."""
        tunings = {name: RunSettings(name, seconds=self.tuning_seconds, seed=self.seed) for name in self.planners}
        return {DIRECT: RunSettings(seconds=self.seconds, seed=self.seed)} | tunings


def study(path: Path, recipe: Recipe) -> PatientFigures:
    """Run the recipe's searches on one patient, and return the figures of the clinical and the reference plans."""

    def work(case: Case) -> PatientFigures:
        fronts = {method: search(Workspace(case), settings).front for method, settings in recipe.runs().items()}
        plans = _clinical(case, fronts[DIRECT], recipe.with_names)
        for method, front in fronts.items():
            plans += [figures_of(case, method, name, plan) for name, plan in reference_plans(front).items()]
        return PatientFigures(
            aim_gy=case.aim_gy,
            target_cc=case.main_target.volume_cc,
            active_positions=int(active_positions(case).sum()),
            unchecked=[criterion.statement for criterion in case.dropped_criteria],
            plans=plans,
            curves={method: [(plan.lci_pct, plan.lsi_pct) for plan in front.plans] for method, front in fronts.items()},
            is_cut_short=fronts[DIRECT].is_cut_short,
            margin_units={use.value: list(map(str, case.units_of(use))) for use in (Use.COVERAGE, Use.SPARING)},
        )

    return _guarded(path, recipe, work)


def try_parameters(path: Path, recipe: Recipe, sets: Mapping[tuple[str, str], ParameterSet]) -> PatientFigures:
    """The figures of one patient's plan for each parameter set, under the set's method and name."""

    def work(case: Case) -> PatientFigures:
        scored = score_plans(case, [PenaltyPlanner(case, parameters).plan(parameters) for parameters in sets.values()])
        return PatientFigures(plans=[figures_of(case, *key, plan) for key, plan in zip(sets, scored, strict=True)])

    return _guarded(path, recipe, work)


def _guarded(path: Path, recipe: Recipe, work: Callable[[Case], PatientFigures]) -> PatientFigures:
    """Open a patient and do the work. Any error becomes that patient's failure."""
    try:
        case = open_workspace(path, recipe.choices).case
        case.require_answers()
        return work(case)
    except InputError as error:
        return PatientFigures(str(error))
    except Exception as error:  # one patient's fault must not end the study
        return PatientFigures(f"BrachyPlan failed on this patient: {type(error).__name__}: {error}")


def _clinical(case: Case, front: Front, with_names: bool) -> list[PlanFigures]:
    plans = []
    for number, scored in enumerate(score_imported(case), start=1):
        sparing, coverage = (
            gain.pct if gain else None for gain in (sparing_gain(front, scored), coverage_gain(front, scored))
        )
        figures, label = figures_of(case, CLINICAL, str(number), scored), scored.label if with_names else ""
        plans.append(replace(figures, label=label, sparing_gain_pct=sparing, coverage_gain_pct=coverage))
    return plans
