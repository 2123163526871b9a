"""The commands about one plan or protocol: hotspots, robustness, edit, alternatives and protocol."""

from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from typing import Annotated, Any

import typer
from typer.core import TyperCommand

from brachyplan.cli.options import (
    WHERE_HELP,
    AsJson,
    BestPlan,
    CaseOptions,
    CasePath,
    Overwrite,
    ReplaceFile,
    UncertaintyOptions,
    Where,
    with_options,
)

app = typer.Typer()
_FILTER = "--where-plan"


class _HotSpotsCommand(TyperCommand):
    """Its --where also says where the regions lie. One that holds a bound is a filter, as in the other commands."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        words = list(args)
        for place, (word, following) in enumerate(pairwise([*args, ""])):
            flag, equals, value = word.partition("=")
            if flag == "--where" and set(value if equals else following) & set("<>≤≥"):
                words[place] = f"{_FILTER}{equals}{value}"
        return super().parse_args(ctx, words)


@app.command("hotspots", cls=_HotSpotsCommand)
@with_options
def hotspots(
    options: CaseOptions,
    case: CasePath,
    plan: BestPlan = None,
    threshold: Annotated[float, typer.Option(metavar="PCT", help="In percent of the aim.")] = 200.0,
    where: Annotated[
        str, typer.Option(metavar="anywhere|inside|outside|FILTER", help=f"Of the targets. Or: {WHERE_HELP}")
    ] = "anywhere",
    filters: Annotated[list[str] | None, typer.Option(_FILTER, hidden=True)] = None,
    as_json: AsJson = False,
) -> None:
    """List the connected regions over a dose, the largest first."""
    from brachyplan.cli import printing
    from brachyplan.workflow.analysis.inspection import hot_spot_summary, hot_spots

    workspace = options.open(case)
    chosen = options.pick(workspace, plan, filters).plan
    spots = hot_spots(workspace.case, chosen, threshold, where)
    if as_json:
        printing.as_json(hot_spot_summary(chosen, threshold, spots))
    else:
        printing.hot_spots(chosen, threshold, spots)
    printing.warnings(workspace)


@app.command("robustness")
@with_options
def robustness(
    options: CaseOptions,
    errors: UncertaintyOptions,
    case: CasePath,
    plan: BestPlan = None,
    where: Where = None,
    scenarios: Annotated[int, typer.Option(metavar="N", help="How many to draw.")] = 100,
    seed: Annotated[int, typer.Option(help="Of the scenarios.")] = 0,
    png: Annotated[Path | None, typer.Option(metavar="FILE", help="Draw the spread and the DVH's bands.")] = None,
    as_json: AsJson = False,
    overwrite: ReplaceFile = False,
) -> None:
    """Score a plan with needles that slip, contours that shift and a source that errs."""
    from brachyplan.cli import printing
    from brachyplan.workflow.analysis.inspection import robustness_summary, try_scenarios, write_robustness_png
    from brachyplan.workflow.files.output import check_new
    from brachyplan.workflow.plans.scores import score_plans

    workspace = options.open(case)
    if png:
        check_new(png, ".png", overwrite)
    (scored,) = score_plans(workspace.case, [options.pick(workspace, plan, where).plan])
    tested = try_scenarios(workspace.case, scored.plan, errors.uncertainty(), scenarios, seed)
    if png:
        write_robustness_png(png, workspace, scored, tested)
    if as_json:
        printing.as_json(robustness_summary(workspace.case, scored, tested))
    else:
        printing.robustness(workspace.case, scored, tested)
        printing.files([png] if png else [])
    printing.warnings(workspace)


@app.command("edit")
@with_options
def edit(
    options: CaseOptions,
    case: CasePath,
    out: Annotated[Path, typer.Option(metavar="FILE.h5", help="The workspace to write, with the edited plan added.")],
    plan: BestPlan = None,
    where: Where = None,
    times: Annotated[list[str] | None, typer.Option("--set", metavar="3:5=4.2", help="Seconds. Repeatable.")] = None,
    scale: Annotated[list[str] | None, typer.Option(metavar="3=1.1|all=0.95", help="A factor. Repeatable.")] = None,
    pull: Annotated[list[str] | None, typer.Option(metavar="100%=X,Y,Z", help="An isodose line to a point.")] = None,
    repair: Annotated[bool, typer.Option("--repair", help="Then re-optimise the rest, staying close.")] = False,
    slack_pct: Annotated[float | None, typer.Option(help="Of the repair, as in optimize; else its run's.")] = None,
    normalise: Annotated[
        str, typer.Option("--normalise", "--normalize", metavar="'prostate D90%=105%'", help="Last, scale to this.")
    ] = "",
    label: Annotated[str, typer.Option(help="Of the edited plan.")] = "",
    overwrite: Overwrite = False,
) -> None:
    """Fine-tune one plan by hand. The original stays."""
    from brachyplan.cli import printing
    from brachyplan.workflow.analysis.inspection import broken_constraints
    from brachyplan.workflow.files.workspace_files import save_workspace
    from brachyplan.workflow.plans.edits import Edits, draft_of, edited, with_edited_plan
    from brachyplan.workflow.plans.scores import score_plans

    workspace = options.open(case)
    draft = draft_of(workspace, options.pick(workspace, plan, where))
    edits = Edits(times or (), scale or (), pull or (), repair, normalise, slack_pct)
    changed, result = with_edited_plan(workspace.case, edited(workspace.case, draft, edits).plan, label=label)
    save_workspace(replace(workspace, case=changed), out, overwrite=overwrite)
    printing.pair(changed, *score_plans(changed, [result, draft.plan]))
    printing.files([out])
    printing.warnings(workspace)
    printing.warn(broken_constraints(workspace, result))


@app.command("alternatives")
@with_options
def alternatives(
    options: CaseOptions,
    case: CasePath,
    plan: BestPlan = None,
    where: Where = None,
    out: Annotated[Path | None, typer.Option(metavar="FILE.h5", help="Write the workspace, with them added.")] = None,
    seed: Annotated[int, typer.Option(help="Another seed finds others.")] = 0,
    as_json: AsJson = False,
    overwrite: Overwrite = False,
) -> None:
    """Find up to five plans with the same LCI and LSI, whose dose differs as much as possible."""
    from brachyplan.cli import printing
    from brachyplan.cli.progress import say_compiling
    from brachyplan.report.text.verdict import criteria_counts
    from brachyplan.workflow.files.workspace_files import check_destinations, save_workspace
    from brachyplan.workflow.plans.alternatives import alternatives as find

    workspace = options.open(case)
    picked = options.pick(workspace, plan, where)
    if out:
        check_destinations(workspace.case, out, None, overwrite)
    result = find(workspace, picked, seed, on_compile=say_compiling)
    if out:
        save_workspace(replace(workspace, case=result.case), out, overwrite=overwrite)
    if as_json:
        printing.as_json(result.summary() | criteria_counts(result.case))
    else:
        printing.alternatives(result)
        printing.files([out] if out else [])
    if result.found and not out:
        printing.note("To keep, compare or export them, add --out FILE.h5.")
    printing.warnings(workspace)


@app.command("protocol")
@with_options
def protocol(
    options: CaseOptions,
    case: CasePath,
    out: Annotated[Path | None, typer.Option(metavar="FILE.toml", help="Else it is printed.")] = None,
    overwrite: ReplaceFile = False,
) -> None:
    """Give the case's protocol as a file, with any changes that the options make."""
    from brachyplan.cli import printing
    from brachyplan.report.text.course import earlier_dose_warnings
    from brachyplan.workflow.files.workspace_files import protocol_toml, save_protocol

    chosen = options.open(case).case.protocol
    if out:
        printing.files(save_protocol(chosen, out, overwrite))
    else:
        typer.echo(protocol_toml(chosen), nl=False)
    printing.warn(earlier_dose_warnings(chosen))
