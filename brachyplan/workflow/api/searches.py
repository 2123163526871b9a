"""Searching for plans and for needles."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from brachyplan.model.implant.constraints import Constraints, Uncertainty
from brachyplan.planning.front.front import RunSettings, tuning_settings
from brachyplan.planning.front.proposal import NeedleRules
from brachyplan.planning.needles.placement import Placement
from brachyplan.planning.workspace import Workspace
from brachyplan.workflow.plans.needles import needle_request, plan_needles
from brachyplan.workflow.plans.search import search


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
        slack_pct: How much LSI each plan may give up, in its own unit, for less dose outside the targets, smaller hot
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


def _run_settings(
    min_dwell_s: float = 0.0, max_dwell_s: float = 0.0, robust: bool = False, **others: Any
) -> RunSettings:
    """The settings that the keywords of `optimize` stand for."""
    constraints = Constraints(min_dwell_s, max_dwell_s, robust=Uncertainty() if robust else None)
    return RunSettings(constraints=constraints, **others)
