"""The tables of an applicator's parts and of a case's points."""

from collections.abc import Mapping, Sequence
from typing import Any

import typer

from brachyplan.cli.tables import print_table
from brachyplan.model.case import Case
from brachyplan.model.implant.implant import Plan
from brachyplan.report.text.points import beside_source_note
from brachyplan.workflow.analysis.summary import point_summaries

_POINTS_ACROSS = 5
_HEADER = ("Point", "Origin", "Role", ">x, y, z (mm)")

_Rows = Sequence[Mapping[str, Any]]


def print_parts_and_points(parts: _Rows, points: _Rows) -> None:
    """Print those fields of `describe`, where it has any."""
    if parts:
        typer.echo()
        rows = [(str(row["channel"]), row["name"], row["part"] + " (chosen)" * row["chosen"]) for row in parts]
        print_table((">Channel", "Called", "Part"), rows)
    if points:
        typer.echo()
        print_table(_HEADER, map(_cells, points))


def print_point_doses(case: Case, plan: Plan) -> None:
    """Print one plan's dose at each point, if the case has any."""
    if points := point_summaries(case, plan):
        typer.echo()
        rows = [(*_cells(row), f"{row['dose_gy']:.2f}", f"{100 * row['dose_gy'] / case.aim_gy:.1f}") for row in points]
        print_table((*_HEADER, ">Gy a fraction", ">% of the aim"), rows)
        if note := beside_source_note(plan, case.points):
            typer.echo(note)


def print_point_doses_of(case: Case, plans: Sequence[Plan]) -> None:
    """Print the doses at the points with a row for each plan, a few points to a table."""
    doses = [[f"{row['dose_gy']:.2f}" for row in point_summaries(case, plan)] for plan in plans]
    for first in range(0, len(case.points), _POINTS_ACROSS):
        shown = slice(first, first + _POINTS_ACROSS)
        typer.echo()
        rows = [(plan.label, *own[shown]) for plan, own in zip(plans, doses, strict=True)]
        print_table(("Gy a fraction at", *(f">{point.name}" for point in case.points[shown])), rows)


def _cells(point: Mapping[str, Any]) -> tuple[str, ...]:
    return point["name"], point["origin"], point["role"] or "", ", ".join(f"{mm:z.1f}" for mm in point["position_mm"])
