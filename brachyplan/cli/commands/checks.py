"""The commands with which a physicist checks the numbers: dose, dvh, report and commission."""

from datetime import datetime
from pathlib import Path
from typing import Annotated

import typer

from brachyplan.cli.options import (
    AsJson,
    BestPlan,
    CaseOptions,
    CasePath,
    DeviceName,
    OnePlan,
    ReplaceFile,
    TreatmentDate,
    Where,
    with_options,
)
from brachyplan.model.errors import InputError

app = typer.Typer()
_FAILED = 1


@app.command("dose")
@with_options
def dose(
    options: CaseOptions,
    case: CasePath,
    points: Annotated[Path, typer.Option(metavar="FILE.csv", help="A table with x_mm, y_mm and z_mm (DICOM LPS).")],
    plan: OnePlan = None,
    where: Where = None,
) -> None:
    """Print the dose of one fraction at points. Needs only an RT Plan."""
    from brachyplan.cli import printing
    from brachyplan.workflow.analysis.point_doses import doses_at_gy, read_points
    from brachyplan.workflow.plans.picked_plans import pick_one

    points_mm = read_points(points)
    workspace = options.open(case)
    chosen = pick_one(workspace, plan, options.plan_file is not None, where or ()).plan
    printing.point_doses(workspace.case, chosen, points_mm, doses_at_gy(workspace.case, chosen, points_mm))


@app.command("dvh")
@with_options
def dvh(
    options: CaseOptions,
    case: CasePath,
    index: Annotated[
        list[str] | None, typer.Option(metavar="LIST", help="Such as D95%,D2cc,Dmean,V150%. Doses come in Gy.")
    ] = None,
    from_rtdose: Annotated[
        bool, typer.Option("--from-rtdose", help="Of the imported dose grid; needs no plan.")
    ] = False,
    dose_file: Annotated[str | None, typer.Option(metavar="FILE", help="Which grid, when there are several.")] = None,
    plan: OnePlan = None,
    where: Where = None,
    as_json: AsJson = False,
    curves: Annotated[
        Path | None, typer.Option(metavar="FILE.csv", help="Also write every structure's cumulative DVH.")
    ] = None,
    overwrite: ReplaceFile = False,
) -> None:
    """Print any index of every structure, and write their DVH curves."""
    from brachyplan.cli import printing
    from brachyplan.model.protocol.index import USUAL_INDICES, parse_indices
    from brachyplan.workflow.analysis.dvh import grid_indices, plan_indices, write_curves
    from brachyplan.workflow.files.output import check_new

    indices, choices = parse_indices(";".join(index or [USUAL_INDICES])), options.choices(dose_file)
    if (from_rtdose or dose_file) and where:
        raise InputError("--where filters plans, and a dose grid is none. Leave out one of the two.")
    if from_rtdose and plan is not None:
        raise InputError(
            "--plan picks a plan to compute, and --from-rtdose reads a grid. Pick a grid with --dose-file."
        )
    if curves:
        check_new(curves, ".csv", overwrite)
    table = (
        grid_indices(case, choices, indices)
        if from_rtdose or dose_file
        else plan_indices(case, choices, indices, plan, where or ())
    )
    if curves:
        write_curves(table.rows, curves, overwrite)
    if as_json:
        printing.as_json(table.summary())
    else:
        printing.index_table(table)
        printing.files([curves] if curves else [])
    printing.warn(table.warnings)


@app.command("report")
@with_options
def report(
    options: CaseOptions,
    case: CasePath,
    out: Annotated[Path, typer.Option(metavar="FILE.pdf", help="The report to write.")],
    plan: BestPlan = None,
    where: Where = None,
    treatment_date: TreatmentDate = None,
    overwrite: ReplaceFile = False,
) -> None:
    """Write a plan's report as PDF, to check and sign."""
    from brachyplan.cli import printing
    from brachyplan.workflow.analysis.summary import decay_on
    from brachyplan.workflow.files.report import write_report

    workspace = options.open(case)
    picked = options.pick(workspace, plan, where)
    decay = decay_on(workspace.case, treatment_date)
    broken = write_report(workspace, picked, out, decay, overwrite)
    printing.files([out])
    printing.warnings(workspace, decay)
    printing.warn(broken)


@app.command("commission")
def commission(
    out: Annotated[
        Path | None, typer.Option(metavar="FILE.pdf", help="The record; else one named by the date.")
    ] = None,
    source: Annotated[
        list[str] | None, typer.Option(metavar="FILE", help="Also check this source: a file or id. Repeatable.")
    ] = None,
    table: Annotated[
        Path | None, typer.Option(metavar="FILE.csv", help="Check that source against your own along-away table.")
    ] = None,
    plan: Annotated[
        Path | None, typer.Option(metavar="DICOM", help="Check that source against your planning system's dose.")
    ] = None,
    device: DeviceName = "auto",
    as_json: AsJson = False,
    overwrite: ReplaceFile = False,
) -> None:
    """Check this installation against published tables and closed forms. Ends with 1 if it fails."""
    from brachyplan.cli import printing
    from brachyplan.workflow.analysis import commissioning
    from brachyplan.workflow.installation import choose_device

    out, chosen = out or Path(f"commissioning-{datetime.now():%Y-%m-%d-%H%M%S}.pdf"), choose_device(device)
    result = commissioning.commission(out, chosen, source or (), overwrite, table, plan)
    if as_json:
        printing.as_json(commissioning.summary(result, chosen))
    else:
        printing.commissioning(result, chosen)
        printing.files([out])
    if not result.passed:
        raise typer.Exit(_FAILED)
