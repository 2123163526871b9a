"""A case's plans: their figures, their times and their export."""

import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from brachyplan.model.arrays import Floats
from brachyplan.planning.workspace import Workspace
from brachyplan.workflow.analysis import summary
from brachyplan.workflow.analysis.inspection import broken_constraints
from brachyplan.workflow.files.export import export_plans
from brachyplan.workflow.files.export_log import check_record_file, export_records, record_in_file
from brachyplan.workflow.plans.picked_plans import pick
from brachyplan.workflow.plans.scores import score_all


def evaluate(workspace: Workspace, *, treatment_date: str | None = None) -> dict[str, Any]:
    """Score every imported and optimised plan against the protocol, on points that no search has seen.

    Args:
        workspace: From `open_case`, `optimize`, `tune` or `add_plan`.
        treatment_date: A date such as "2026-03-14" or "2026-03-14T09:30". Each plan then also has "at_treatment",
            with its times for the decayed source. Default: none.

    Returns:
        The dictionary that `brachyplan evaluate --json` prints. Beside the "source", "aim_gy", "structures",
        "assumptions" and "warnings" it has "plans": the imported ones, and then those of each run. A plan has a
        "label", its least coverage and sparing indices "lci_pct" and "lsi_pct" (in % or Gy EQD2, as
        "lci_margin_unit" and "lsi_margin_unit" say; above 0 where the criteria are met), "satisfactory", "grade",
        "total_time_s", and "indices" with the "value", "unit", "aim" and "met" of each criterion.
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


def dwell_times(workspace: Workspace, plan: float | str = "all", *, where: str | Sequence[str] = ()) -> Floats:
    """Return the dwell times of one plan or of a whole front.

    Args:
        workspace: The case with its plans.
        plan: A plan's number on the active front (on a BezEA curve also 42.5), "best" for the largest min(LCI, LSI),
            "all" for the whole front, "imported", or a label. Default: "all".
        where: A filter such as "prostate V100% > 99%", or a list of them. They narrow "best" and "all", and any other
            plan must pass them. Default: none.

    Returns:
        Seconds, as an array of shape (plans, positions), with the positions in the RT Plan's order. They are for the
        source's strength on its reference date.

    Raises:
        InputError: There is no such plan, none passes the filters, or the case has an open question.

    Example:
        >>> total_s = brachyplan.dwell_times(planned, "best").sum()
    """
    return np.array([one.plan.dwell_times_s for one in pick(workspace, plan, where)])


def export(
    workspace: Workspace,
    folder: str | Path,
    *,
    plan: float | str = "best",
    where: str | Sequence[str] = (),
    dose: bool = True,
    overwrite: bool = False,
    device: str = "auto",
    record_in: str | Path | None = None,
) -> list[Path]:
    """Write plans as DICOM, all files or none, and check them by reading them back.

    The plans are marked UNAPPROVED. Each constraint that a plan breaks gives a `UserWarning`, once the files are
    written.

    Args:
        workspace: The case with its plans.
        folder: Where the files go. It is made if need be.
        plan: A plan's number on the active front (on a BezEA curve also 42.5), "best" for the largest min(LCI, LSI),
            "all" for the whole front, "imported", or a label. Default: "best".
        where: A filter such as "prostate V100% > 99%", or a list of them. They narrow "best" and "all", and any other
            plan must pass them. Default: none.
        dose: Whether to write an RT Dose with each RT Plan. Default: True.
        overwrite: Whether to replace the files of an earlier export of that plan. Default: False.
        device: "cpu", "gpu", or "auto" (the default), which takes a GPU that passes a check.
        record_in: The file that this workspace was saved to or opened from. The export is recorded in it, as
            `brachyplan export` does. Open it again before you save over it, as `workspace` itself does not change.
            Default: no record.

    Returns:
        The files written: the structure set and any images, and RP.K.dcm and RD.K.dcm for each plan K.

    Raises:
        InputError: There is no such plan, the case has an open question, the folder holds that plan or another
            structure set already, a file cannot be written or reads back wrongly, or `record_in` is not this
            patient's workspace.

    Example:
        >>> files = brachyplan.export(planned, "chosen", plan=42)
    """
    picked = pick(workspace, plan, where)
    if record_in is not None:
        check_record_file(Path(record_in), workspace)
    written = export_plans(workspace.case, picked, Path(folder), dose, overwrite, device)
    records = export_records(workspace, picked, Path(folder))
    unrecorded = [] if record_in is None else record_in_file(Path(record_in), records)
    for text in [text for chosen in picked for text in broken_constraints(workspace, chosen.plan)] + unrecorded:
        warnings.warn(text, stacklevel=2)
    return written
