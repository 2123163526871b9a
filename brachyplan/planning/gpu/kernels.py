"""The CUDA kernels of planning."""

from enum import IntEnum

from brachyplan.dose.gpu.program import Program
from brachyplan.planning.evolution.objectives_kernel import MOST_NEWTON_STEPS, NEWTON_STRIDE


class FigureKind(IntEnum):
    """The second level's figures that `second_level.cu` knows."""

    VOLUME_OVER = 0
    MEAN_OF_LARGEST = 1
    TOTAL = 2
    UNEVENNESS = 3


KERNELS = Program(
    "brachyplan.planning.gpu",
    ("block.cu", "sparing.cu", "second_level.cu", "step.cu", "margins.cu"),
    {"MOST_NEWTON_STEPS": MOST_NEWTON_STEPS, "NEWTON_STRIDE": NEWTON_STRIDE}
    | {kind.name: kind.value for kind in FigureKind},
)
