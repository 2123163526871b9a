"""The command that plans needles."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Annotated, Any

import typer

from brachyplan.cli.options import (
    CaseOptions,
    CasePath,
    ConstraintOptions,
    DeviceName,
    FrontCsv,
    Overwrite,
    RunOptions,
    Texts,
    UncertaintyOptions,
    WorkspaceOut,
    in_panel,
    with_options,
)
from brachyplan.model.errors import InputError

if TYPE_CHECKING:
    from brachyplan.workflow.values import NeedleRequest

app = typer.Typer()


def _needle(flag: str, metavar: str, text: str) -> Any:
    return in_panel("Needles", flag, metavar, text)


@dataclass(frozen=True)
class NeedleOptions:
    """The flags that say how many needles to plan, and where they may go."""

    count: Annotated[str | None, _needle("--count", "N|8-20", "Plan a new implant with so many.")] = None
    add: Annotated[int | None, _needle("--add", "N", "Keep the needles, and add so many.")] = None
    remove: Annotated[int | None, _needle("--remove", "N", "Take out so many, at the least cost.")] = None
    template: Annotated[str | None, _needle("--template", "NAME|FILE", "Else prostate-13x13.")] = None
    shift: Annotated[str, _needle("--template-shift-mm", "LEFT,FRONT", "From the target's centre.")] = "0,0"
    tilt: Annotated[str, _needle("--template-tilt-deg", "LEFT,FRONT", "Where the tips lean.")] = "0,0"
    clearance_mm: Annotated[float, _needle("--clearance-mm", "MM", "From the urethra.")] = 3.0
    avoid: Annotated[Texts, _needle("--avoid", "NAME", "A structure such as the pubic arch. Repeatable.")] = None
    forbid: Annotated[Texts, _needle("--forbid", "HOLES", "Such as D4,c3.5. Repeatable.")] = None
    require: Annotated[Texts, _needle("--require", "HOLES", "Such as B3. Repeatable.")] = None
    displacement_mm: Annotated[float, _needle("--displacement-mm", "MM", "How far off a needle may land.")] = 2.0

    def request(self) -> "NeedleRequest":
        from brachyplan.workflow.plans.needles import needle_request
        from brachyplan.workflow.values import NeedleRules, Placement

        avoid, forbidden, required = (tuple(texts or ()) for texts in (self.avoid, self.forbid, self.require))
        rules = NeedleRules(self.clearance_mm, avoid, forbidden, required, self.displacement_mm)
        placement = Placement(_pair(self.shift, "--template-shift-mm"), _pair(self.tilt, "--template-tilt-deg"))
        return needle_request(self.count, self.add, self.remove, self.template, rules, placement)


def _pair(text: str, flag: str) -> tuple[float, float]:
    try:
        left, front = map(float, text.split(","))
    except ValueError:
        raise InputError(f"'{text}' is not two numbers. Write it like {flag} 2.5,-5.") from None
    return left, front


@app.command("needles")
@with_options
def needles(
    wanted: NeedleOptions,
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
    """Plan the needles too: how many, and where. Ctrl-C keeps the best ones so far."""
    from brachyplan.cli.progress import search_and_save
    from brachyplan.workflow.plans.needles import present_implant

    request, settings, workspace = wanted.request(), run.settings(), options.open(case)
    settings = replace(settings, constraints=limits.constraints(workspace, errors, present_implant(workspace)))
    search_and_save(workspace, settings, device, out, csv, overwrite, request)
