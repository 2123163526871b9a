"""The arguments that several commands share."""

import functools
import inspect
from collections.abc import Callable
from dataclasses import dataclass, is_dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from brachyplan.model.errors import InputError

if TYPE_CHECKING:
    from brachyplan.model.implant.constraints import Constraints, Uncertainty
    from brachyplan.model.implant.implant import Implant
    from brachyplan.workflow.case.review import Choices
    from brachyplan.workflow.plans.picked_plans import Picked
    from brachyplan.workflow.values import RunSettings, Workspace

CasePath = Annotated[Path, typer.Argument(metavar="CASE", help="A folder or zip of DICOM files, or a workspace (.h5).")]
OnePlan = Annotated[str | None, typer.Option("--plan", metavar="K|best|LABEL", help="Else the imported one.")]
BestPlan = Annotated[
    str | None,
    typer.Option("--plan", metavar="K|best|LABEL", help="Else the best, or without a front the imported one."),
]
WHERE_HELP = "Only plans with, say, 'prostate V100% > 99%' or 'total time < 400 s'. Repeatable."
Where = Annotated[list[str] | None, typer.Option("--where", metavar="FILTER", help=WHERE_HELP)]
TreatmentDate = Annotated[
    str | None, typer.Option("--treatment-date", metavar="DATE", help="Also decay the times to 2026-03-14[T09:30].")
]
DeviceName = Annotated[
    str, typer.Option("--device", metavar="auto|cpu|gpu", help="auto takes a GPU that answers and passes a check.")
]
Seed = Annotated[int | None, typer.Option("--seed", help="Of the search's random numbers; else 0.")]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace another patient's workspace.")]
ReplaceFile = Annotated[bool, typer.Option("--overwrite", help="Replace the file if it exists.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON.")]
WorkspaceOut = Annotated[Path, typer.Option("--out", metavar="FILE.h5", help="The workspace to write.")]
FrontCsv = Annotated[Path | None, typer.Option("--csv", metavar="FILE", help="Also write the front as a table.")]
Texts = list[str] | None
_GIVEN_HELP = (
    "A fraction already given: 'first.h5', 'first.h5; plan=7; fractions=2', or physical doses such as "
    "'ctv_hr D90=8.1; bladder D2cc=5.2'. Repeatable."
)


def in_panel(panel: str, flag: str, metavar: str | None, text: str) -> Any:
    """An option that the help lists under the heading `panel`."""
    return typer.Option(flag, metavar=metavar, help=text, rich_help_panel=panel)


_case, _protocol, _constraint, _error = (
    functools.partial(in_panel, panel)
    for panel in ("About the case", "Changes to the protocol", "Constraints", "Scenarios")
)


def _assigned(texts: Texts, flag: str, example: str) -> dict[str, str]:
    """The values of a flag that is written NAME=VALUE, by name."""
    values: dict[str, str] = {}
    for text in texts or ():
        name, equals, value = (part.strip() for part in text.rpartition("="))
        if not (name and equals):
            raise InputError(f"'{text}' needs a name and a value. Write it like {flag} {example}.")
        if values.setdefault(name, value) != value:
            raise InputError(f"{flag} gives {name} two values. Give one.")
    return values


@dataclass(frozen=True)
class CaseOptions:
    """The flags that say how a case is opened."""

    source: Annotated[str | None, _case("--source", "ID|FILE", "The source model.")] = None
    aim_gy: Annotated[float | None, _case("--aim-gy", "GY", "The planning aim of one fraction.")] = None
    strength_u: Annotated[float | None, _case("--strength-u", "U", "Without an RT Plan; else nominal.")] = None
    protocol: Annotated[str | None, _case("--protocol", "NAME|FILE", "The criteria to meet.")] = None
    roles: Annotated[Texts, _case("--role", "ROLE=NAME", "Such as prostate=CTV2; ROLE= for none. Repeatable.")] = None
    parts: Annotated[Texts, _case("--part", "CHANNEL=KIND", "Such as 2=ovoid or IU=tandem. Repeatable.")] = None
    own_points: Annotated[Texts, _case("--point", "NAME=X,Y,Z", "Your own, in mm; NAME= for none. Repeatable.")] = None
    plan_file: Annotated[str | None, _case("--plan-file", "FILE", "The RT Plan that gives the implant.")] = None
    structure_file: Annotated[str | None, _case("--structure-file", "FILE", "The RT Structure Set to use.")] = None
    fill: Annotated[bool, _case("--fill-positions", None, "Add the positions that the RT Plan left out.")] = False
    criteria: Annotated[Texts, _protocol("--criterion", "TEXT", "Such as 'rectum D0.01cc < 120%'. Repeatable.")] = None
    dropped: Annotated[Texts, _protocol("--drop-criterion", "TEXT", "Such as 'rectum D1cc'. Repeatable.")] = None
    derived: Annotated[Texts, _protocol("--derive", "NAME=FORMULA", "Such as 'boost=grow(CTV2, 3) & prostate'.")] = None
    spare: Annotated[bool, _protocol("--spare-surroundings", None, "Spare the tissue around the target.")] = False
    external_beam: Annotated[str, _protocol("--external-beam", "GY/N", "For EQD2, such as 45/25.")] = ""
    fractions: Annotated[int | None, _protocol("--fractions", "N", "For EQD2: fractions like this one.")] = None
    alpha_betas: Annotated[Texts, _protocol("--alpha-beta", "ROLE=GY", "For EQD2. Repeatable.")] = None
    earlier: Annotated[Texts, _protocol("--earlier-eqd2", "ROLE=GY", "From other implants. Repeatable.")] = None
    given: Annotated[Texts, _case("--given", "FILE.h5|DOSES", _GIVEN_HELP)] = None
    dropped_given: Annotated[Texts, _case("--drop-given", "N|all", "Take out a given fraction. Repeatable.")] = None

    def choices(self, dose_file: str | None = None) -> "Choices":
        from brachyplan.model.records import FileChoices
        from brachyplan.workflow.case.amendments import Amendments
        from brachyplan.workflow.case.review import Choices
        from brachyplan.workflow.course.statements import given_changes

        names: dict[str, str] = {}
        for assignment in self.roles or []:
            role, equals, name = assignment.partition("=")
            if not equals:
                raise InputError(f"'{assignment}' does not assign a role. Write it like --role prostate=CTV2.")
            if names.setdefault(role.strip().casefold(), name) != name:
                raise InputError(f"--role names two structures as the {role}. Give one.")
        criteria, dropped, derived, alpha_betas, earlier = (
            tuple(texts or ()) for texts in (self.criteria, self.dropped, self.derived, self.alpha_betas, self.earlier)
        )
        amendments = Amendments(
            criteria, dropped, derived, self.spare, self.external_beam, self.fractions, alpha_betas, earlier
        )
        files = FileChoices(self.plan_file, self.structure_file, dose_file)
        given = given_changes(self.given or (), self.dropped_given or ())
        choices = Choices(self.source, self.aim_gy, self.protocol, names, files, amendments, self.fill, self.strength_u)
        points = {name: text or None for name, text in _assigned(self.own_points, "--point", "'B=50,4,21.5'").items()}
        return replace(choices, parts=_assigned(self.parts, "--part", "2=ovoid"), points=points, given=given)

    def open(self, path: Path) -> "Workspace":
        from brachyplan.workflow.case.case_files import open_workspace

        return open_workspace(path, self.choices())

    def pick(self, workspace: "Workspace", plan: str | None, where: Texts) -> "Picked":
        """The one plan that --plan names: by default the best, or without a front the imported one."""
        from brachyplan.workflow.plans.picked_plans import pick_one

        return pick_one(
            workspace, plan or ("best" if workspace.fronts else None), self.plan_file is not None, where or ()
        )


@dataclass(frozen=True)
class RunOptions:
    """The flags that say how to search."""

    method: Annotated[
        str, typer.Option(metavar="NAME", help="mo-gomea, bezea (a smooth curve), uhv-gomea, or gradient.")
    ] = "mo-gomea"
    start: Annotated[
        str, typer.Option(metavar="gradient|random|front", help="front goes on from the workspace's last one.")
    ] = "gradient"
    control_points: Annotated[int | None, typer.Option(help="Of BezEA's curve, 2 to 10; else 4.")] = None
    seconds: Annotated[float | None, typer.Option(help="A time limit; else it runs until it has converged.")] = None
    evaluations: Annotated[int | None, typer.Option(help="Try just so many plans.")] = None
    seed: Seed = None
    max_dwell_ratio: Annotated[float, typer.Option(help="Longest time ÷ mean time; 0 for no cap.")] = 8.0
    slack_pct: Annotated[
        float, typer.Option(help="LSI to give up for less dose outside, shorter and more even times; 0 for none.")
    ] = 0.5

    def settings(self) -> "RunSettings":
        from brachyplan.workflow.values import RunSettings

        return RunSettings(**vars(self))


@dataclass(frozen=True)
class UncertaintyOptions:
    """The flags that give the sizes of the errors in scenarios."""

    slip_mm: Annotated[float | None, _error("--slip-mm", "MM", "How far a needle may slip; else 3.")] = None
    contour_mm: Annotated[float | None, _error("--contour-mm", "MM", "How far a structure may shift; else 1.")] = None
    source_mm: Annotated[float | None, _error("--source-mm", "MM", "How far the source may err; else 1.")] = None

    def uncertainty(self) -> "Uncertainty":
        from brachyplan.model.implant.constraints import Uncertainty

        return Uncertainty(**{name: mm for name, mm in vars(self).items() if mm is not None})


@dataclass(frozen=True)
class ConstraintOptions:
    """The flags that give a run's constraints."""

    min_dwell_s: Annotated[float, _constraint("--min-dwell-s", "S", "A position gets no time, or at least this.")] = 0.0
    max_dwell_s: Annotated[float, _constraint("--max-dwell-s", "S", "The longest dwell time.")] = 0.0
    max_step_s: Annotated[float, _constraint("--max-step-s", "S", "The most that neighbours may differ.")] = 0.0
    position_pct: Annotated[float, _constraint("--max-position-share", "PCT", "Of the total time.")] = 0.0
    needle_pct: Annotated[float, _constraint("--max-needle-share", "PCT", "Of the total time.")] = 0.0
    off: Annotated[Texts, _constraint("--off", "3|3:5|3:1-4", "Switch off a channel (or its name), or positions.")] = (
        None
    )
    lock: Annotated[Texts, _constraint("--lock", "3|3:5|3:1-4", "Keep their times.")] = None
    lock_from: Annotated[
        str | None, _constraint("--lock-from", "K|best|LABEL", "Whose times; else the best or imported.")
    ] = None
    hot_spots: Annotated[
        Texts, _constraint("--hot-spot", "TEXT", "Such as '200% < 1cc' or 'outside 150% < 0.5cc'.")
    ] = None
    robust: Annotated[bool, _constraint("--robust", None, "Optimise over scenarios, which takes longer.")] = False

    def constraints(
        self, workspace: "Workspace", errors: UncertaintyOptions, implant: "Implant | None" = None
    ) -> "Constraints":
        """The constraints, in the case's rows. The flags name positions of `implant`, by default the case's."""
        from brachyplan.model.implant.constraints import Constraints, HotSpotLimit
        from brachyplan.model.implant.identity import constraints_on
        from brachyplan.model.implant.positions import positions_named
        from brachyplan.workflow.plans.locks import locks_s

        if errors != UncertaintyOptions() and not self.robust:
            raise InputError("The sizes of errors are for a robust run. Add --robust.")
        implant = implant or workspace.case.implant
        stated = Constraints(
            self.min_dwell_s,
            self.max_dwell_s,
            self.max_step_s,
            self.position_pct,
            self.needle_pct,
            tuple(positions_named(implant, ",".join(self.off or ()))),
            locks_s(workspace, ",".join(self.lock or ()), self.lock_from, implant),
            tuple(map(HotSpotLimit.parse, self.hot_spots or ())),
            errors.uncertainty() if self.robust else None,
        )
        return constraints_on(workspace.case.implant, stated, implant)


def with_options(command: Callable[..., None]) -> Callable[..., None]:
    """Make the fields of each dataclass among a command's arguments into flags.

    Typer sees one flag for each field, and the command gets them gathered into the dataclass again.
    """
    declared = inspect.signature(command).parameters.values()
    groups: dict[str, Any] = {
        parameter.name: parameter.annotation for parameter in declared if is_dataclass(parameter.annotation)
    }
    fields = {name: inspect.signature(group).parameters for name, group in groups.items()}

    @functools.wraps(command)
    def gather(**arguments: Any) -> None:
        gathered = {name: group(**{key: arguments.pop(key) for key in fields[name]}) for name, group in groups.items()}
        command(**gathered, **arguments)

    parameters = [parameter for parameter in declared if parameter.name not in groups]
    parameters += [parameter for of_group in fields.values() for parameter in of_group.values()]
    gather.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    gather.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return gather
