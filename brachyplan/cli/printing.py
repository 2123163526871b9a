"""Results for people to read. Results go to stdout; notes and warnings to stderr."""

import json
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

import numpy as np
import typer
from rich.console import Console
from rich.table import Table

from brachyplan.dose.device import Device
from brachyplan.evaluation.decay import Decay
from brachyplan.evaluation.score import NEAR_MAX, ScoredPlan
from brachyplan.evaluation.scorer import Scorer
from brachyplan.evaluation.spatial.hot_spots import HotSpot
from brachyplan.evaluation.uncertainty.robustness import BAND_PCT, Robustness
from brachyplan.evaluation.verification.source_tables import Check
from brachyplan.model.arrays import Floats
from brachyplan.model.case import NOT_A_MEDICAL_DEVICE, Case
from brachyplan.model.implant.implant import Plan
from brachyplan.planning.problem.goals import LEAST_LCI_PCT
from brachyplan.planning.workspace import Workspace
from brachyplan.report.text.verdict import qualified, verdict_text
from brachyplan.report.text.wording import (
    HOT_SPOT_TITLES,
    aim_text,
    alternatives_text,
    commissioning_verdict,
    contrast_text,
    course_text,
    delivery_text,
    export_text,
    gains_text,
    hot_spot_row,
    limits_text,
    patient_name,
    robustness_text,
    run_text,
    side_by_side,
    standing,
    strength,
    value_text,
)
from brachyplan.workflow.analysis.comparison import Comparison
from brachyplan.workflow.analysis.dvh import IndexTable
from brachyplan.workflow.analysis.point_doses import COLUMNS
from brachyplan.workflow.analysis.summary import describe
from brachyplan.workflow.files.read_back import READ_BACK
from brachyplan.workflow.plans.alternatives import Alternatives
from brachyplan.workflow.plans.picked_plans import Picked

_MOST_PLANS_IN_FULL = 5
_FRONT_ROWS = 7


def note(text: str) -> None:
    typer.echo(text, err=True)


def warn(texts: Iterable[str]) -> None:
    for text in filter(None, texts):
        note(f"Warning: {text}")


def warnings(workspace: Workspace, decay: Decay | None = None) -> None:
    warn([*workspace.warnings, decay.doubt if decay else ""])


def as_json(fields: Mapping[str, object]) -> None:
    typer.echo(json.dumps(fields, indent=2))


def files(paths: Iterable[Path]) -> None:
    for path in paths:
        typer.echo(f"Wrote {path}")


def info(workspace: Workspace, device: Device) -> None:
    case, found = workspace.case, describe(workspace, device)
    active = "" if found["active_positions"] is None else f", {found['active_positions']} active"
    rows = [
        ("Patient", f"{patient_name(case.records.patient)} (ID {found['patient']['id'] or 'none'})"),
        ("Source", f"{case.source.id}, {strength(case.implant)}"),
        ("Implant", f"{found['channels']} channels, {found['dwell_positions']} dwell positions{active}"),
        ("Aim", f"{case.aim_gy:g} Gy a fraction" if found["aim_gy"] else "open"),
        ("Protocol", case.protocol.name),
    ]
    rows += [("Course", found["eqd2_course"])] if found["eqd2_course"] else []
    for plan in found["plans"]:
        extras = ", with RT Dose" * plan["has_dose_grid"] + f", {plan['fractions']} fractions" * (plan["fractions"] > 1)
        trak = f"TRAK {plan['trak_ugy_m2']:.0f} µGy at 1 m"
        rows.append(
            ("Plan", f"{plan['label']} ({plan['file'] or 'made here'}), {plan['total_time_s']:.1f} s, {trak}{extras}")
        )
    rows += [("Images", f"{image['label']}, {image['slices']} slices") for image in found["images"]]
    rows += [("Front", f"{run_text(one)}. {limits_text(one)}") for one in workspace.fronts]
    rows += [("Constraints", "; ".join(found["constraints"]))] if found["constraints"] else []
    rows += [("Exported", export_text(record)) for record in workspace.exports]
    rows.append(("Device", str(device)))
    _table(None, rows)
    if structures := found["structures"]:
        typer.echo()
        volumes = [(one["name"], one["role"] or "", f"{one['volume_cc']:.2f}") for one in structures]
        _table(("Structure", "Role", ">Volume (cc)"), volumes)
    _listed("Assumed", found["assumptions"])
    _listed("To settle before planning", found["questions"])


def evaluation(case: Case, plans: Sequence[ScoredPlan], decay: Decay | None) -> None:
    typer.echo(_heading(case) + (f"\n{decay}" if decay else ""))
    in_full = len(case.records.plans) if len(case.records.plans) <= _MOST_PLANS_IN_FULL else 0
    for plan in plans[:in_full]:
        typer.echo(f"\n{_verdict(case, plan)}\n{delivery_text(plan.plan)}")
        if decay:
            typer.echo(f"At treatment the total time is {plan.plan.total_time_s * decay.time_factor:.1f} s.")
        rows = [
            (
                one.structure,
                one.criterion.index,
                value_text(one),
                aim_text(one),
                _yes(one.met),
                one.criterion.use.value,
            )
            for one in plan.outcomes
        ]
        rows += [
            (case.roles[role].name, NEAR_MAX, f"{100 * dose_gy / case.aim_gy:.1f} %", "", "", "")
            for role, dose_gy in plan.near_maxima_gy.items()
        ]
        _table(("Structure", "Index", ">Value", ">Aim", "Met", "Counts towards"), rows)
    if plans[in_full:]:
        typer.echo()
        _plans(case, plans[in_full:], decay)
    _listed("Assumed", case.remarks)


def front(workspace: Workspace) -> None:
    case, found = workspace.case, workspace.front
    golden = sum(plan.satisfactory for plan in found.plans)
    typer.echo(_heading(case))
    satisfactory = qualified(case, f"{golden} are satisfactory")
    typer.echo(f"{run_text(found)} (seed {found.settings.seed}); {satisfactory}.\n{limits_text(found)}\n")
    shown = np.union1d(np.linspace(0, len(found.plans) - 1, _FRONT_ROWS).round(), [found.best_number - 1])
    _plans(case, [found.plans[int(index)] for index in shown])
    typer.echo(f"\nMost balanced: {_verdict(case, found.best)}")
    if found.best_number == 1 and not golden:
        typer.echo(f"That is the curve's end: plans with an LCI under {LEAST_LCI_PCT:g} % are not searched for.")
    if parameters := found.best.plan.parameters:
        typer.echo(f"Its parameters, {parameters}")


def comparison(found: Comparison) -> None:
    case, curve = found.workspace.case, found.workspace.front
    typer.echo(f"{_heading(case)}\nThe curve: {run_text(curve)}.")
    for plan in found.imported:
        typer.echo(f"\n{_verdict(case, plan)}\n  {gains_text(case, curve, plan)}")
    typer.echo()
    pair(case, *found.pair)
    _listed("Assumed", case.remarks)


def pair(case: Case, one: ScoredPlan, other: ScoredPlan) -> None:
    _table(("", f">{one.label}", f">{other.label}", ">Difference"), side_by_side(case, one, other))


def alternatives(found: Alternatives) -> None:
    typer.echo(f"{_verdict(found.case, found.given)}\n{alternatives_text(found.given, found.found)}")
    for one in found.found:
        words = contrast_text(found.case, one.contrast, "\n  ")
        typer.echo(f"\n{_verdict(found.case, one.scored)}\n  {words}")


def hot_spots(plan: Plan, dose_pct: float, spots: Sequence[HotSpot]) -> None:
    typer.echo(f"{plan.label} has {len(spots)} region(s) with {dose_pct:g} % of the aim or more.\n")
    _table((f">{HOT_SPOT_TITLES[0]}", *HOT_SPOT_TITLES[1:]), map(hot_spot_row, spots))


def robustness(case: Case, plan: ScoredPlan, found: Robustness) -> None:
    typer.echo(f"{_verdict(case, plan)}\n{robustness_text(case, found)}\n")
    rows = [
        (
            one.structure,
            one.criterion.index,
            value_text(one),
            f"{low:.1f} to {high:.1f}",
            aim_text(one),
            f"{holds_pct:.0f} %",
        )
        for one, (low, high), holds_pct in zip(plan.outcomes, found.value_bands, found.holds_pct, strict=True)
    ]
    _table(
        ("Structure", "Index", ">As planned", f">{BAND_PCT[0]}th to {BAND_PCT[1]}th percentile", ">Aim", ">Holds in"),
        rows,
    )


def exported(workspace: Workspace, picked: Sequence[Picked], written: Sequence[Path]) -> None:
    for one in picked:
        verdict = one.plan.label
        if not workspace.case.questions:  # an imported plan is exported without roles too
            scored = workspace.pick(one.number) if one.number else Scorer(workspace.case).score([one.plan])
            verdict = _verdict(workspace.case, scored[0])
        typer.echo(f"{verdict}. {delivery_text(one.plan)}")
    files(written)
    note(f"{READ_BACK} The export is UNAPPROVED. {NOT_A_MEDICAL_DEVICE}")


def index_table(table: IndexTable) -> None:
    typer.echo(f"{table.dose}\n")
    rows = [
        (
            row.structure.name,
            f"{row.structure.volume_cc:.2f}",
            *("–" if one is None else f"{one:.2f}" for one in row.values.values()),
        )
        for row in table.rows
    ]
    _table(("Structure", ">Volume (cc)", *(f">{index.name} ({index.unit})" for index in table.indices)), rows)


def commissioning(checks: Sequence[Check], device: Device) -> None:
    typer.echo(f"Device: {device}\n")
    _table(
        None,
        [("pass" if one.passed else "FAIL", one.subject, f"against {one.against}: {one.result}") for one in checks],
    )
    typer.echo(f"\n{commissioning_verdict(checks)}")


def point_doses(case: Case, plan: Plan, points_mm: Floats, doses_gy: Floats) -> None:
    lines = (f"{x},{y},{z},{dose_gy:.7g}" for (x, y, z), dose_gy in zip(points_mm.tolist(), doses_gy, strict=True))
    typer.echo("\n".join([",".join([*COLUMNS, "dose_gy"]), *lines]))
    note(f"Dose of one fraction of '{plan.label}', with the source {case.source.id}.")
    warn(case.dose_warnings)


def _heading(case: Case) -> str:
    fractions = case.fractions
    aim = f"{case.aim_gy:g} Gy" + f" a fraction (figures are of one of {fractions})" * (fractions > 1)
    setting = f"{patient_name(case.records.patient)}: {aim}, {case.source.id}, {case.protocol.name}"
    return "\n".join(filter(None, [setting, course_text(case)]))


def _verdict(case: Case, plan: ScoredPlan) -> str:
    word = "satisfactory" if plan.satisfactory else "not satisfactory"
    if case.dropped_criteria:
        word = f"{'satisfactory only as far as checked' if plan.satisfactory else word}: {verdict_text(case, plan)}"
    return f"{plan.label}: {standing(case, plan)}, {word}"


def _plans(case: Case, plans: Sequence[ScoredPlan], decay: Decay | None = None) -> None:
    factors = {">Time (s)": 1.0} | ({">At treatment (s)": decay.time_factor} if decay else {})
    rows = [
        (
            plan.label,
            f"{plan.lci_pct:+.2f}",
            f"{plan.lsi_pct:+.2f}",
            f"{plan.lsi_pct / 100 * case.aim_gy:+.2f}",
            *(f"{plan.plan.total_time_s * factor:.1f}" for factor in factors.values()),
            qualified(case, "yes") if plan.satisfactory else "no",
        )
        for plan in plans
    ]
    _table(("Plan", ">LCI (%)", ">LSI (%)", ">LSI (Gy)", *factors, "Satisfactory"), rows)


def _yes(is_so: bool) -> str:
    return "yes" if is_so else "no"


def _listed(title: str, lines: Sequence[str]) -> None:
    if lines:
        typer.echo("\n".join([f"\n{title}:", *(f"- {line}" for line in lines)]))


def _table(header: Sequence[str] | None, rows: Iterable[Sequence[str]]) -> None:
    """A title that starts with ">" makes its column align to the right."""
    table = Table(box=None, pad_edge=False, show_header=header is not None)
    for title in header or ():
        table.add_column(title.removeprefix(">"), justify="right" if title.startswith(">") else "left")
    for row in rows:
        table.add_row(*row)
    # Names come from DICOM, and must not be read as markup.
    console = Console(markup=False, emoji=False, highlight=False)
    if not console.is_terminal:
        console.width = 1000
    console.print(table)
