"""How the three views lie: as radiologists read them, whichever way the patient lay in the scanner."""

from dataclasses import dataclass

import numpy as np

from brachyplan.model.anatomy.volume import Volume
from brachyplan.model.arrays import Floats

_LETTERS = ("RL", "AP", "IS")  # for the negative and the positive end of x, y and z
_LEAST_LEAN = np.sin(np.radians(20))


def letter(direction: Floats) -> str:
    """The side of the patient that an LPS direction points to."""
    axis = int(np.abs(direction).argmax())
    return _LETTERS[axis][int(direction[axis] > 0)]


def letters(direction: Floats) -> str:
    """The sides that an LPS unit vector points to, the main one first, then any that it leans to by 20° or more."""
    parts = sorted(zip(direction.tolist(), _LETTERS, strict=True), key=lambda part: -abs(part[0]))
    return "".join(ends[part > 0] for part, ends in parts if abs(part) >= _LEAST_LEAN)


@dataclass(frozen=True, eq=False)
class Orientation:
    """The axial, sagittal or coronal view, or one that follows a channel."""

    name: str
    axes: Floats  # to the right and downwards on the screen, in LPS

    @property
    def axis(self) -> int:
        """The patient's axis that the view looks along."""
        return int(np.abs(np.cross(*self.axes)).argmax())

    def best_series(self, images: tuple[Volume, ...]) -> int:
        """The index of the first series that was scanned most nearly in this plane. A lone slice comes last."""
        merits = [round(abs(image.grid.normal[self.axis]), 1) - (len(image.voxels) == 1) for image in images]
        return int(np.argmax(merits))

    def scrolled_mm(self, position_mm: Floats, steps: int, image: Volume | None) -> Floats:
        """The position after scrolling: by slices of a series that lies in this plane, or else by millimetres."""
        moved_mm = position_mm.copy()
        if image is not None and abs(image.grid.normal[self.axis]) > 0.9999:
            ahead_mm = np.sort((image.grid.origins_mm[:, self.axis] - position_mm[self.axis]) * np.sign(steps))
            if len(ahead_mm := ahead_mm[ahead_mm > 0.01]):
                moved_mm[self.axis] += np.sign(steps) * ahead_mm[min(abs(steps), len(ahead_mm)) - 1]
                return moved_mm
        moved_mm[self.axis] += steps
        return moved_mm


AXIAL = Orientation("Axial", np.array([[1.0, 0, 0], [0, 1, 0]]))
SAGITTAL = Orientation("Sagittal", np.array([[0.0, 1, 0], [0, 0, -1]]))
CORONAL = Orientation("Coronal", np.array([[1.0, 0, 0], [0, 0, -1]]))
