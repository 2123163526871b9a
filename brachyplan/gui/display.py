"""What the slices and the 3D view draw."""

from dataclasses import dataclass, field

from brachyplan.model.volume import Volume


@dataclass(frozen=True)
class Display:
    heatmap: bool = True
    opacity: float = 0.35
    isodoses: bool = True
    needles: bool = True
    cold: bool = False
    hot: bool = False
    difference: bool = False  # from the plan that is compared with, in place of the dose
    hidden_structures: frozenset[int] = frozenset()
    grey_windows: dict[Volume, tuple[float, float]] = field(default_factory=dict)  # level and width
