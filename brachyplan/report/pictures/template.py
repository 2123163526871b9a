"""The template map of a plan with proposed needles."""

import numpy as np
from matplotlib.axes import Axes

from brachyplan.model.anatomy.structure import called
from brachyplan.model.case import Case
from brachyplan.model.implant.applicator.channel_names import channel_word
from brachyplan.model.implant.implant import Implant
from brachyplan.model.implant.template import PlacedTemplate
from brachyplan.planning.front.proposal import NeedleRules
from brachyplan.report.colours.isodoses import DEFAULT_ISODOSES, Isodoses
from brachyplan.report.pictures.figures import literal
from brachyplan.report.pictures.plan import role_colours
from brachyplan.report.template_map import projected_needle_mm, projected_outlines_mm

_PROPOSED, _RECONSTRUCTED = "#d9480f", "#1f4fb4"


def draw_template(
    axes: Axes,
    case: Case,
    implant: Implant,
    placed: PlacedTemplate,
    rules: NeedleRules,
    isodoses: Isodoses = DEFAULT_ISODOSES,
) -> None:
    """Draw the holes as they are seen from the perineum, with the structures and the needles behind them."""
    template = placed.template
    offsets_mm = dict(zip(template.holes, template.offsets_mm, strict=True))
    shown = {
        case.roles[role]: colour
        for role, colour in role_colours(case, isodoses).items()
        if role in case.organs or case.roles[role] in case.targets
    }
    shown = {
        structure: "0.3" for name in rules.avoid for structure in called(name, case.structures) if structure.slabs
    } | shown
    for structure, colour in shown.items():
        for index, outline_mm in enumerate(projected_outlines_mm(structure, placed)):
            axes.plot(*outline_mm.T, color=colour, linewidth=1.4, label="" if index else literal(structure.name))
    axes.plot(*template.offsets_mm.T, "o", color="0.6", markersize=3, markerfacecolor="w")
    if forbidden_mm := [offsets_mm[hole] for hole in rules.forbidden]:
        axes.plot(*np.transpose(forbidden_mm), "kx", label="Forbidden hole")

    for is_proposed, marker, colour in ((True, "o", _PROPOSED), (False, "s", _RECONSTRUCTED)):
        needles = [needle for needle in implant.used_catheters if bool(needle.hole) == is_proposed]
        kind = "Proposed needle" if is_proposed else f"Reconstructed {channel_word(implant)}"
        for index, needle in enumerate(needles):
            track_mm = projected_needle_mm(needle, placed)
            across_mm, up_mm = track_mm.mean(axis=0)
            axes.plot(*track_mm.T, color=colour, linewidth=1)
            axes.plot(across_mm, up_mm, marker, color=colour, markersize=14, label="" if index else kind)
            axes.text(across_mm, up_mm, str(needle.number), color="w", size=8, weight="bold", ha="center", va="center")
            if is_proposed:
                tag = {"facecolor": "w", "edgecolor": "none", "pad": 0.5, "alpha": 0.85}
                depth = f"{implant.depth_mm(needle):.1f}"
                axes.annotate(
                    depth,
                    (across_mm, up_mm),
                    (0, -9),
                    textcoords="offset points",
                    size=8,
                    ha="center",
                    va="top",
                    bbox=tag,
                )

    across_mm, up_mm = map(np.unique, template.offsets_mm.T)
    axes.set_xticks(across_mm, list(map(literal, template.columns)))
    axes.set_yticks(up_mm, list(map(literal, template.rows)))
    half_mm = np.abs(template.offsets_mm).max(axis=0) + template.spacing_mm
    axes.set(xlim=(-half_mm[0], half_mm[0]), ylim=(-half_mm[1], half_mm[1]), aspect=1)
    axes.set(xlabel="From the patient's right to the left", ylabel="From posterior to anterior")
    axes.legend(frameon=False, loc="upper left", bbox_to_anchor=(1, 1), markerscale=0.7)
