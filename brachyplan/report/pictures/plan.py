"""A plan's DVH as a picture."""

from matplotlib.axes import Axes

from brachyplan.evaluation.score import DVH_DOSES_PCT, ScoredPlan
from brachyplan.model.case import Case
from brachyplan.report.colours.isodoses import DEFAULT_ISODOSES, Isodoses
from brachyplan.report.colours.structures import structure_colours
from brachyplan.report.pictures.figures import literal


def role_colours(case: Case, isodoses: Isodoses = DEFAULT_ISODOSES) -> dict[str, str]:
    """The colour of each role's structure, as "#rrggbb"."""
    colours = structure_colours(case, isodoses)
    return {role: f"#{bytes(colours[structure.number]).hex()}" for role, structure in case.roles.items()}


def draw_dvh(axes: Axes, case: Case, plan: ScoredPlan, isodoses: Isodoses = DEFAULT_ISODOSES) -> None:
    """Draw each structure's DVH, with a triangle at each point that a criterion says it must pass."""
    case = case.in_pulses_of(plan.plan)
    for (role, structure), colour in zip(case.roles.items(), role_colours(case, isodoses).values(), strict=True):
        axes.plot(DVH_DOSES_PCT / 100 * case.aim_gy, plan.dvhs_pct[role], color=colour, label=literal(structure.name))
        for criterion in (criterion for criterion in case.criteria if criterion.role == role and criterion.is_on_dvh):
            at = case.dose_gy(criterion), 100 * criterion.volume.share_of(structure.volume_cc)
            axes.plot(*at, "^" if criterion.is_minimum else "v", color=colour, clip_on=False)
    axes.set(xlabel="Dose of one fraction (Gy)", ylabel="Volume (%)", xlim=(0, 2.5 * case.aim_gy), ylim=(0, 103))
    axes.grid(alpha=0.25)
    longest = max(len(structure.name) for structure in case.roles.values())
    columns = min(max(48 // (longest + 6), 1), 4)  # as many as fit under half a page
    axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.13), ncols=columns, frameon=False, fontsize=9)
