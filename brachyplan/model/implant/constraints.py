"""What a planner asks of a run, beyond the protocol."""

import math
import re
from dataclasses import dataclass

from brachyplan.model.errors import InputError
from brachyplan.model.implant.implant import TIME_STEP_S, Position
from brachyplan.model.protocol.amount import NUMBER

PLACES = ("anywhere", "inside", "outside")  # of the targets
LEAST_HOT_PCT = 50
_HOT_SPOT = re.compile(rf"(anywhere|inside|outside)?{NUMBER}%[<≤]=?{NUMBER}(?:cc|cm3|cm³)")
_MOST_ERROR_MM = 20.0


def check_hot_dose(dose_pct: float) -> None:
    """Raise an `InputError` unless this percentage of the aim can mark a hot spot."""
    if not LEAST_HOT_PCT <= dose_pct <= 2000:
        raise InputError(f"{dose_pct:g} % of the aim cannot mark a hot spot. Give from {LEAST_HOT_PCT} to 2000 %.")


@dataclass(frozen=True)
class HotSpotLimit:
    """No connected region with at least `dose_pct` of the aim may be larger than `most_cc`."""

    place: str
    dose_pct: float
    most_cc: float

    def __post_init__(self) -> None:
        check_hot_dose(self.dose_pct)

    def __str__(self) -> str:
        return f"{self.place} {self.dose_pct:g}% < {self.most_cc:g}cc"

    @classmethod
    def parse(cls, text: str) -> "HotSpotLimit":
        """The limit that a text such as "outside 150% < 0.5cc" states."""
        if not (match := _HOT_SPOT.fullmatch("".join(text.casefold().split()))):
            raise InputError(
                f"'{text}' is no limit on hot spots. Write it like '200% < 1cc' or 'outside 150% < 0.5cc'."
            )
        return cls(match[1] or PLACES[0], *(float(number.replace(",", ".")) for number in match.groups()[1:]))


@dataclass(frozen=True)
class Uncertainty:
    """The geometric errors to allow for. Each is drawn uniformly, up to this much either way."""

    slip_mm: float = 3.0  # of each needle, along its path
    contour_mm: float = 1.0  # of each structure, along each axis
    source_mm: float = 1.0  # of each dwell position, along the path

    def __post_init__(self) -> None:
        for error_mm in (self.slip_mm, self.contour_mm, self.source_mm):
            if not 0 <= error_mm <= _MOST_ERROR_MM:
                raise InputError(
                    f"{error_mm:g} mm cannot be an error to allow for. Give from 0 to {_MOST_ERROR_MM:g} mm."
                )

    def __str__(self) -> str:
        return f"needles ±{self.slip_mm:g} mm, contours ±{self.contour_mm:g} mm, source ±{self.source_mm:g} mm"


@dataclass(frozen=True)
class HeldPosition:
    """A position that is switched off or locked, known by its identity and its place instead of a row."""

    position: Position
    place_mm: tuple[float, ...]  # LPS
    time_s: float | None = None  # at which it is locked; None if it is switched off


@dataclass(frozen=True)
class Constraints:
    """What a plan must keep to, beyond the protocol. A limit of 0 is none.

    Positions are rows of one implant: a front's for its run's constraints, and otherwise the case's. Those that this
    implant lacks wait in `elsewhere`, where they bind no plan until `constraints_on` carries them to their own needles.
    """

    min_dwell_s: float = 0.0  # a time is either zero, or at least this
    max_dwell_s: float = 0.0
    max_step_s: float = 0.0  # between neighbours in a needle
    max_position_share_pct: float = 0.0  # of the total time
    max_needle_share_pct: float = 0.0
    off: tuple[int, ...] = ()
    locked_s: tuple[tuple[int, float], ...] = ()  # positions with their times
    hot_spots: tuple[HotSpotLimit, ...] = ()
    robust: Uncertainty | None = None
    elsewhere: tuple[HeldPosition, ...] = ()

    def __post_init__(self) -> None:
        limits = {
            "--min-dwell-s": (self.min_dwell_s, 1e5),
            "--max-dwell-s": (self.max_dwell_s, 1e5),
            "--max-step-s": (self.max_step_s, 1e5),
            "--max-position-share": (self.max_position_share_pct, 100),
            "--max-needle-share": (self.max_needle_share_pct, 100),
        }
        for option, (value, most) in limits.items():
            if not 0 <= value <= most:
                raise InputError(f"{option} cannot be {value:g}. Give up to {most:g}, or 0 for no limit.")
        least_s = max(math.ceil(self.min_dwell_s / TIME_STEP_S - 1e-6), 1) * TIME_STEP_S - 1e-9
        if 0 < self.max_dwell_s < least_s:
            raise InputError(
                f"No dwell time in steps of {TIME_STEP_S:g} s lies between {self.min_dwell_s:g} and "
                f"{self.max_dwell_s:g} s. Allow a longer time (--max-dwell-s)."
            )
        if 0 < self.max_step_s < least_s:
            raise InputError(
                f"The shortest dwell time is a larger step than the {self.max_step_s:g} s allowed between neighbours. "
                "Allow a larger step (--max-step-s)."
            )

    @property
    def need_the_gradient(self) -> bool:
        """Whether there are locks, hot-spot limits or scenarios, which only the gradient descent can handle."""
        return bool(self.locked_s or self.hot_spots or self.robust)
