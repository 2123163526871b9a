"""A clinic's own along-away table, as a spreadsheet saves it."""

import csv
import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from brachyplan.catalog.typed_text import read_text
from brachyplan.model.errors import InputError
from brachyplan.model.limits import FARTHEST_MM
from brachyplan.model.source import SourceModel

_MM_PER_UNIT = {"mm": 1.0, "cm": 10.0}
_LAYOUT = (
    "Put 'along_mm/away_mm' (or cm) in the corner, the distances away beside it, those along below it, and the dose "
    "rates in cGy/(h U)."
)


def with_table(source: SourceModel, path: Path) -> SourceModel:
    """The source with the table in a CSV file as its check table. An empty cell has no value."""
    lines = [line for line in read_text(path).replace("\0", "").split("\n") if line.strip(" ,;\t")]
    if len(lines) < 2:
        raise InputError(f"{path.name} holds no table. {_LAYOUT}")
    delimiter = next((mark for mark in ";\t" if mark in lines[0]), ",")
    try:
        header, *rows = csv.reader(lines, delimiter=delimiter)
        away = np.array([_number(cell) for cell in header[1:]])
        table = np.array([[_number(row[0]), *(_number(cell.strip() or "0") for cell in row[1:])] for row in rows])
    except (ValueError, csv.Error) as error:
        raise InputError(f"{path.name} has a cell that is no number, or rows of unequal length. {_LAYOUT}") from error
    if len(units := set(re.findall("mm|cm", header[0].casefold()))) != 1:
        raise InputError(f"{path.name} does not say whether its distances are in mm or cm. {_LAYOUT}")
    mm_per_unit = _MM_PER_UNIT[units.pop()]
    along_mm, away_mm, rates = mm_per_unit * table[:, 0], mm_per_unit * away, table[:, 1:]
    is_near = (np.abs(np.r_[along_mm, away_mm]) <= FARTHEST_MM).all()
    if rates.shape[1] != len(away) or not (is_near and np.isfinite(rates).all()) or (np.r_[away, *rates] < 0).any():
        raise InputError(f"{path.name} has an impossible value, or not one column for each distance. {_LAYOUT}")
    return replace(source, along_mm=along_mm, away_mm=away_mm, along_away=rates)


def _number(cell: str) -> float:
    return float(cell.replace(",", "."))
