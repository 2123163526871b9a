"""Opening, changing and saving a case."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from brachyplan.model.records import FileChoices
from brachyplan.planning.workspace import Workspace
from brachyplan.workflow.case.amendments import Amendments
from brachyplan.workflow.case.case_files import open_workspace
from brachyplan.workflow.case.parts import PartChoices
from brachyplan.workflow.case.review import Choices
from brachyplan.workflow.case.revision import with_choices
from brachyplan.workflow.course.statements import given_changes
from brachyplan.workflow.files.workspace_files import save_workspace
from brachyplan.workflow.plans.added_plans import add_named
from brachyplan.workflow.plans.search import planned_implant


def open_case(
    path: str | Path,
    *,
    source: str | Path | None = None,
    aim_gy: float | None = None,
    protocol: str | Path | None = None,
    roles: Mapping[str, str] | None = None,
    plan_file: str | Path | None = None,
    structure_file: str | Path | None = None,
    criteria: Sequence[str] = (),
    derive: Sequence[str] = (),
    fill_positions: bool = False,
    strength_u: float | None = None,
    parts: PartChoices | None = None,
    points: Mapping[str, Sequence[float] | None] | None = None,
    given: Sequence[str | Path] = (),
    drop_given: Sequence[int | str] = (),
    fractions: int | None = None,
    external_beam: str = "",
) -> Workspace:
    """Open a DICOM export or a saved workspace.

    Args:
        path: A folder or zip of DICOM files, or a workspace (.h5). A structure set without an RT Plan opens as a
            pre-plan, for `place_needles`; it needs a `source`, and an `aim_gy` or a `protocol`.
        source: The source model, as an id such as "ir192-flexisource" or a TOML file. Default: the one that the RT
            Plan names.
        aim_gy: The planning aim of one fraction, in Gy. Default: the RT Plan's prescription, or else the protocol's.
        protocol: The criteria to meet, as the name of a shipped protocol or a TOML file. Default: the prostate
            protocol.
        roles: The structure's name for a role, such as {"prostate": "CTV2"}; "" for no structure. Default: by the
            structures' names.
        plan_file: The RT Plan that gives the implant, if the export holds several. Not for a workspace.
        structure_file: The RT Structure Set to use, if the export holds several. Not for a workspace.
        criteria: Criteria to add or change, such as ["rectum D0.01cc < 120%"]. Default: none.
        derive: Structures to derive, such as ["boost=grow(CTV2, 3) & prostate"], with lengths in mm. Default: none.
        fill_positions: Whether to add the dwell positions that the RT Plan left out. Default: False.
        strength_u: The air kerma strength of a pre-plan's source, in U. Refused where an RT Plan states it. Default:
            40,700 for Ir-192 HDR, 22,600 for Co-60, and 4,070 for a PDR source.
        parts: What a channel is, by its number or name, such as {1: "tandem", "left ovoid": "needle"}. A part is a
            needle, tandem, ovoid, ring or cylinder. Default: as recognised.
        points: Your own points, as LPS positions in mm, such as {"Point B left": (50, 4, 21.5)}. None in place of a
            position removes one from a workspace. Default: none.
        given: Fractions already given, each a workspace ("first.h5", "first.h5; plan=7; fractions=2") or physical doses
            in Gy ("ctv_hr D90=8.1; bladder D2cc=5.2"). Default: none but those that a workspace lists.
        drop_given: The numbers of a workspace's given fractions to take out, or ["all"]. Default: none.
        fractions: How many fractions get this plan, for EQD2. Default: the protocol's, less the given ones.
        external_beam: Its dose in Gy and its fractions, such as "45/25"; "0" for none. Default: the protocol's.

    Returns:
        A workspace: the handle that the other functions take. None of them changes it. A saved workspace keeps its own
        choices, except those given here; its plans are then scored again.

    Raises:
        InputError: The files cannot be read, or an argument is wrong. An open question, such as an unknown source
            model, is raised by the first function that needs its answer, and names the option that gives it.

    Example:
        >>> case = brachyplan.open_case("dicom", aim_gy=15, roles={"prostate": "CTV2"})
    """
    files = FileChoices(plan_file, structure_file)
    amendments = Amendments(tuple(criteria), derived=tuple(derive), external_beam=external_beam, fractions=fractions)
    choices = Choices(source, aim_gy, protocol, roles or {}, files, amendments, fill_positions, strength_u)
    choices = replace(choices, parts=parts or {}, points=points or {}, given=given_changes(given, drop_given))
    return open_workspace(Path(path), choices)


def amend(
    workspace: Workspace,
    *,
    source: str | Path | None = None,
    aim_gy: float | None = None,
    protocol: str | Path | None = None,
    roles: Mapping[str, str] | None = None,
    plan_file: str | Path | None = None,
    structure_file: str | Path | None = None,
    criteria: Sequence[str] = (),
    derive: Sequence[str] = (),
    fill_positions: bool = False,
    strength_u: float | None = None,
    parts: PartChoices | None = None,
    points: Mapping[str, Sequence[float] | None] | None = None,
    given: Sequence[str | Path] = (),
    drop_given: Sequence[int | str] = (),
    fractions: int | None = None,
    external_beam: str = "",
) -> Workspace:
    """Change the choices of an open case, as `open_case` does for a saved workspace. What is not given stays.

    Args:
        workspace: The case, with any plans.
        source: Another source model, as an id such as "ir192-flexisource" or a TOML file.
        aim_gy: Another planning aim of one fraction, in Gy.
        protocol: Other criteria to meet, as the name of a shipped protocol or a TOML file.
        roles: The structure's name for a role, such as {"prostate": "CTV2"}; "" for no structure.
        plan_file: Refused: an open case has its files. Give it to `open_case` with the DICOM export.
        structure_file: Refused likewise.
        criteria: Criteria to add, such as ["rectum D0.01cc < 120%"]. Each replaces one on the same index in the same
            direction.
        derive: Structures to derive, such as ["boost=grow(CTV2, 3) & prostate"], with lengths in mm.
        fill_positions: Refused if True: the workspace's plans are for the positions that it has.
        strength_u: Another strength of a pre-plan's source, in U. Refused once it has plans.
        parts: What a channel is, by its number or name, such as {1: "tandem", "left ovoid": "needle"}.
        points: Your own points to add or move, as LPS positions in mm, such as {"Point B left": (50, 4, 21.5)}. None
            in place of a position removes one.
        given: Given fractions to add, as for `open_case`. "number=2; sigmoid D2cc=3.1" types a dose into a listed one.
        drop_given: The numbers of given fractions to take out, or ["all"].
        fractions: How many fractions get this plan, for EQD2.
        external_beam: Its dose in Gy and its fractions, such as "45/25"; "0" for none.

    Returns:
        A new workspace. Its plans keep their numbers and dwell times, and have their figures under the new choices.
        Only what changed is computed again, so a new limit takes next to no time. The fronts count as outdated if a
        search would now aim at something else; `optimize` with `start="front"` goes on from the active one.

    Raises:
        InputError: An argument is wrong or refused. An open question is raised by the first function that needs its
            answer.

    Example:
        >>> stricter = brachyplan.amend(planned, criteria=["urethra D0.1cc < 105%"])
        >>> replanned = brachyplan.optimize(stricter, start="front")
    """
    files = FileChoices(plan_file, structure_file)
    amendments = Amendments(tuple(criteria), derived=tuple(derive), external_beam=external_beam, fractions=fractions)
    choices = Choices(source, aim_gy, protocol, roles or {}, files, amendments, fill_positions, strength_u)
    choices = replace(choices, parts=parts or {}, points=points or {}, given=given_changes(given, drop_given))
    return with_choices(workspace, choices)


def add_plan(workspace: Workspace, plan: str | Path) -> Workspace:
    """Add a plan to compare with.

    Args:
        workspace: The case to add it to.
        plan: An RT Plan of the same implant, or a folder or zip of them; or a penalty planner's parameter set, as a
            name such as "hipo-m" or a TOML file. "LABEL=" in front gives the plan that label.

    Returns:
        A new workspace with the plan among its imported ones. An RT Plan's times are converted to the strength of the
        case's source, so that its dose stays the same.

    Raises:
        InputError: There is no such plan, or it is of another patient, implant or source model.

    Example:
        >>> compared = brachyplan.add_plan(planned, "Class solution=hipo-m")
    """
    return replace(workspace, case=add_named(workspace.case, str(plan), implant=planned_implant(workspace)))


def save(workspace: Workspace, path: str | Path, *, overwrite: bool = False) -> None:
    """Write the case and all its plans to one HDF5 file, whole or not at all. `open_case` reads it again.

    Args:
        workspace: What to save. The file holds patient data.
        path: The file, by convention ending in .h5. An earlier workspace of the same patient is replaced.
        overwrite: Whether to replace another patient's workspace too. Default: False.

    Raises:
        InputError: The file cannot be written, is of another kind, or is another patient's.

    Example:
        >>> brachyplan.save(planned, "case.h5")
    """
    save_workspace(workspace, Path(path), overwrite=overwrite)
