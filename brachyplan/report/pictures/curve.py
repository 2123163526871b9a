"""The trade-off curve as a picture. It needs neither a screen nor Qt."""

from collections.abc import Sequence

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle
from matplotlib.patheffects import withStroke

from brachyplan.evaluation.score import Grade, ScoredPlan
from brachyplan.model.case import Case
from brachyplan.planning.front.front import Front
from brachyplan.report.dose_display import to_be_named
from brachyplan.report.pictures.figures import as_png, literal
from brachyplan.report.text.aim import aim_gy_text
from brachyplan.report.text.margins import scales
from brachyplan.report.text.verdict import GRADE_WORDS, corner_text, graded_label, is_graded
from brachyplan.report.text.wording import patient_name

GOLDEN, _IMPORTED = "#f6e3a1", "#c8452c"
_GRADES = {Grade.AIMS: ("o", "#1d7a46"), Grade.LIMITS: ("^", "#d08a00"), Grade.NEITHER: ("x", "#b3261e")}


def curve_png(case: Case, front: Front, imported: Sequence[ScoredPlan]) -> bytes:
    figure = Figure(figsize=(7.5, 5.2), layout="constrained")
    draw_curve(figure.subplots(), case, front, imported)
    return as_png(figure, case.warnings)


def draw_curve(
    axes: Axes, case: Case, front: Front, imported: Sequence[ScoredPlan], marked: ScoredPlan | None = None
) -> None:
    """Draw the front, the imported plans and the golden corner, and ring the `marked` or the most balanced plan."""
    lci_pct, lsi_pct = [plan.lci_pct for plan in front.plans], [plan.lsi_pct for plan in front.plans]
    line = "-" if is_graded(case) else ".-"
    axes.plot(lci_pct, lsi_pct, line, color="#1f6fb4", linewidth=0.8, label=f"{len(front.plans)} optimised plans")
    if is_graded(case):
        _draw_grades(axes, front.plans)
    draw_ring(axes, marked or front.best, literal(marked.label) if marked else f"Most balanced: {front.best.label}")
    for plan in imported:
        axes.plot(plan.lci_pct, plan.lsi_pct, "D", color=_IMPORTED, zorder=1.5)

    axes.update_datalim([(0, 0), (1, 1)])
    axes.margins(0.05, 0.08)
    axes.autoscale_view()
    (left, right), (bottom, top) = axes.get_xlim(), axes.get_ylim()
    for plan in to_be_named([plan for plan in imported if not (marked and plan.plan is marked.plan)], top - bottom):
        side = -1 if plan.lci_pct > (left + right) / 2 else 1
        at = (plan.lci_pct, plan.lsi_pct)
        name = axes.annotate(literal(graded_label(plan)), at, (9 * side, 0), textcoords="offset points")
        name.set(ha="right" if side < 0 else "left", va="center", color=_IMPORTED, size=9)
        name.set_path_effects([withStroke(linewidth=3, foreground="w")])  # its alternatives may lie under its name
    corner = Rectangle((0, 0), right, top, color=GOLDEN, zorder=0)
    corner.set_label("Golden corner:" + ("\n" if is_graded(case) else " ") + corner_text(case, "\n"))
    axes.add_artist(corner)
    name_axes(axes, case)
    axes.set_title(f"{patient_name(case.records.patient)}, {aim_gy_text(case.aim_gy)}", parse_math=False)
    axes.grid(alpha=0.25)
    axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.13), ncols=2, frameon=False, fontsize=9)


def _draw_grades(axes: Axes, plans: Sequence[ScoredPlan]) -> None:
    for grade, (shape, colour) in _GRADES.items():
        own = [plan for plan in plans if plan.grade is grade]
        places = [plan.lci_pct for plan in own], [plan.lsi_pct for plan in own]
        axes.plot(*places, shape, color=colour, markersize=4, label=f"Meets {GRADE_WORDS[grade]} ({len(own)})")


def name_axes(axes: Axes, case: Case) -> None:
    """Give a chart of LSI against LCI its titles, with the case's units."""
    lci, lsi = scales(case)
    axes.set(xlabel=lci.axis, ylabel=lsi.axis)


def draw_ring(axes: Axes, plan: ScoredPlan, label: str = "") -> None:
    """Mark a plan on a chart of LSI against LCI."""
    axes.plot(plan.lci_pct, plan.lsi_pct, "ko", fillstyle="none", markersize=11, label=label)
