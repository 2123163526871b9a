"""The perineal template that guides needles, and where it stands."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from brachyplan.model.arrays import Floats, Frozen
from brachyplan.model.errors import InputError


@dataclass(frozen=True)
class Template:
    """A square grid of holes, and the needles that go through them. A hole is named by its column and row: "c3.5"."""

    name: str
    columns: tuple[str, ...]  # from the patient's right to the left
    rows: tuple[str, ...]  # from posterior to anterior
    spacing_mm: float
    needle_length_mm: float  # the most that a needle can reach beyond the template
    dead_space_mm: float  # from a needle's tip to the centre of its first dwell position
    step_mm: float

    @cached_property
    def holes(self) -> tuple[str, ...]:
        """The names of the holes, row by row from the front, as one reads the template."""
        return tuple(column + row for row in reversed(self.rows) for column in self.columns)

    @cached_property
    def offsets_mm(self) -> Floats:
        """(holes, 2): how far each hole lies from the centre, towards the last column and towards the last row."""
        up, across = np.mgrid[len(self.rows) - 1 : -1 : -1, : len(self.columns)].reshape(2, -1)
        return np.asarray(self.spacing_mm * np.c_[across - across.mean(), up - up.mean()])

    def hole_named(self, text: str) -> str:
        """The hole that a user means. Letter case counts, since it tells columns apart."""
        if (hole := text.replace(" ", "")) not in self.holes:
            raise InputError(
                f"The template has no hole '{text}'. Write a column and a row, from {self.columns[0]}{self.rows[0]} to "
                f"{self.columns[-1]}{self.rows[-1]}; the columns are {', '.join(self.columns)}."
            )
        return hole


@dataclass(frozen=True, eq=False)
class PlacedTemplate(Frozen):
    """A template in front of the patient. Depths count from its face, along the needles."""

    template: Template
    centre_mm: Floats  # LPS, of its face
    axes: Floats  # rows of LPS unit vectors: towards the last column, towards the last row, and along the needles

    def points_mm(self, hole: str, depths_mm: Floats) -> Floats:
        """The (n, 3) LPS points at those depths behind a hole."""
        offset_mm = self.template.offsets_mm[self.template.holes.index(hole)]
        return np.asarray(self.centre_mm + offset_mm @ self.axes[:2] + np.outer(depths_mm, self.axes[2]))

    def local_mm(self, points_mm: Floats) -> Floats:
        """(n, 3) LPS points in the template's own frame: two offsets as in `Template.offsets_mm`, and the depth."""
        return np.asarray((points_mm - self.centre_mm) @ self.axes.T)
