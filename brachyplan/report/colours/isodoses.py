"""The doses at which isodose lines are drawn, and their colours."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from brachyplan.model.errors import InputError
from brachyplan.report.colours.srgb import luminance, rgb

PERCENT, GY = "%", "Gy"
MOST_LEVELS = 8  # more would leave the structures no hues of their own
_RANGES = {PERCENT: (10, 1000), GY: (0.1, 1000)}
_LEAST_LUMINANCE = 0.05


@dataclass(frozen=True)
class Isodoses:
    """Rising doses of one fraction, in Gy or in percent of the aim, each with its colour as "#rrggbb"."""

    levels: tuple[tuple[float, str], ...] = (
        (50, "#4f7dff"),
        (80, "#2fd3c8"),
        (100, "#8cf05a"),
        (150, "#ffb432"),
        (200, "#ff4d4d"),
    )
    unit: str = PERCENT

    @property
    def colours(self) -> tuple[str, ...]:
        return tuple(colour for _, colour in self.levels)

    def colours_by_pct(self, aim_gy: float) -> dict[float, str]:
        """Each level's colour, under its dose in percent of the aim."""
        return {dose if self.unit == PERCENT else 100 * dose / aim_gy: colour for dose, colour in self.levels}


DEFAULT_ISODOSES = Isodoses()


def level_text(level_pct: float, aim_gy: float) -> str:
    """A level in both units, as in "150 % (22.5 Gy)"."""
    return f"{round(level_pct, 1):g} % ({round(level_pct / 100 * aim_gy, 2):g} Gy)"


def read_isodoses(rows: Sequence[tuple[str, str]], unit: str) -> Isodoses:
    """The isodoses in rows of typed doses and colours, in any order. A row without a dose is left out."""
    if unit not in _RANGES:
        raise InputError(f"An isodose level cannot be in {unit}. Give it in {PERCENT} or {GY}.")
    levels: dict[float, str] = {}
    for row, (typed, colour) in enumerate(((dose.strip(), colour.strip()) for dose, colour in rows), start=1):
        if not typed:
            continue
        if (dose := read_dose(typed, unit)) is None:
            raise InputError(f'Row {row}: "{typed}" is not a dose in {unit}. Type a number, such as 90 or 7.5.')
        least, most = _RANGES[unit]
        if not least <= dose <= most:
            raise InputError(f"Row {row}: {dose:g} {unit} cannot be drawn. Give from {least:g} to {most:g} {unit}.")
        if dose in levels:
            raise InputError(f"Row {row}: {dose:g} {unit} is given twice. Change or empty one of the two.")
        if not re.fullmatch("#[0-9a-f]{6}", colour.lower()):
            raise InputError(f'Row {row}: "{colour}" is not a colour. Pick one, or type it like #ff8800.')
        if luminance(rgb(colour)) < _LEAST_LUMINANCE:
            raise InputError(f"Row {row}: {colour} is too dark to be seen on an image. Pick a lighter colour.")
        levels[dose] = colour.lower()
    if not 1 <= len(levels) <= MOST_LEVELS:
        raise InputError(f"There are {len(levels)} isodose levels. Give from 1 to {MOST_LEVELS}.")
    return Isodoses(tuple(sorted(levels.items())), unit)


def read_dose(typed: str, unit: str) -> float | None:
    """The number in a typed dose, which may have a decimal comma and end in `unit`. None if it is anything else."""
    found = re.fullmatch(rf"\s*(-?(?:\d+[.,]?\d*|[.,]\d+))\s*(?:{unit})?\s*", typed, re.IGNORECASE)
    return float(found[1].replace(",", ".")) if found else None
