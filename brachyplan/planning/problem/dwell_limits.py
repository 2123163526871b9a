"""Making dwell times deliverable: the afterloader's step, limits on times and shares, and locks."""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from brachyplan.model.arrays import Floats, Indices, Mask
from brachyplan.model.case import Case
from brachyplan.model.implant.constraints import Constraints
from brachyplan.model.implant.implant import TIME_STEP_S, Implant
from brachyplan.model.implant.positions import from_the_tip
from brachyplan.model.protocol.protocol import Protocol
from brachyplan.planning.problem.loading import LoadingBand, ShareLimit

_STEPS_PER_S = round(1 / TIME_STEP_S)
_SLACK = 1.02  # a plan at a limit could otherwise never shorten another time; the last step trims it
_ROOM = 0.995  # of a needle's share, left for rounding
_SHARE_ROUNDS = 8  # a share of the TRAK and the other limits disturb each other, so they take turns
_BAND_SLACK = 0.002  # of the total time, for the same reason as `_SLACK`
_APART = 1e6  # steps between positions that are no neighbours


@dataclass(frozen=True, eq=False)
class DwellLimits:
    """The limits on dwell times. Methods take and return (plans, active positions). No limit binds a locked time."""

    max_ratio: float = 0.0  # of the longest time to the mean; 0 for no cap
    constraints: Constraints = field(default_factory=Constraints)
    needles: Indices = field(default_factory=lambda: np.empty(0, dtype=int))  # of each position, counted from 0
    places: Floats = field(default_factory=lambda: np.empty(0))  # neighbours are 1 apart, and others far
    locked: Indices = field(default_factory=lambda: np.empty(0, dtype=int))
    locked_s: Floats = field(default_factory=lambda: np.empty(0))
    shares: tuple[ShareLimit, ...] = ()
    band: LoadingBand | None = None

    @classmethod
    def of(
        cls,
        implant: Implant,
        active: Mask,
        max_ratio: float,
        constraints: Constraints,
        protocol: Protocol | None = None,
    ) -> "DwellLimits":
        """The limits on the active positions: `constraints`, `max_ratio` times the mean, and a protocol's loading."""
        times_s = np.full(len(active), np.nan)
        times_s[[dwell for dwell, _ in constraints.locked_s]] = [round(time_s, 1) for _, time_s in constraints.locked_s]
        needles, places, place = np.zeros(len(active), dtype=int), np.zeros(len(active)), 0.0
        for needle, dwells in enumerate(from_the_tip(implant)):
            needles[dwells], follows = needle, False
            for dwell in dwells:
                is_free = bool(active[dwell] and np.isnan(times_s[dwell]))
                places[dwell] = place = place + (1 if follows and is_free else _APART)
                follows = is_free
        locked = np.flatnonzero(~np.isnan(times_s[active]))
        needles = np.unique(needles[active], return_inverse=True)[1]
        shares = ShareLimit.all_of(protocol, implant, active) if protocol else ()
        return cls(max_ratio, constraints, needles, places[active], locked, times_s[active][locked], shares)

    @classmethod
    def of_case(cls, case: Case, active: Mask, max_ratio: float, constraints: Constraints) -> "DwellLimits":
        """All limits of a search on the case's implant. Without a `max_ratio`, an applicator has no band either."""
        limits = cls.of(case.implant, active, max_ratio, constraints, case.protocol)
        return replace(limits, band=LoadingBand.of(case, active) if max_ratio else None)

    @property
    def is_absolute(self) -> bool:
        """Whether any limit is in seconds, so that scaling a plan can break it."""
        return bool(self.constraints.max_dwell_s or self.constraints.max_step_s or len(self.locked))

    @property
    def neighbours(self) -> Indices:
        """The (2, n) pairs of free positions that follow each other in a needle."""
        order = np.argsort(self.places)
        return np.array([order[:-1], order[1:]])[:, np.diff(self.places[order]) == 1]

    def nearest_allowed(self, times_s: Floats) -> Floats:
        """Each time on its own brought to the afterloader's step and to zero or the shortest time, with the locks."""
        least = self._least_steps
        steps = np.where(times_s * _STEPS_PER_S < least / 2, 0, np.maximum(np.rint(times_s * _STEPS_PER_S), least))
        return self._with_locks(steps / _STEPS_PER_S)

    def relative(self, times: Floats, room: float = 1.0) -> Floats:
        """The times, brought to the limits that hold at any scale. A needle may use `room` of its allowed share."""
        times = self.band.within(times) if self.band else times
        for share in self.shares:
            times = share.within(times)
        return self._cut(times, room)

    def _cut(self, times: Floats, room: float = 1.0) -> Floats:
        if share_pct := self.constraints.max_needle_share_pct:
            members = np.eye(self.needles.max() + 1, dtype=times.dtype)[self.needles]
            sums = times @ members + 1e-12
            ratio = max(room * share_pct / 100 * sums.shape[1], 1)
            times = times * (capped(sums, ratio) / sums)[:, self.needles]
        return capped(times, self.cap_ratio(times.shape[1]))

    def cap_ratio(self, positions: int) -> float:
        """The most that one of so many times may be, in mean times; 0 for no cap."""
        return min(filter(None, (self.max_ratio, self.constraints.max_position_share_pct / 100 * positions)), default=0)

    def within(self, times_s: Floats) -> Floats:
        """Times near the given ones that keep the locks and, very nearly, every upper limit and share."""
        times_s = self._nearer(times_s)
        for _ in range(_SHARE_ROUNDS if self.shares or self.band else 0):
            times_s = self._nearer(times_s)
        return times_s

    def _nearer(self, times_s: Floats) -> Floats:
        times_s = self._with_locks(np.minimum(times_s, self.constraints.max_dwell_s or math.inf))
        if step_s := self.constraints.max_step_s:
            between_s = (self._below(times_s, step_s) - self._below(-times_s, step_s)) / 2
            times_s = between_s.astype(times_s.dtype)
        times_s = self._with_locks(self.relative(times_s, _ROOM))
        for share in self.shares if len(self.locked) else ():  # the band may have counted on lifting a locked time
            times_s = self._with_locks(share.within(times_s))
        return times_s

    def violation(self, times_s: Floats) -> Floats:
        """How far each plan is beyond the upper limits and the shares, in mean dwell times."""
        excess = sum(share.excess(times_s) for share in self.shares)
        if self.band:
            excess += np.maximum(self.band.excess(times_s) - _BAND_SLACK, 0)
        return np.asarray(self._overshoot(times_s) + times_s.shape[1] * excess)

    def _overshoot(self, times_s: Floats) -> Floats:
        constraints, longest_s, mean_s = self.constraints, times_s.max(axis=1), np.maximum(times_s.mean(axis=1), 1e-12)
        if constraints.max_step_s or constraints.max_needle_share_pct or constraints.max_position_share_pct:
            return np.asarray(np.maximum(times_s / _SLACK - self.within(times_s) - TIME_STEP_S, 0).max(axis=1) / mean_s)
        allowed_s = np.minimum(constraints.max_dwell_s or math.inf, (self.max_ratio or math.inf) * mean_s)
        return np.asarray(np.maximum(longest_s - _SLACK * allowed_s, 0) / mean_s)

    def deliverable(self, times_s: Floats) -> Floats:
        """Times near the given ones in the afterloader's whole steps, and exactly within every limit."""
        least = self._least_steps
        most, rise = (
            math.floor(s * _STEPS_PER_S + 1e-6) for s in (self.constraints.max_dwell_s, self.constraints.max_step_s)
        )
        steps = _rounded(self.within(times_s.astype(float)) * _STEPS_PER_S, least, most or math.inf)
        steps = self._with_locks(steps, _STEPS_PER_S)
        while True:  # each limit only ever cuts, so this ends
            allowed = np.floor(self._cut(self._below(steps, rise) if rise else steps) + 1e-6)
            allowed[allowed < least] = 0
            if np.array_equal(allowed := self._with_locks(allowed, _STEPS_PER_S), steps):
                return np.asarray(np.rint(steps) / _STEPS_PER_S)
            steps = allowed

    @property
    def _least_steps(self) -> int:
        return math.ceil(self.constraints.min_dwell_s * _STEPS_PER_S - 1e-6)

    def _with_locks(self, times: Floats, per_s: float = 1.0) -> Floats:
        if len(self.locked):
            times = times.copy()
            times[:, self.locked] = self.locked_s * per_s
        return times

    def _below(self, times: Floats, step: float) -> Floats:
        """The highest times under these that differ by at most `step` between neighbours."""
        order = np.argsort(self.places)
        ramp, ordered, lowest = step * self.places[order], times[:, order], np.empty(times.shape)
        forwards = np.minimum.accumulate(ordered - ramp, axis=1) + ramp
        backwards = np.minimum.accumulate((ordered + ramp)[:, ::-1], axis=1)[:, ::-1] - ramp
        lowest[:, order] = np.minimum(np.minimum(forwards, backwards), ordered)
        return lowest


def capped(times_s: Floats, max_ratio: float) -> Floats:
    """Each row with its longest times cut to `max_ratio` times the mean that the row has afterwards. 0 is no cap."""
    count = times_s.shape[1]
    if not 0 < max_ratio < count:
        return times_s
    # With the k longest cut, the cap c solves c = ratio × (k c + the rest) / count. The true k gives the least c.
    rising_s = np.sort(times_s, axis=1)
    cut = np.arange(int(np.ceil(count / max_ratio)))
    rest_s = np.cumsum(rising_s, axis=1)[:, count - 1 - cut]
    caps_s = np.min(rest_s * (max_ratio / (count - max_ratio * cut)).astype(times_s.dtype), axis=1, keepdims=True)
    return np.asarray(np.minimum(times_s, caps_s))


def _rounded(steps: Floats, least: int, most: float) -> Floats:
    """Whole numbers of steps, each 0 or from `least` to `most`.

    What one position gains by rounding, the next gives back. That keeps the dose, and with it the plans' order.
    """
    if least <= 1:
        return np.asarray(np.minimum(np.diff(np.rint(np.cumsum(steps, axis=1)), axis=1, prepend=0), most))
    rounded, owed = np.empty_like(steps), np.zeros(len(steps))
    for position, wanted in enumerate(steps.T):
        owed += wanted
        rounded[:, position] = np.where(owed < least / 2, 0, np.clip(np.rint(owed), least, most))
        owed -= rounded[:, position]
    return rounded
