"""Imported plans against a front, and two plans side by side."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from brachyplan.evaluation.score import ScoredPlan
from brachyplan.model.case import Case
from brachyplan.model.errors import InputError
from brachyplan.planning.front.gains import coverage_gain, sparing_gain
from brachyplan.planning.workspace import Workspace
from brachyplan.report.tables.front import comparison_csv
from brachyplan.store import encode_workspace
from brachyplan.workflow.analysis.summary import evaluation, plan_summaries
from brachyplan.workflow.files.output import check_writable, write_files
from brachyplan.workflow.files.workspace_files import check_destinations, check_table_destination
from brachyplan.workflow.plans.picked_plans import pick_one
from brachyplan.workflow.plans.scores import score_imported, score_picked


@dataclass(frozen=True, eq=False)
class Comparison:
    """A workspace's imported plans with their figures, and two plans to set side by side."""

    workspace: Workspace
    imported: tuple[ScoredPlan, ...]
    pair: tuple[ScoredPlan, ScoredPlan]  # differences are the first less the second

    def summary(self) -> dict[str, Any]:
        """The fields of `compare --json`."""
        front, summary = self.workspace.front, evaluation(self.workspace, self.imported)
        for fields, plan in zip(summary["plans"], self.imported, strict=True):
            for name, gain in (("sparing", sparing_gain(front, plan)), ("coverage", coverage_gain(front, plan))):
                fields |= {f"{name}_gain_pct": gain and gain.pct, f"{name}_gain_plan": gain and gain.number}
        differences = [
            first.value - second.value for first, second in zip(*(plan.outcomes for plan in self.pair), strict=True)
        ]
        return summary | {"pair": plan_summaries(self.workspace.case, self.pair), "differences": differences}


def compare(workspace: Workspace, names: Sequence[str] = ()) -> Comparison:
    """Score the imported plans, and pair the two plans that `names` gives by label or number.

    Without names, the last imported plan is paired with the front's first plan that covers as well.
    """
    imported = score_imported(workspace.case)
    if names:
        first, second = (_named(workspace, imported, name) for name in names)
        return Comparison(workspace, imported, (first, second))
    plans = workspace.front.plans
    if not imported:
        raise InputError(
            "A pre-plan has no imported plan to compare with. Name one such as hipo-m, or give --pair A B."
        )
    covering = next((plan for plan in plans if plan.lci_pct >= imported[-1].lci_pct), plans[-1])
    return Comparison(workspace, imported, (covering, imported[-1]))


def _named(workspace: Workspace, imported: Sequence[ScoredPlan], name: str) -> ScoredPlan:
    try:
        picked = pick_one(workspace, name)
    except InputError as error:
        labels = ", ".join(f"'{plan.label}'" for plan in imported)
        others = f", or a label: {labels}" if labels else ""
        raise InputError(
            f"'{name}' is not one plan. Give --pair best, 1 to {len(workspace.front.plans)}{others}."
        ) from error
    return next((scored for scored in imported if scored.plan is picked.plan), None) or score_picked(workspace, picked)


def check_outputs(case: Case, out: Path | None, csv: Path | None, png: Path | None, overwrite: bool) -> None:
    """Refuse a bad destination before any long work is done for it."""
    check_writable(*filter(None, (out, csv, png)))
    if out:
        check_destinations(case, out, None, overwrite)
    if csv:
        check_table_destination(csv)
    if png and png.suffix.casefold() != ".png":
        raise InputError(f"The picture is a PNG, and {png} would hide that. Choose a name that ends in .png.")


def write_outputs(comparison: Comparison, out: Path | None, csv: Path | None, png: Path | None) -> list[Path]:
    """Write the workspace, the table and the picture that have a path, all or none. Returns the files."""
    workspace, files = comparison.workspace, []
    if out:
        files.append((out, encode_workspace(workspace)))
    if csv:
        plans = list(dict.fromkeys((*comparison.imported, *comparison.pair)))
        files.append((csv, comparison_csv(workspace.case, workspace.front, plans).encode()))
    if png:
        from brachyplan.report.pictures.comparison import comparison_png  # Matplotlib is slow to import

        files.append((png, comparison_png(workspace.case, workspace.front, comparison.imported, comparison.pair)))
    return write_files(files)
