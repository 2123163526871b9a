"""The Python interface. What is named here keeps working in every later release."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from brachyplan.model.arrays import Floats
from brachyplan.model.implant.constraints import Constraints, Uncertainty
from brachyplan.model.records import FileChoices
from brachyplan.planning.front.front import RunSettings, tuning_settings
from brachyplan.planning.front.proposal import NeedleRules
from brachyplan.planning.needles.placement import Placement
from brachyplan.planning.workspace import Workspace
from brachyplan.workflow.analysis import summary
from brachyplan.workflow.case.amendments import Amendments
from brachyplan.workflow.case.case_files import open_workspace
from brachyplan.workflow.case.review import Choices
from brachyplan.workflow.case.revision import with_choices
from brachyplan.workflow.files.export import export_plans
from brachyplan.workflow.files.workspace_files import save_workspace
from brachyplan.workflow.plans.added_plans import add_named
from brachyplan.workflow.plans.needles import needle_request, plan_needles
from brachyplan.workflow.plans.picked_plans import pick
from brachyplan.workflow.plans.scores import score_all
from brachyplan.workflow.plans.search import planned_implant, search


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
            40,700.

    Returns:
        A workspace: the handle that the other functions take. None of them changes it. A saved workspace keeps its own
        choices, except those given here; its plans are then scored again.

    Raises:
        InputError: The files cannot be read, or an argument is wrong. An open question, such as an unknown source
            model, is raised by the first function that needs its answer, and names the option that gives it.

    Example:
        >>> case = brachyplan.open_case("dicom", aim_gy=15, roles={"prostate": "CTV2"})
    """
    files, amendments = FileChoices(plan_file, structure_file), Amendments(tuple(criteria), derived=tuple(derive))
    choices = Choices(source, aim_gy, protocol, roles or {}, files, amendments, fill_positions, strength_u)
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
    files, amendments = FileChoices(plan_file, structure_file), Amendments(tuple(criteria), derived=tuple(derive))
    choices = Choices(source, aim_gy, protocol, roles or {}, files, amendments, fill_positions, strength_u)
    return with_choices(workspace, choices)


def evaluate(workspace: Workspace, *, treatment_date: str | None = None) -> dict[str, Any]:
    """Score every imported and optimised plan against the protocol, on points that no search has seen.

    Args:
        workspace: From `open_case`, `optimize`, `tune` or `add_plan`.
        treatment_date: A date such as "2026-03-14" or "2026-03-14T09:30". Each plan then also has "at_treatment",
            with its times for the decayed source. Default: none.

    Returns:
        The dictionary that `brachyplan evaluate --json` prints. Beside the "source", "aim_gy", "structures",
        "assumptions" and "warnings" it has "plans": the imported ones, and then those of each run. A plan has a
        "label", its least coverage and sparing indices "lci_pct" and "lsi_pct" (in %; above 0 where the criteria are
        met), "satisfactory", "total_time_s", and "indices" with the "value", "unit", "aim" and "met" of each criterion.
        It also has the second-level figures "outside_v100_cc", "outside_v200_cc", "largest_v200_region_cc",
        "longest_dwell_s" and "mean_step_s". Doses are of one fraction. If no plan of the active run is satisfactory,
        "conflict" says why.

    Raises:
        InputError: The case has an open question, or the times cannot be decayed to that date.

    Example:
        >>> for plan in brachyplan.evaluate(case)["plans"]:
        ...     print(plan["label"], plan["lci_pct"], plan["lsi_pct"])
    """
    decay = summary.decay_on(workspace.case, treatment_date)
    return summary.evaluation(workspace, score_all(workspace), decay)


def optimize(
    workspace: Workspace,
    *,
    method: str = RunSettings.method,
    start: str = RunSettings.start,
    seconds: float | None = None,
    evaluations: int | None = None,
    seed: int | None = None,
    max_dwell_ratio: float = RunSettings.max_dwell_ratio,
    min_dwell_s: float = 0.0,
    max_dwell_s: float = 0.0,
    robust: bool = False,
    control_points: int | None = None,
    slack_pct: float = RunSettings.slack_pct,
    device: str = "auto",
) -> Workspace:
    """Find the best trade-offs between covering the target and sparing the organs.

    Args:
        workspace: From `open_case`, or from an earlier run.
        method: "mo-gomea" (the default), "bezea" (one smooth curve), "uhv-gomea" or "gradient".
        start: "gradient" (the default) begins with a descent from equal times. "front" begins it from the
            workspace's active front, which is quicker after `amend`. "random" starts the evolution from random times.
            With "front", and on a pre-plan, the run is on the active front's needles; otherwise on the imported ones.
        seconds: A time limit, in s. A run that it ends before it has converged says so in the result's `warnings`.
            Default: none, and then the same arguments give the same plans however busy the computer is.
        evaluations: How many plans to try. Default: as many as it takes to converge.
        seed: Of the search's random numbers. Default: 0.
        max_dwell_ratio: The longest dwell time, as a multiple of the mean time; 0 for no cap. Default: 8.
        min_dwell_s: A position gets no time, or at least this many seconds. Default: 0.
        max_dwell_s: The longest dwell time, in s. Default: 0, which is no limit.
        robust: Whether to optimise over scenarios in which needles slip by up to 3 mm, and contours and the source
            by up to 1 mm. It takes several times as long. Default: False.
        control_points: Of BezEA's curve, from 2 to 10. Default: 4.
        slack_pct: How much LSI each plan may give up, in % of the aim, for less dose outside the targets, smaller hot
            regions, shorter and more even dwell times, and lower near-maximum doses. 0 gives the pure front.
            Default: 0.5.
        device: "cpu", "gpu", or "auto" (the default), which takes a GPU that passes a check.

    Returns:
        A new workspace with one more front of about a hundred plans, numbered from 1 by rising coverage. Plan numbers
        in the other functions refer to this front.

    Raises:
        InputError: The case has an open question, the arguments are wrong or contradict each other, no plan can keep
            the limits, or the GPU that is asked for cannot be used.

    Example:
        >>> planned = brachyplan.optimize(case, evaluations=20_000, seed=1)
    """
    limits = _run_settings(min_dwell_s, max_dwell_s, robust).constraints
    settings = RunSettings(
        method, start, seconds, evaluations, seed, max_dwell_ratio, control_points, limits, slack_pct
    )
    return search(workspace, settings, device)


def place_needles(
    workspace: Workspace,
    count: int | str | Iterable[int] | None = None,
    *,
    add: int | None = None,
    remove: int | None = None,
    template: str | Path | None = None,
    template_shift_mm: tuple[float, float] = (0.0, 0.0),
    template_tilt_deg: tuple[float, float] = (0.0, 0.0),
    clearance_mm: float = NeedleRules.clearance_mm,
    avoid: Sequence[str] = (),
    forbid: Sequence[str] = (),
    require: Sequence[str] = (),
    displacement_mm: float = NeedleRules.displacement_mm,
    device: str = "auto",
    **search_options: Any,
) -> Workspace:
    """Plan the needles too: how many, through which holes of a template, and how deep.

    Args:
        workspace: From `open_case`, or from an earlier run. A structure set without an RT Plan will do for `count`.
        count: The needles of a new implant; or several counts, such as range(8, 21) or "8-20".
        add: Keep the needles that are in or planned, and add so many.
        remove: Take so many of them out, at the least cost. Give one of `count`, `add` and `remove`.
        template: The name of a template, or a TOML file. Default: "prostate-13x13".
        template_shift_mm: From the target's centre, towards the patient's left and front. Default: (0, 0).
        template_tilt_deg: How far the needles' tips lean to the left and to the front. Default: (0, 0), which is along
            the imported needles, or else square to the contours.
        clearance_mm: The least distance of a needle from the urethra. Default: 3.
        avoid: Structures that no needle may pass through beside the organs, such as ["Pubic arch"]. Default: none.
        forbid: Holes that get no needle, such as ["D4", "c3.5"]. Default: none.
        require: Holes that must get one. Default: none.
        displacement_mm: How far off a needle may land, for the figures beside the ideal ones. Default: 2.
        device: "cpu", "gpu", or "auto" (the default), for the fronts. The needles are chosen on the processor.
        **search_options: Any other keyword of `optimize`, for each front. With `robust`, the needles are also chosen
            to hold up when they are displaced.

    Returns:
        A new workspace with one more front for each count, by rising count. The active one has the fewest needles
        that meet the protocol, or else comes nearest to it. The same arguments give the same needles.

    Raises:
        InputError: The case has an open question, an argument is wrong, or so many needles do not fit.

    Example:
        >>> proposed = brachyplan.place_needles(case, 12, avoid=["Pubic arch"])
    """
    avoided, forbidden, required = (
        (names,) if isinstance(names, str) else tuple(names) for names in (avoid, forbid, require)
    )
    rules = NeedleRules(clearance_mm, avoided, forbidden, required, displacement_mm)
    request = needle_request(count, add, remove, template, rules, Placement(template_shift_mm, template_tilt_deg))
    return plan_needles(workspace, request, _run_settings(**search_options), device)


def _run_settings(
    min_dwell_s: float = 0.0, max_dwell_s: float = 0.0, robust: bool = False, **others: Any
) -> RunSettings:
    """The settings that the keywords of `optimize` stand for."""
    constraints = Constraints(min_dwell_s, max_dwell_s, robust=Uncertainty() if robust else None)
    return RunSettings(constraints=constraints, **others)


def tune(
    workspace: Workspace,
    planner: str,
    *,
    seconds: float | None = None,
    evaluations: int | None = None,
    random: int | None = None,
    seed: int | None = None,
    device: str = "auto",
) -> Workspace:
    """Find the parameters with which a penalty planner gives its best trade-offs.

    Args:
        workspace: From `open_case`, or from an earlier run.
        planner: "hipo" or "ipsa", for our HIPO-style or IPSA-style planner.
        seconds: The time limit, in s. Default: 120, or none if a count is given.
        evaluations: How many runs of the planner to make. Default: no limit.
        random: Try this many random parameter sets instead of tuning. Not together with `evaluations`.
        seed: Of the tuning's random numbers. Default: 0.
        device: "cpu", "gpu", or "auto" (the default), which takes a GPU that passes a check.

    Returns:
        A new workspace with one more front, as from `optimize`. `evaluate` gives each plan's "parameters".

    Raises:
        InputError: The case has an open question, an argument is wrong, or the GPU that is asked for cannot be used.

    Example:
        >>> tuned = brachyplan.tune(case, "hipo", seconds=60)
    """
    return search(workspace, tuning_settings(planner, seconds, evaluations, random, seed), device)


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


def dwell_times(workspace: Workspace, plan: float | str = "all") -> Floats:
    """Return the dwell times of one plan or of a whole front.

    Args:
        workspace: The case with its plans.
        plan: A plan's number on the active front (on a BezEA curve also 42.5), "best" for the largest min(LCI, LSI),
            "all" for the whole front, "imported", or a label. Default: "all".

    Returns:
        Seconds, as an array of shape (plans, positions), with the positions in the RT Plan's order. They are for the
        source's strength on its reference date.

    Raises:
        InputError: There is no such plan, or the case has an open question.

    Example:
        >>> total_s = brachyplan.dwell_times(planned, "best").sum()
    """
    return np.array([one.plan.dwell_times_s for one in pick(workspace, plan)])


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


def export(
    workspace: Workspace,
    folder: str | Path,
    *,
    plan: float | str = "best",
    dose: bool = True,
    overwrite: bool = False,
    device: str = "auto",
) -> list[Path]:
    """Write plans as DICOM, all files or none, and check them by reading them back.

    The plans are marked UNAPPROVED. Unlike `brachyplan export`, this keeps no record in the workspace, and does not
    warn of constraints that a plan breaks.

    Args:
        workspace: The case with its plans.
        folder: Where the files go. It is made if need be.
        plan: A plan's number on the active front (on a BezEA curve also 42.5), "best" for the largest min(LCI, LSI),
            "all" for the whole front, "imported", or a label. Default: "best".
        dose: Whether to write an RT Dose with each RT Plan. Default: True.
        overwrite: Whether to replace the files of an earlier export of that plan. Default: False.
        device: "cpu", "gpu", or "auto" (the default), which takes a GPU that passes a check.

    Returns:
        The files written: the structure set and any images, and RP.K.dcm and RD.K.dcm for each plan K.

    Raises:
        InputError: There is no such plan, the case has an open question, the folder holds that plan or another
            structure set already, or a file cannot be written or reads back wrongly.

    Example:
        >>> files = brachyplan.export(planned, "chosen", plan=42)
    """
    return export_plans(workspace.case, pick(workspace, plan), Path(folder), dose, overwrite, device)
