"""The commands that set BrachyPlan beside other planners: compare, tune and cohort."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from brachyplan.cli.options import AsJson, CaseOptions, CasePath, DeviceName, Overwrite, Seed, with_options
from brachyplan.model.errors import InputError

app = typer.Typer()


@app.command("compare")
@with_options
def compare(
    options: CaseOptions,
    case: CasePath,
    plans: Annotated[
        list[str] | None,
        typer.Argument(metavar="[[LABEL=]PLAN]...", help="An RT Plan, or a parameter set such as hipo-m to run."),
    ] = None,
    pair: Annotated[
        tuple[str, str] | None, typer.Option(metavar="A B", help="Set side by side: labels, plan numbers or best.")
    ] = None,
    as_json: AsJson = False,
    csv: Annotated[Path | None, typer.Option(metavar="FILE", help="Write the plans and their gains.")] = None,
    png: Annotated[Path | None, typer.Option(metavar="FILE", help="Draw the curve and the pair.")] = None,
    out: Annotated[Path | None, typer.Option(metavar="FILE.h5", help="Save the case with these plans.")] = None,
    seconds: Annotated[float | None, typer.Option(help="Of a new run, which a case without a front gets.")] = None,
    seed: Seed = None,
    overwrite: Overwrite = False,
) -> None:
    """Show what the trade-off curve gains over each imported plan."""
    from brachyplan.cli import printing
    from brachyplan.cli.progress import run_search, say_compiling
    from brachyplan.workflow.analysis import comparison as comparing
    from brachyplan.workflow.plans.added_plans import add_named
    from brachyplan.workflow.plans.search import planned_implant
    from brachyplan.workflow.values import RunSettings

    settings, workspace = RunSettings(seconds=seconds, seed=seed), options.open(case)
    comparing.check_outputs(workspace.case, out, csv, png, overwrite)
    for word in plans or []:
        workspace = replace(workspace, case=add_named(workspace.case, word, say_compiling, planned_implant(workspace)))
    if seconds is not None or not workspace.fronts:
        with run_search(workspace, settings) as searched:
            workspace = searched
    comparison = comparing.compare(workspace, pair or ())
    written = comparing.write_outputs(comparison, out, csv, png)
    if as_json:
        printing.as_json(comparison.summary())
    else:
        printing.comparison(comparison)
        printing.files(written)
    printing.warnings(workspace)


@app.command("tune")
@with_options
def tune(
    options: CaseOptions,
    case: CasePath,
    planner: Annotated[str, typer.Option(metavar="hipo|ipsa", help="Our HIPO-style or IPSA-style planner.")],
    out: Annotated[Path, typer.Option(metavar="FILE.h5", help="The workspace to write.")],
    csv: Annotated[Path | None, typer.Option(metavar="FILE", help="Also write plans and parameters.")] = None,
    seconds: Annotated[float | None, typer.Option(help="How long to tune; 120 unless a count is given.")] = None,
    evaluations: Annotated[int | None, typer.Option(help="How many runs of the planner. Repeatable.")] = None,
    random: Annotated[int | None, typer.Option(metavar="N", help="Try N random parameter sets instead.")] = None,
    seed: Seed = None,
    device: DeviceName = "auto",
    overwrite: Overwrite = False,
) -> None:
    """Find the parameters with which a penalty planner gives its best trade-offs. Ctrl-C keeps the best so far."""
    from brachyplan.cli.progress import search_and_save
    from brachyplan.workflow.values import tuning_settings

    settings = tuning_settings(planner, seconds, evaluations, random, seed)
    search_and_save(options.open(case), settings, device, out, csv, overwrite)


@app.command("cohort")
@with_options
def cohort(
    options: CaseOptions,
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Holds a folder, zip or workspace for each patient.")],
    out: Annotated[Path, typer.Option(metavar="DIR", help="For the results. Finished patients in it are kept.")],
    seconds: Annotated[float | None, typer.Option(help="A time limit for each patient's direct search.")] = None,
    tune: Annotated[list[str] | None, typer.Option(metavar="hipo|ipsa", help="Also tune it. Repeatable.")] = None,
    tune_seconds: Annotated[float, typer.Option(help="Of each tuning.")] = 120.0,
    class_solution: Annotated[
        bool, typer.Option("--class-solution", help="Derive and check parameter sets. Alone, it tunes hipo.")
    ] = False,
    names: Annotated[bool, typer.Option("--names", help="Put folder names and plan labels in the tables.")] = False,
    scheduler: Annotated[str | None, typer.Option(metavar="ADDRESS", help="Of a running dask cluster.")] = None,
    workers: Annotated[int, typer.Option(help="Of the local cluster. Each uses every core.")] = 1,
    seed: Annotated[int, typer.Option(help="Of the searches' random numbers.")] = 0,
) -> None:
    """Plan every patient in a folder, and compare with their clinical plans."""
    from brachyplan.cli import printing
    from brachyplan.workflow.cohort.patient import Recipe
    from brachyplan.workflow.cohort.study import Cohort, run_cohort

    if options.given:
        raise InputError(
            "A given fraction is one patient's. Leave out --given, and save it in that patient's workspace."
        )
    planners = tuple(dict.fromkeys(name.casefold() for name in tune or (["hipo"] if class_solution else [])))
    recipe = Recipe(options.choices(), seconds, planners, tune_seconds, seed, names)
    summary, written = run_cohort(Cohort(folder, out, recipe, class_solution, scheduler, workers), printing.note)
    typer.echo(summary)
    typer.echo(f"Wrote {len(written)} files to {out}")
