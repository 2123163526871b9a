"""How the needles of a front were chosen, and what is left of it if they miss their places."""

from dataclasses import dataclass

import numpy as np

from brachyplan.model.errors import InputError

_MOST_MM = 20.0


@dataclass(frozen=True)
class NeedleRules:
    """Where needles may go, and how far off they may land."""

    clearance_mm: float = 3.0  # from the urethra, over a needle's whole path; our own choice
    avoid: tuple[str, ...] = ()  # the names of structures that no needle may pass through, beside the organs
    forbidden: tuple[str, ...] = ()  # holes
    required: tuple[str, ...] = ()
    displacement_mm: float = 2.0  # the most by which a needle lands beside its hole's line

    def __post_init__(self) -> None:
        for flag, distance_mm in (("--clearance-mm", self.clearance_mm), ("--displacement-mm", self.displacement_mm)):
            if not 0 <= distance_mm <= _MOST_MM:
                raise InputError(f"{distance_mm:g} mm is out of range. Give from 0 to {_MOST_MM:g} mm ({flag}).")
        if both := [hole for hole in self.required if hole in self.forbidden]:
            raise InputError(f"Hole {both[0]} is both required and forbidden. Take back one of the two.")


@dataclass(frozen=True)
class Proposal:
    """What a front on proposed needles, or on fewer than are in, adds to any other.

    Its displaced figures are of the most balanced plan's coverage, with the times optimised again in each scenario.
    """

    rules: NeedleRules
    removed: tuple[int, ...] = ()  # the channel numbers of the needles that were taken out
    added: tuple[int, ...] = ()  # and of those that were added to needles that were kept
    displaced_lsi_pct: tuple[float, ...] = ()  # in each scenario; none if no needle is proposed
    before_pct: tuple[float, ...] = ()  # the most balanced plan's LCI and LSI without that change of needles

    @property
    def typical_lsi_pct(self) -> float:
        """The median LSI with displaced needles; NaN if there was no scenario."""
        return float(np.median(self.displaced_lsi_pct)) if self.displaced_lsi_pct else np.nan

    @property
    def worst_lsi_pct(self) -> float:
        return min(self.displaced_lsi_pct, default=np.nan)
