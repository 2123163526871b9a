"""The dose at points, and reading those from a table as people type it or spreadsheets save it."""

import csv
import math
from collections.abc import Sequence
from functools import lru_cache
from pathlib import Path

import numpy as np

from brachyplan.catalog import read_text
from brachyplan.dose.tg43 import dose_rate_matrix, point_doses_gy
from brachyplan.model.arrays import Floats
from brachyplan.model.case import Case
from brachyplan.model.errors import InputError
from brachyplan.model.implant.implant import Implant, Plan
from brachyplan.model.limits import FARTHEST_MM
from brachyplan.model.names import plain

COLUMNS = ("x_mm", "y_mm", "z_mm")


def doses_at_gy(case: Case, plan: Plan, points_mm: Floats) -> Floats:
    """The dose of one fraction at (n, 3) LPS points, straight from the TG-43 formula."""
    return point_doses_gy(case.source, plan, points_mm)


class PointTable:
    """The dose at a case's named points, in any plans. It keeps the dose rates of the latest implants."""

    def __init__(self, case: Case) -> None:
        self._case = case
        points_mm = np.reshape([point.position_mm for point in case.points], (-1, 3))

        @lru_cache(maxsize=8)
        def rates(implant: Implant) -> Floats:
            return dose_rate_matrix(case.source, implant, points_mm)

        self._rates = rates

    def doses_gy(self, plans: Sequence[Plan]) -> Floats:
        """The dose of one fraction, as (plans, points)."""
        return np.array([plan.dwell_times_s @ self._rates(plan.implant) for plan in plans])

    def columns(
        self, selected: Plan | None, run: Sequence[Plan], others: Sequence[Plan]
    ) -> list[tuple[str, list[str]]]:
        """Each column's title and texts: the point, the selected plan, the range in a run, other plans, the place."""
        case = self._case
        columns = [("Point", [point.name for point in case.points])]
        if selected:
            (doses_gy,) = self.doses_gy([selected])
            columns.append(("Selected\nGy", [f"{dose_gy:.2f}" for dose_gy in doses_gy]))
            columns.append(("\n% of aim", [f"{100 * dose_gy / case.aim_gy:.1f}" for dose_gy in doses_gy]))
        if run:
            ranges = [f"{doses_gy.min():.2f} to {doses_gy.max():.2f}" for doses_gy in self.doses_gy(run).T]
            columns.append(("On the curve\nGy", ranges))
        for plan, doses_gy in zip(others, self.doses_gy(others), strict=True):
            columns.append((f"{plan.label}\nGy", [f"{dose_gy:.2f}" for dose_gy in doses_gy]))
        places = [", ".join(f"{mm:z.1f}" for mm in point.position_mm) for point in case.points]
        return [*columns, ("x, y, z\nmm", places)]


def read_points(path: Path) -> Floats:
    """The (n, 3) LPS points under the header x_mm, y_mm, z_mm. Other columns, and lines above it, are ignored."""
    lines = read_text(path).replace("\0", "").split("\n")
    for index, line in enumerate(lines):
        for delimiter in ",;\t| ":
            header = [plain(cell) for cell in _cells(line, delimiter)]
            if all(header.count(plain(name)) == 1 for name in COLUMNS):
                return _points(path, lines, index, delimiter, header)
    raise InputError(f"{path.name} has no header with the columns {','.join(COLUMNS)}. Add it above the points.")


def _cells(line: str, delimiter: str) -> list[str]:
    try:
        return [
            cell.strip() for cell in next(csv.reader([line.strip(" ")], delimiter=delimiter, skipinitialspace=True))
        ]
    except csv.Error:
        return [line]


def _points(path: Path, lines: list[str], header_index: int, delimiter: str, header: list[str]) -> Floats:
    columns = [header.index(plain(name)) for name in COLUMNS]
    points_mm: list[list[float]] = []
    for number, line in enumerate(lines[header_index + 1 :], start=header_index + 2):
        cells = _cells(line, delimiter)
        if not any(cells) or line.lstrip().startswith("# "):  # a comment, unlike a spreadsheet's #VALUE!
            continue
        if not points_mm and {plain(cell) for cell in cells} - {""} == {"mm"}:  # a row of units
            continue
        if len(cells) <= max(columns) or any(cells[len(header) :]):
            raise InputError(
                f"Line {number} of {path.name} has {len(cells)} values under {len(header)} columns. "
                "Give one for each; with decimal commas, separate them by semicolons."
            )
        points_mm.append([_millimetres(cells[column], f"Line {number} of {path.name}") for column in columns])
    if not points_mm:
        raise InputError(f"{path.name} lists no points. Add a line of x_mm, y_mm and z_mm for each.")
    return np.array(points_mm)


def _millimetres(cell: str, place: str) -> float:
    try:
        value = float(cell.casefold().removesuffix("mm").replace(",", ".").replace("−", "-"))
    except ValueError:
        value = math.nan
    if not abs(value) <= FARTHEST_MM:
        raise InputError(f"{place} has '{cell}' where a coordinate belongs. Give a number in mm, such as -12.5.")
    return value
