"""Results for people to read. Results go to stdout; notes and warnings to stderr."""

import json
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import typer

from brachyplan.cli.point_tables import print_parts_and_points, print_point_doses, print_point_doses_of
from brachyplan.cli.tables import (
    bound_cells,
    bound_titles,
    on_needles,
    print_criteria,
    print_list,
    print_plans,
    print_second_levels,
    print_table,
    value_cells,
)
from brachyplan.evaluation.score import ScoredPlan
from brachyplan.model.arrays import Floats
from brachyplan.model.case import NO_NEEDLES, NOT_A_MEDICAL_DEVICE, Case
from brachyplan.model.implant.implant import Plan
from brachyplan.model.names import counted
from brachyplan.report.text import needles, wording
from brachyplan.report.text.aim import aim_gy_text
from brachyplan.report.text.conflict import conflict_text, conflicting_plans
from brachyplan.report.text.course import course_table
from brachyplan.report.text.second_level import FIGURES
from brachyplan.report.text.side_by_side import side_by_side
from brachyplan.report.text.times import of_all_pulses, total_time_text
from brachyplan.report.text.verdict import grades_text, is_graded, qualified, verdict_text
from brachyplan.workflow.analysis.comparison import Comparison
from brachyplan.workflow.analysis.dvh import IndexTable
from brachyplan.workflow.analysis.point_doses import COLUMNS
from brachyplan.workflow.analysis.summary import describe
from brachyplan.workflow.files.read_back import READ_BACK
from brachyplan.workflow.plans.alternatives import Alternatives
from brachyplan.workflow.plans.picked_plans import Picked
from brachyplan.workflow.plans.scores import score_picked, second_level
from brachyplan.workflow.values import (
    BAND_PCT,
    Commissioning,
    Decay,
    Device,
    Front,
    HotSpot,
    Robustness,
    Workspace,
)

_MOST_PLANS_IN_FULL = 5
_FRONT_ROWS = 7


def note(text: str) -> None:
    typer.echo(text, err=True)


def warn(texts: Iterable[str]) -> None:
    """Print each text that is not empty as a warning."""
    for text in filter(None, texts):
        note(f"Warning: {text}")


def warnings(workspace: Workspace, decay: Decay | None = None) -> None:
    """Print the workspace's warnings, and any doubt about the treatment date."""
    warn([*workspace.warnings, decay.doubt if decay else ""])


def as_json(fields: Mapping[str, object]) -> None:
    typer.echo(json.dumps(fields, indent=2))


def files(paths: Iterable[Path]) -> None:
    for path in paths:
        typer.echo(f"Wrote {path}")


def info(workspace: Workspace, device: Device) -> None:
    case, fields = workspace.case, describe(workspace, device)
    active = "" if fields["active_positions"] is None else f", {fields['active_positions']} active"
    implant = (
        f"{counted(fields['channels'], 'channel')}, {counted(fields['dwell_positions'], 'dwell position')}{active}"
    )
    rows = [
        ("Patient", f"{wording.patient_name(case.records.patient)} (ID {fields['patient']['id'] or 'none'})"),
        ("Source", f"{case.source.id}, {wording.strength(case.implant)}"),
        ("Implant", "none: this is a pre-plan" if fields["pre_plan"] else implant),
        ("Pulses", str(case.implant.pulses or "")),
        ("Aim", f"{aim_gy_text(case.aim_gy)} a fraction{of_all_pulses(case.implant)}" if fields["aim_gy"] else "open"),
        ("Protocol", case.protocol.name),
    ]
    rows.append(("Course", fields["eqd2_course"]))
    rows += [("Plan", _plan_text(plan)) for plan in fields["plans"]]
    rows += [("Images", f"{image['label']}, {counted(image['slices'], 'slice')}") for image in fields["images"]]
    for front in workspace.fronts:
        rows += [
            ("Front", f"{wording.run_text(front)}{on_needles(case, front.implant)}. {wording.limits_text(front)}"),
            ("", conflict_text(front.plans)),
        ]
    rows.append(("Constraints", "; ".join(fields["constraints"])))
    rows += [("Exported", wording.export_text(record)) for record in workspace.exports]
    rows.append(("Device", str(device)))
    print_table(None, [(title, text) for title, text in rows if text])
    if structures := fields["structures"]:
        typer.echo()
        volumes = [(row["name"], row["role"] or "", f"{row['volume_cc']:.2f}") for row in structures]
        print_table(("Structure", "Role", ">Volume (cc)"), volumes)
    print_parts_and_points(fields["parts"], fields["points"])
    print_list("Assumed", fields["assumptions"])
    print_list("To settle before planning", fields["questions"])


def _plan_text(plan: Mapping[str, Any]) -> str:
    """One of the `plans` of `describe`, in a line."""
    dose = ", with RT Dose" if plan["has_dose_grid"] else ""
    fractions = f", {plan['fractions']} fractions" if plan["fractions"] > 1 else ""
    each, of_all = (" a pulse", f" over all {plan['pulses']} pulses") if plan["pulses"] else ("", "")
    delivery = f"{plan['total_time_s']:.1f} s{each}, TRAK {plan['trak_ugy_m2']:.0f} µGy at 1 m{of_all}"
    needles = counted(plan["needles"], "needle")
    proposed = f", {plan['proposed_needles']} of {needles} proposed" if plan["proposed_needles"] else ""
    return f"{plan['label']} ({plan['file'] or 'made here'}), {delivery}{dose}{fractions}{proposed}"


def evaluation(workspace: Workspace, plans: Sequence[ScoredPlan], decay: Decay | None) -> None:
    case = workspace.case
    figures = second_level(case, [scored.plan for scored in plans])
    typer.echo(_heading(case) + (f"\n{decay}" if decay else ""))
    if not plans:
        typer.echo(f"\n{NO_NEEDLES}")
    in_full = len(case.records.plans) if len(case.records.plans) <= _MOST_PLANS_IN_FULL else 0
    for plan, own in zip(plans[:in_full], figures, strict=False):
        typer.echo(f"\n{_verdict(case, plan)}\n{wording.delivery_text(plan.plan)}")
        if decay:
            typer.echo(f"At treatment the total time is {total_time_text(plan.plan, decay.time_factor)}.")
        print_criteria(case, plan)
        print_point_doses(case, plan.plan)
        _course(case, plan, "The course")
        typer.echo()
        second = [(figure.title, figure.number(own), figure.on(plan.plan.implant).unit) for figure in FIGURES]
        print_table(("Second level", ">Value", ""), second)
    if plans[in_full:]:
        typer.echo()
        print_plans(case, plans[in_full:], decay, with_needles=True)
        print_point_doses_of(case, [scored.plan for scored in plans[in_full:]])
        typer.echo()
        print_second_levels(case, plans[in_full:], figures[in_full:])
    if workspace.fronts:
        _course(case, workspace.front.best, f"The course with the most balanced plan, {workspace.front.best.label}")
    _conflict(workspace)
    print_list("Assumed", wording.remarks(case))


def _course(case: Case, plan: ScoredPlan, title: str) -> None:
    if (table := course_table(case, plan)).rows:
        typer.echo(f"\n{title}:")
        print_table(table.header, table.rows)
        typer.echo("\n".join(table.notes))


def front(workspace: Workspace) -> None:
    """Print a few plans of the active front, spread along it, with the most balanced one and those that conflict."""
    case, active = workspace.case, workspace.front
    golden = sum(plan.satisfactory for plan in active.plans)
    typer.echo(_heading(case))
    satisfactory = grades_text(case, active.plans) if is_graded(case) else qualified(case, f"{golden} are satisfactory")
    typer.echo(
        f"{wording.run_text(active)} (seed {active.settings.seed}); {satisfactory}.\n{wording.limits_text(active)}\n"
    )
    spread = (active.plans[round(index)] for index in np.linspace(0, len(active.plans) - 1, _FRONT_ROWS))
    shown = {*spread, active.best, *conflicting_plans(active.plans)}
    print_plans(case, [plan for plan in active.plans if plan in shown])
    typer.echo(f"\nMost balanced: {_verdict(case, active.best)}")
    if parameters := active.best.plan.parameters:
        typer.echo(f"Its parameters, {parameters}")
    _conflict(workspace)


def proposals(workspace: Workspace, fronts: Sequence[Front]) -> None:
    """Print what each count of needles achieves, and the needles of the active front."""
    case, implant = workspace.case, workspace.front.implant
    if len(fronts) > 1:
        typer.echo("\nThe most balanced plan for each count of needles:")
        print_table(needles.count_header(case), needles.count_rows(case, fronts))
    if len(fronts) > 1 or not workspace.front.best.satisfactory:
        typer.echo(needles.fewest_text(case, fronts))
    typer.echo(f"\nThe plans above are on {needles.needles_text(implant)}.")
    if rows := needles.needle_rows(implant):
        print_table(needles.NEEDLE_HEADER, rows)
    for text in needles.proposal_texts(case, workspace.front):
        typer.echo(text)


def comparison(result: Comparison) -> None:
    case, curve = result.workspace.case, result.workspace.front
    typer.echo(f"{_heading(case)}\nThe curve: {wording.run_text(curve)}{on_needles(case, curve.implant)}.")
    for plan in result.imported:
        typer.echo(f"\n{_verdict(case, plan)}\n  {wording.gains_text(case, curve, plan)}")
    typer.echo()
    pair(case, *result.pair)
    _conflict(result.workspace)
    print_list("Assumed", wording.remarks(case))


def pair(case: Case, first: ScoredPlan, second: ScoredPlan) -> None:
    rows = side_by_side(case, first, second, second_level(case, [first.plan, second.plan]))
    print_table(("", f">{first.label}", f">{second.label}", ">Difference"), rows)


def alternatives(result: Alternatives) -> None:
    typer.echo(_verdict(result.case, result.given))
    typer.echo(wording.alternatives_text(result.case, result.given, result.found))
    for alternative in result.found:
        words = wording.contrast_text(result.case, alternative.contrast, "\n  ")
        typer.echo(f"\n{_verdict(result.case, alternative.scored)}\n  {words}")


def hot_spots(plan: Plan, dose_pct: float, spots: Sequence[HotSpot]) -> None:
    typer.echo(f"{plan.label} has {len(spots)} region(s) with {dose_pct:g} % of the aim or more.\n")
    print_table((f">{wording.HOT_SPOT_TITLES[0]}", *wording.HOT_SPOT_TITLES[1:]), map(wording.hot_spot_row, spots))


def robustness(case: Case, plan: ScoredPlan, tested: Robustness) -> None:
    typer.echo(f"{_verdict(case, plan)}\n{wording.robustness_text(case, tested)}\n")
    rows = [
        (*value_cells(outcome), f"{low:.1f} to {high:.1f}", *bound_cells(case, outcome), f"{holds_pct:.0f} %")
        for outcome, (low, high), holds_pct in zip(plan.outcomes, tested.value_bands, tested.holds_pct, strict=True)
    ]
    band = f">{BAND_PCT[0]}th to {BAND_PCT[1]}th percentile"
    print_table(
        (
            "Structure",
            "Index",
            ">As planned",
            band,
            *bound_titles(case),
            ">Aim holds in" if is_graded(case) else ">Holds in",
        ),
        rows,
    )


def exported(workspace: Workspace, picked: Sequence[Picked], written: Sequence[Path]) -> None:
    for chosen in picked:
        verdict = chosen.plan.label
        if not workspace.case.questions:  # an imported plan is exported without roles too
            verdict = _verdict(workspace.case, score_picked(workspace, chosen))
        typer.echo(f"{verdict}. {wording.delivery_text(chosen.plan)}")
    files(written)
    note(f"{READ_BACK} The export is UNAPPROVED. {NOT_A_MEDICAL_DEVICE}")


def index_table(table: IndexTable) -> None:
    typer.echo(f"{table.dose}\n")
    rows = []
    for row in table.rows:
        values = ("–" if value is None else f"{value:.2f}" for value in row.values.values())
        rows.append((row.structure.name, f"{row.structure.volume_cc:.2f}", *values))
    print_table(("Structure", ">Volume (cc)", *(f">{index.name} ({index.unit})" for index in table.indices)), rows)


def commissioning(result: Commissioning, device: Device) -> None:
    typer.echo(f"Device: {device}\n")
    rows = [
        ("pass" if check.passed else "FAIL", check.subject, f"against {check.against}: {check.result}")
        for check in result.checks
    ]
    print_table(None, rows)
    typer.echo(f"\n{wording.commissioning_verdict(result)}")


def point_doses(case: Case, plan: Plan, points_mm: Floats, doses_gy: Floats) -> None:
    lines = (f"{x},{y},{z},{dose_gy:.7g}" for (x, y, z), dose_gy in zip(points_mm.tolist(), doses_gy, strict=True))
    typer.echo("\n".join([",".join([*COLUMNS, "dose_gy"]), *lines]))
    note(f"Dose of one fraction of '{plan.label}'{of_all_pulses(plan.implant)}, with the source {case.source.id}.")
    warn(case.dose_warnings)


def _heading(case: Case) -> str:
    several = f" a fraction (figures are of one of {case.fractions})" if case.fractions > 1 else ""
    aim = f"{aim_gy_text(case.aim_gy)}{of_all_pulses(case.implant)}{several}"
    setting = f"{wording.patient_name(case.records.patient)}: {aim}, {case.source.id}, {case.protocol.name}"
    return "\n".join(filter(None, [setting, wording.course_text(case)]))


def _verdict(case: Case, plan: ScoredPlan) -> str:
    word = "satisfactory" if plan.satisfactory else "not satisfactory"
    if is_graded(case):
        word = verdict_text(case, plan).lower()
    elif case.dropped_criteria:
        word = f"{'satisfactory only as far as checked' if plan.satisfactory else word}: {verdict_text(case, plan)}"
    return f"{plan.label}: {wording.standing(case, plan)}, {word}{on_needles(case, plan.plan.implant)}"


def _conflict(workspace: Workspace) -> None:
    if workspace.fronts and (sentence := conflict_text(workspace.front.plans)):
        typer.echo(f"\n{sentence}")
