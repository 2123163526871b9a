"""A plan's report, as a PDF."""

from pathlib import Path

from brachyplan.evaluation.decay import Decay
from brachyplan.planning.workspace import Workspace
from brachyplan.report.colours.isodoses import DEFAULT_ISODOSES, Isodoses
from brachyplan.workflow.analysis.inspection import broken_constraints
from brachyplan.workflow.files.output import check_new, write_files
from brachyplan.workflow.plans.picked_plans import Picked
from brachyplan.workflow.plans.scores import score_imported, score_plans


def write_report(
    workspace: Workspace,
    picked: Picked,
    path: Path,
    decay: Decay | None,
    overwrite: bool = False,
    isodoses: Isodoses = DEFAULT_ISODOSES,
) -> list[str]:
    """Write the PDF. Returns its warnings about constraints that the plan breaks."""
    from brachyplan.report.pdf.plan_report import plan_pdf  # Matplotlib is slow to import

    check_new(path, ".pdf", overwrite)
    (plan,) = score_plans(workspace.case, [picked.plan])
    broken, imported = broken_constraints(workspace, picked.plan), score_imported(workspace.case)
    write_files([(path, plan_pdf(workspace, plan, picked.number is not None, imported, decay, broken, isodoses))])
    return broken
