"""A whole study: every patient, then class solutions with their leave-one-out check, then the reports."""

import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path

from brachyplan.catalog import DEFAULT_PROTOCOL, load_protocol, load_source, parameter_set_toml
from brachyplan.model.errors import InputError
from brachyplan.model.protocol.penalties import PLANNERS, ParameterSet, class_solution
from brachyplan.planning.front.cohort_figures import CLASS_SOLUTION, REFERENCE_LCI_PCT, PatientFigures
from brachyplan.report.pictures.cohort import curves_png
from brachyplan.report.tables.cohort import patient_csv, patients_csv
from brachyplan.report.text.cohort_summary import summary_text
from brachyplan.workflow.cohort.cluster import Cluster
from brachyplan.workflow.cohort.patient import Recipe, study, try_parameters
from brachyplan.workflow.files.output import check_writable, staging

_FINISHED = "finished"
_OWN_FILES = re.compile(r"P\d+\.csv|class-solution-\w+-\w\.toml")


@dataclass(frozen=True)
class Cohort:
    """What a study is of, where its results go, and where it is computed."""

    folder: Path
    out: Path
    recipe: Recipe
    with_class_solution: bool = False
    scheduler: str | None = None
    workers: int = 1


def run_cohort(cohort: Cohort, say: Callable[[str], None]) -> tuple[str, list[Path]]:
    """Run a study, and return its summary and the files written. `say` gets a line for each patient."""
    recipe, numbers, stamp = cohort.recipe, _patients(cohort), _checked_choices(cohort)
    results: dict[Path, PatientFigures] = {}
    (cohort.out / _FINISHED).mkdir(parents=True, exist_ok=True)
    with Cluster(cohort.out / _FINISHED, cohort.scheduler, cohort.workers, say) as cluster:
        for path, figures in cluster.run(study, dict.fromkeys(numbers, (recipe,)), stamp):
            results[path] = figures
            ending = figures.failure or ("cut short by the time limit." if figures.is_cut_short else "done.")
            say(f"[{len(results)}/{len(numbers)}] {numbers[path]} is {path.name}: {ending}")
        good = {path: results[path] for path in numbers if not results[path].failure}
        solutions = _class_solutions(recipe, list(good.values())) if cohort.with_class_solution else {}
        if solutions and len(good) > 1:
            say("Trying each patient with the class solutions of the others.")
            jobs = {
                path: (recipe, _class_solutions(recipe, [good[other] for other in good if other != path]))
                for path in good
            }
            for path, tried in cluster.run(try_parameters, jobs, stamp):
                results[path] = tried if tried.failure else replace(good[path], plans=good[path].plans + tried.plans)

    patients = {number: _nameless(path, results[path], recipe) for path, number in numbers.items()}
    names = {number: path.name for path, number in numbers.items() if recipe.with_names}
    summary = summary_text(patients, solutions)
    with staging() as files:
        for name, content in _files(patients, names, summary, solutions):
            files.write(cohort.out / name, content)
        for outdated in sorted(set(cohort.out.iterdir()) - set(files.paths)):
            if _OWN_FILES.fullmatch(outdated.name):
                files.remove(outdated)
    return summary, files.paths


def _patients(cohort: Cohort) -> dict[Path, str]:
    """Each folder, zip and workspace directly in the cohort's folder, with its number."""
    folder, out = cohort.folder.resolve(), cohort.out.resolve()
    if not folder.is_dir():
        raise InputError(f"{cohort.folder} is not a folder. Give one that holds a folder, zip or workspace a patient.")
    check_writable(out / "patients.csv")
    if out.is_dir() and any(out.iterdir()) and not (out / _FINISHED).is_dir():
        raise InputError(f"{cohort.out} already holds other files. Choose an empty or a new folder.")
    paths = [
        path
        for path in sorted(folder.iterdir())
        if (path.is_dir() or path.suffix.casefold() in (".zip", ".h5"))
        and not (path.name.startswith(".") or out.is_relative_to(path) or (path / _FINISHED).is_dir())
    ]
    if not paths:
        raise InputError(f"{cohort.folder} holds no patients. Give each a folder, zip or workspace of their own in it.")
    return {path: f"P{number:03}" for number, path in enumerate(paths, start=1)}


def _checked_choices(cohort: Cohort) -> str:
    """Refuse a bad option before every patient fails on it. Returns the content of the files that options name."""
    recipe = cohort.recipe
    if unknown := set(recipe.planners) - set(PLANNERS):
        raise InputError(f"There is no planner '{unknown.pop()}'. Give --tune one of: {', '.join(PLANNERS)}.")
    if cohort.workers < 1:
        raise InputError(f"A cluster cannot have {cohort.workers} workers. Give --workers at least 1.")
    recipe.runs()
    source = load_source(recipe.choices.source) if recipe.choices.source else None
    return repr((load_protocol(recipe.choices.protocol or DEFAULT_PROTOCOL), source))


def _class_solutions(recipe: Recipe, patients: list[PatientFigures]) -> dict[tuple[str, str], ParameterSet]:
    solutions = {}
    for planner in recipe.planners if patients else ():
        for level in REFERENCE_LCI_PCT:
            plans = [patient.find(planner, level) for patient in patients]
            sets = [plan.parameters for plan in plans if plan and plan.parameters]
            solutions[planner, f"{CLASS_SOLUTION} {level}"] = class_solution(f"{PLANNERS[planner]} own {level}", sets)
    return solutions


def _nameless(path: Path, figures: PatientFigures, recipe: Recipe) -> PatientFigures:
    """The figures without file names in their failure, since files are often named after the patient."""
    if recipe.with_names or not figures.failure:
        return figures
    inside = [file.relative_to(path).as_posix() for file in path.rglob("*") if file.is_file()] if path.is_dir() else []
    reason = figures.failure.replace(str(path), "The case").replace(path.name + " ", "The case ")
    for name in sorted(inside, key=len, reverse=True):
        reason = re.sub(rf"(?<![\w.]){re.escape(name)}(?!\w)", "[file]", reason)
    return replace(figures, failure=re.sub(r"\S+\.dcm\b", "[file]", reason, flags=re.IGNORECASE))


def _files(
    patients: Mapping[str, PatientFigures],
    names: Mapping[str, str],
    summary: str,
    solutions: Mapping[tuple[str, str], ParameterSet],
) -> Iterator[tuple[str, bytes]]:
    yield "summary.md", summary.encode()
    yield "patients.csv", patients_csv(patients, names).encode()
    yield "curves.png", curves_png(patients)
    for (planner, name), parameters in solutions.items():
        yield f"class-solution-{planner}-{name[-1].lower()}.toml", parameter_set_toml(parameters).encode()
    for number, figures in patients.items():
        if not figures.failure:
            yield f"{number}.csv", patient_csv(figures).encode()
