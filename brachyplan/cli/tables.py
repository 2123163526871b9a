"""Tables and lists on a terminal."""

from collections.abc import Iterable, Sequence

import typer
from rich.console import Console
from rich.table import Table

from brachyplan.evaluation.outcome import Outcome
from brachyplan.evaluation.score import NEAR_MAX, ScoredPlan
from brachyplan.model.case import Case
from brachyplan.model.implant.implant import Implant
from brachyplan.report.text import needles, wording
from brachyplan.report.text.margins import scales
from brachyplan.report.text.second_level import FIGURES
from brachyplan.report.text.times import time_unit
from brachyplan.report.text.verdict import GRADE_WORDS, is_graded, met_text, qualified
from brachyplan.workflow.values import Decay, SecondLevel


def print_plans(
    case: Case, plans: Sequence[ScoredPlan], decay: Decay | None = None, with_needles: bool = False
) -> None:
    """Print a row for each plan, with its scores, time and verdict."""
    unit = time_unit(*(plan.plan.implant for plan in plans))
    factors = {f">Time ({unit})": 1.0} | ({f">At treatment ({unit})": decay.time_factor} if decay else {})
    lci, lsi = scales(case)
    in_gy = {">LSI (Gy)": case.aim_gy} if lsi.is_usual else {}
    rows = [
        (
            plan.label,
            f"{plan.lci_pct:+.2f}",
            f"{plan.lsi_pct:+.2f}",
            *(f"{plan.lsi_pct / 100 * aim_gy:+.2f}" for aim_gy in in_gy.values()),
            *(f"{plan.plan.total_time_s * factor:.1f}" for factor in factors.values()),
            _meets(case, plan),
        )
        for plan in plans
    ]
    header = [
        "Plan",
        f">{lci.title}",
        f">{lsi.title}",
        *in_gy,
        *factors,
        "Meets" if is_graded(case) else "Satisfactory",
    ]
    if with_needles and any(on_needles(case, plan.plan.implant) for plan in plans):
        header.append("On")
        rows = [(*row, needles.needles_text(plan.plan.implant)) for row, plan in zip(rows, plans, strict=True)]
    print_table(header, rows)


def _meets(case: Case, plan: ScoredPlan) -> str:
    if is_graded(case):
        return qualified(case, GRADE_WORDS[plan.grade]) if plan.grade else GRADE_WORDS[plan.grade]
    return qualified(case, "yes") if plan.satisfactory else "no"


def print_criteria(case: Case, plan: ScoredPlan) -> None:
    """Print a row for each criterion, and for each organ's near-maximum dose."""
    header = (
        "Structure",
        "Index",
        ">Value",
        *bound_titles(case),
        "Meets" if is_graded(case) else "Met",
        "Counts towards",
    )
    rows = [
        (*value_cells(outcome), *bound_cells(case, outcome), met_text(case, outcome), outcome.criterion.use.value)
        for outcome in plan.outcomes
    ]
    rows += [
        (case.roles[role].name, NEAR_MAX, f"{100 * dose_gy / case.aim_gy:.1f} %")
        for role, dose_gy in plan.near_maxima_gy.items()
    ]
    print_table(header, rows)


def print_second_levels(case: Case, plans: Sequence[ScoredPlan], figures: Sequence[SecondLevel]) -> None:
    """Print a row for each plan, with its second-level figures."""
    implants = [plan.plan.implant for plan in plans]
    shown = [figure.on(*implants) for figure in FIGURES if figure.field != "total_time_s"]  # `print_plans` has it
    titles = ["\n".join([*figure.title.split(" ", 1), f"({figure.unit})"]) for figure in shown]
    titles += [f"{case.roles[role].name}\n{NEAR_MAX}\n(Gy)" for role in case.organs]
    rows = [
        (
            plan.label,
            *(figure.number(own) for figure in shown),
            *(f"{plan.near_maxima_gy[role]:.2f}" for role in case.organs),
        )
        for plan, own in zip(plans, figures, strict=True)
    ]
    print_table(("Plan", *(f">{title}" for title in titles)), rows)


def value_cells(outcome: Outcome) -> tuple[str, str, str]:
    """A criterion's structure, index and value."""
    return outcome.structure, outcome.criterion.index, wording.value_text(outcome)


def bound_titles(case: Case) -> tuple[str, ...]:
    return (">Aim", ">Limit") if is_graded(case) else (">Aim",)


def bound_cells(case: Case, outcome: Outcome) -> tuple[str, ...]:
    """The cells under `bound_titles`."""
    return (wording.aim_text(outcome), wording.hard_limit_text(outcome.criterion))[: len(bound_titles(case))]


def print_list(title: str, lines: Sequence[str]) -> None:
    """Print the lines under their title, or nothing if there are none."""
    if lines:
        typer.echo("\n".join([f"\n{title}:", *(f"- {line}" for line in lines)]))


def print_table(header: Sequence[str] | None, rows: Iterable[Sequence[str]]) -> None:
    """Print rows as aligned columns. A title that starts with ">" aligns its column to the right."""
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


def on_needles(case: Case, implant: Implant) -> str:
    """A clause on the needles, unless they are just the reconstructed ones of the case."""
    is_usual = not implant.proposed_catheters and len(implant.catheters) == len(case.implant.catheters)
    return "" if is_usual else f", on {needles.needles_text(implant)}"
