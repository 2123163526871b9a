"""A plan over scenarios, as a picture."""

from matplotlib.figure import Figure

from brachyplan.evaluation.score import DVH_DOSES_PCT, ScoredPlan
from brachyplan.evaluation.uncertainty.robustness import BAND_PCT, Robustness
from brachyplan.planning.workspace import Workspace
from brachyplan.report.pictures.curve import draw_curve, draw_ring, name_axes
from brachyplan.report.pictures.figures import as_png
from brachyplan.report.pictures.plan import draw_dvh, role_colours


def robustness_png(workspace: Workspace, plan: ScoredPlan, robustness: Robustness) -> bytes:
    """The scenarios' LCI and LSI around the plan's, beside its DVH with bands."""
    case = workspace.case
    figure = Figure(figsize=(12, 5.4), layout="constrained")
    spread, dvh = figure.subplots(1, 2)
    spread.plot(*robustness.margins_pct.T, ".", color="0.35", alpha=0.5, label="A scenario")
    if workspace.fronts:
        draw_curve(spread, case, workspace.front, (), plan)
    else:
        draw_ring(spread, plan)
    spread.set(title=str(robustness.uncertainty).capitalize())
    name_axes(spread, case)
    draw_dvh(dvh, case, plan)
    doses_gy = DVH_DOSES_PCT / 100 * case.aim_gy
    for role, colour in role_colours(case).items():
        dvh.fill_between(doses_gy, *robustness.dvh_band_pct(role), color=colour, alpha=0.25, linewidth=0)
    dvh.set_title(f"Bands from the {BAND_PCT[0]}th to the {BAND_PCT[1]}th percentile")
    return as_png(figure, case.warnings)
