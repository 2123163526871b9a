"""A synthetic patient on disk, as ordinary DICOM."""

from dataclasses import replace
from pathlib import Path

from platformdirs import user_cache_path

from brachyplan.catalog import load_parameter_set, load_source
from brachyplan.dicom import write_records
from brachyplan.model.errors import InputError, check_seed
from brachyplan.model.protocol.penalties import PLANNERS
from brachyplan.phantom import make_cervix_patient, make_patient
from brachyplan.planning.workspace import Workspace
from brachyplan.report.pictures.curve import curve_png
from brachyplan.workflow.case.review import Choices, review
from brachyplan.workflow.files.output import staging, write_files
from brachyplan.workflow.files.workspace_files import save_workspace
from brachyplan.workflow.plans.added_plans import add_penalty_plan
from brachyplan.workflow.plans.scores import score_imported

DEMO_SEED = 1
CERVIX = "cervix"
PRE_PLAN = "preplan"  # the site of the prostate phantom without its needles
DEMO_NEEDLES = 14
_SOURCE = "ir192-flexisource"
_PROTOCOLS = {"prostate": None, CERVIX: "cervix-embrace-ii", PRE_PLAN: None}
_PRE_PLAN_AIM_GY = 13.0
_PLAN_FILES = ("RP.dcm", *(f"RP.{planner.upper()}.dcm" for planner in PLANNERS))
_MARKER = "SYNTHETIC.txt"


def default_demo_folder(site: str = "prostate") -> Path:
    return user_cache_path("brachyplan", appauthor=False) / ("demo" if site == "prostate" else f"demo-{site}")


def demo_choices(site: str) -> Choices:
    """The choices under which the demo of a site is opened."""
    if site not in _PROTOCOLS:
        raise InputError(f"There is no demo of a '{site}'. Give --site one of: {', '.join(_PROTOCOLS)}.")
    if site == PRE_PLAN:
        return Choices(_SOURCE, _PRE_PLAN_AIM_GY)
    return Choices(protocol=_PROTOCOLS[site])


def write_phantom(
    folder: Path,
    seed: int = DEMO_SEED,
    prostate_cc: float | None = None,
    with_images: bool = True,
    with_planners: bool = False,
    site: str = "prostate",
) -> None:
    """Write a synthetic patient as DICOM. It replaces an earlier phantom in `folder`, and never anything else.

    `with_planners` adds a HIPO-style and an IPSA-style plan, from their class solutions.
    """
    check_seed(seed)
    if folder.is_dir() and any(folder.iterdir()) and not (folder / _MARKER).is_file():
        raise InputError(f"{folder} already holds other files. Choose an empty or a new folder.")
    choices, source, is_prostate = demo_choices(site), load_source(_SOURCE), site == "prostate"
    records = (
        make_cervix_patient(seed, source, with_images)
        if site == CERVIX
        else make_patient(seed, source, prostate_cc, with_images, with_needles=site != PRE_PLAN)
    )
    case = review(records, choices).case()
    for planner in PLANNERS if with_planners and is_prostate else ():
        *earlier, added = add_penalty_plan(case, load_parameter_set(f"{planner}-m")).records.plans
        plans = (*earlier, replace(added, file_name=f"RP.{planner.upper()}.dcm"))
        case = case.with_plans(plans)
    files = [*write_records(case)]
    files.append((_MARKER, f"A synthetic patient, made by BrachyPlan from seed {seed}. No real person.\n".encode()))
    with staging() as staged:
        for name, content in files:
            staged.write(folder / name, content)
        for outdated in (folder / name for name in _PLAN_FILES if site == PRE_PLAN):
            if outdated.is_file():
                staged.remove(outdated)


def save_demo_results(workspace: Workspace, folder: Path) -> list[Path]:
    """Write the demo's workspace, table and picture, and return their paths."""
    saved, table, picture = folder / "demo.h5", folder / "demo.csv", folder / "demo.png"
    save_workspace(workspace, saved, table, overwrite=True)
    write_files([(picture, curve_png(workspace.case, workspace.front, score_imported(workspace.case)))])
    return [saved, table, picture]
