"""The program itself, and its main commands: window, demo, info, evaluate, optimize and export."""

from dataclasses import replace
from importlib.metadata import version
from pathlib import Path
from typing import Annotated

import typer

from brachyplan.cli.commands import checks, comparisons, needles, network, refinements
from brachyplan.cli.options import (
    AsJson,
    CaseOptions,
    CasePath,
    ConstraintOptions,
    DeviceName,
    FrontCsv,
    Overwrite,
    RunOptions,
    TreatmentDate,
    UncertaintyOptions,
    Where,
    WorkspaceOut,
    with_options,
)
from brachyplan.model.errors import InputError

app = typer.Typer(
    add_completion=False,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["--help", "-h"]},
)


def _print_version(is_asked: bool) -> None:
    if is_asked:
        typer.echo(f"BrachyPlan {version('brachyplan')}")
        raise typer.Exit


@app.callback()
def _program(
    _: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Plan HDR and PDR brachytherapy: every best trade-off between covering the target and sparing the organs.

    With no command, `brachyplan CASE` opens the window. For research and teaching only; not a medical device.
    """


@app.command("window")
@with_options
def window(
    options: CaseOptions,
    case: Annotated[Path | None, typer.Argument(metavar="[CASE]", help="What to open in it.")] = None,
    device: DeviceName = "auto",
) -> None:
    """Open the window. The word `window` may be left out."""
    from brachyplan.cli.screen import require_screen

    if case is not None and not case.exists():
        raise InputError(f"'{case}' is neither a command nor a case. See: brachyplan --help")
    choices = options.choices()
    require_screen()
    from brachyplan.gui.application import run_window
    from brachyplan.workflow.installation import choose_device

    if device != "auto":  # a refusal belongs on the terminal; the search for a GPU need not hold up the window
        choose_device(device)
    raise typer.Exit(run_window(case, choices, device=device))


@app.command("demo")
def demo(
    no_window: Annotated[bool, typer.Option("--no-window", help="Print a few plans and save a picture.")] = False,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Where the files go; else the cache folder.")] = None,
    seed: Annotated[int, typer.Option(help="Another seed makes another patient.")] = 1,
    site: Annotated[
        str, typer.Option(metavar="prostate|cervix|preplan", help="preplan has no needles yet.")
    ] = "prostate",
) -> None:
    """Make a synthetic patient as DICOM, optimise it and show it."""
    from brachyplan.cli import printing
    from brachyplan.cli.progress import run_search, say_compiling
    from brachyplan.cli.screen import missing_screen
    from brachyplan.workflow.case.case_files import open_workspace
    from brachyplan.workflow.case.demo import (
        DEMO_NEEDLES,
        PRE_PLAN,
        default_demo_folder,
        demo_choices,
        save_demo_results,
        write_phantom,
    )
    from brachyplan.workflow.installation import prepare_planner_kernels
    from brachyplan.workflow.plans.needles import needle_request
    from brachyplan.workflow.values import RunSettings

    choices, folder = demo_choices(site), out or default_demo_folder(site)
    printing.note("Making a synthetic patient…")
    prepare_planner_kernels(say_compiling)
    write_phantom(folder / "dicom", seed, with_planners=True, site=site)
    if not no_window:
        if not (reason := missing_screen()):
            from brachyplan.gui.application import run_window

            raise typer.Exit(run_window(folder / "dicom", choices, is_demo=True))
        printing.note(f"{reason} The demo runs without its window.")
    request = needle_request(DEMO_NEEDLES) if site == PRE_PLAN else None
    with run_search(open_workspace(folder / "dicom", choices), RunSettings(), needles=request) as workspace:
        written = save_demo_results(workspace, folder)
    printing.front(workspace)
    if request:
        printing.proposals(workspace, workspace.fronts)
    printing.files([folder / "dicom", *written])
    printing.warnings(workspace)


@app.command("info")
@with_options
def info(options: CaseOptions, case: CasePath, as_json: AsJson = False, device: DeviceName = "auto") -> None:
    """Show what was found and what was assumed."""
    from brachyplan.cli import printing
    from brachyplan.workflow.analysis.summary import describe
    from brachyplan.workflow.installation import choose_device

    chosen, workspace = choose_device(device), options.open(case)
    if as_json:
        printing.as_json(describe(workspace, chosen))
    else:
        printing.info(workspace, chosen)
    printing.warnings(workspace)


@app.command("evaluate")
@with_options
def evaluate(
    options: CaseOptions, case: CasePath, as_json: AsJson = False, treatment_date: TreatmentDate = None
) -> None:
    """Score every plan in the case against the protocol."""
    from brachyplan.cli import printing
    from brachyplan.workflow.analysis.summary import decay_on, evaluation
    from brachyplan.workflow.plans.scores import score_all

    workspace = options.open(case)
    decay = decay_on(workspace.case, treatment_date)
    plans = score_all(workspace)
    if as_json:
        printing.as_json(evaluation(workspace, plans, decay))
    else:
        printing.evaluation(workspace, plans, decay)
    printing.warnings(workspace, decay)


@app.command("optimize")
@with_options
def optimize(
    options: CaseOptions,
    limits: ConstraintOptions,
    errors: UncertaintyOptions,
    run: RunOptions,
    case: CasePath,
    out: WorkspaceOut,
    csv: FrontCsv = None,
    device: DeviceName = "auto",
    overwrite: Overwrite = False,
) -> None:
    """Find the trade-off curve. Ctrl-C keeps the best front so far."""
    from brachyplan.cli.progress import search_and_save
    from brachyplan.workflow.plans.search import planned_implant

    settings, workspace = run.settings(), options.open(case)
    constraints = limits.constraints(workspace, errors, planned_implant(workspace, settings.start))
    search_and_save(workspace, replace(settings, constraints=constraints), device, out, csv, overwrite)


@app.command("export")
@with_options
def export(
    options: CaseOptions,
    case: CasePath,
    plan: Annotated[
        str,
        typer.Option(
            metavar="K|all|best|LABEL", help="best has the largest min(LCI, LSI). On a BezEA curve, K may be 42.5."
        ),
    ],
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder to write to.")],
    where: Where = None,
    no_dose: Annotated[bool, typer.Option("--no-dose", help="Leave out the RT Dose.")] = False,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace the files of an earlier export.")] = False,
    device: DeviceName = "auto",
) -> None:
    """Write plans as RT Plan and RT Dose, with the structure set, and read them back."""
    from brachyplan.cli import printing
    from brachyplan.workflow.analysis.inspection import broken_constraints
    from brachyplan.workflow.files.export import export_plans
    from brachyplan.workflow.files.export_log import export_records, record_in_file
    from brachyplan.workflow.plans.picked_plans import pick

    workspace = options.open(case)
    picked = pick(workspace, plan, where or ())
    written = export_plans(workspace.case, picked, out, not no_dose, overwrite, device)
    unrecorded = record_in_file(case, export_records(workspace, picked, out))
    printing.exported(workspace, picked, written)
    printing.warnings(workspace)
    printing.warn([text for chosen in picked for text in broken_constraints(workspace, chosen.plan)] + unrecorded)


for group in (needles, refinements, checks, comparisons, network):
    app.registered_commands += group.app.registered_commands
