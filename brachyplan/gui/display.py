"""What the slices and the 3D view draw."""

from dataclasses import dataclass, field, replace

from brachyplan.model.anatomy.structure import Structure
from brachyplan.model.anatomy.volume import Volume
from brachyplan.model.case import Case
from brachyplan.report.colours.isodoses import DEFAULT_ISODOSES, Isodoses
from brachyplan.report.colours.srgb import Rgb
from brachyplan.report.colours.structures import structure_colours


@dataclass(frozen=True)
class Display:
    """The user's switches for the image views. Structures are given by their ROI numbers."""

    heatmap: bool = True
    opacity: float = 0.35
    isodoses: bool = True
    needles: bool = True
    points: bool = True
    dvh_in_pct: bool = False  # its dose, of the aim
    dvh_in_cc: bool = False
    cold: bool = False
    hot: bool = False
    difference: bool = False  # from the plan that is compared with, in place of the dose
    side_by_side: bool = False  # with the plan that is compared with, on one slice
    hidden_structures: frozenset[int] = frozenset()
    grey_windows: dict[Volume, tuple[float, float]] = field(default_factory=dict)  # level and width
    levels: Isodoses = DEFAULT_ISODOSES
    structure_colours: dict[int, Rgb] = field(default_factory=dict)

    def colour_of(self, structure: Structure) -> Rgb:
        """A structure's colour in every view. One of a case that is no longer open keeps the planning system's."""
        return self.structure_colours.get(structure.number, structure.colour_rgb)

    def coloured(self, case: Case) -> "Display":
        """The display with colours for the case's structures, which depend on the roles and the isodose levels."""
        return replace(self, structure_colours=structure_colours(case, self.levels))

    def for_case(self, case: Case) -> "Display":
        """The display for a case that has just been opened: structures without a role are hidden."""
        return replace(self.coloured(case), hidden_structures=_without_role(case), grey_windows={})

    def for_roles(self, before: Case, after: Case) -> "Display":
        """The display after roles have changed: a structure that gains one is shown, and one that loses it hidden."""
        had_none, has_none = _without_role(before), _without_role(after)
        return replace(
            self.coloured(after),
            hidden_structures=(self.hidden_structures - (had_none - has_none)) | (has_none - had_none),
        )


def _without_role(case: Case) -> frozenset[int]:
    return frozenset(structure.number for structure in case.structures if not case.role_of(structure))
