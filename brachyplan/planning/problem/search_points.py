"""The dose points of a search, in blocks. A search that keeps its points fits them, so it keeps taking new blocks."""

import itertools
from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass, field

import numpy as np

from brachyplan.dose.cores import for_each
from brachyplan.dose.device import CPU, Device
from brachyplan.dose.sampling import sample_points
from brachyplan.evaluation.dose_rates import DoseRates
from brachyplan.evaluation.uncertainty.scenarios import Scenarios
from brachyplan.model.anatomy.points import NamedPoint
from brachyplan.model.anatomy.structure import Structure
from brachyplan.model.arrays import Floats, Mask
from brachyplan.model.case import Case
from brachyplan.model.implant.constraints import Uncertainty
from brachyplan.model.implant.implant import Plan
from brachyplan.model.protocol.criterion import Criterion, Use
from brachyplan.planning.problem.goals import Goal, Goals

_LARGEST_TARGET_POINTS = 2048
_TARGET_POINTS = 1024
_ORGAN_POINTS = (512, 4096)
_POINTS_IN_THE_HOTTEST = 4  # of a block, in the least volume that a criterion names
_HOTTEST_CC = 2.0  # of an organ without a criterion
_COPIES_OF_A_POINT = 4  # so that its segment has quantiles like any other
MOST_BLOCKS = 32
_LEAST_BLOCKS = 8
_AS_PLANNED_EVERY = 4  # of a robust run's blocks. With none, the nominal front suffers and the bad cases gain nothing
_PILOT_POINTS = 4096
_PILOT_POSITIONS = 64
# An organ's point is left out if even dwell times give it less than this share of the dose that a criterion is about.
# A search puts hot spots where it has no points, so a generous part is kept in any case, and a small organ whole.
_REACH = 0.5
_LEAST_KEPT_CC = 12.0
_LEAST_KEPT_TIMES = 6  # the largest volume that a criterion names


@dataclass(eq=False)
class _Drawn:
    """What the case keeps of a search."""

    points_mm: list[Floats]  # of each segment, (blocks, points, 3)
    kept_shares: list[float]  # of each structure's volume, that those points fill
    rates: dict[int, Floats] = field(default_factory=dict)  # by block, added as they are needed


@dataclass(frozen=True)
class _Need:
    """What the criteria of a structure, or of a named point, ask of its dose points."""

    subject: Structure | NamedPoint
    points_in_a_block: int
    hottest_share: float  # the largest that a criterion is about; 1 if one is about the cold parts

    @classmethod
    def of(cls, case: Case, role: str) -> "_Need":
        if role in case.point_roles:
            return cls(case.point_roles[role], _COPIES_OF_A_POINT, 1.0)
        structure, volume_cc = case.roles[role], case.roles[role].volume_cc
        covered = {criterion.role for criterion in case.criteria if criterion.use is Use.COVERAGE}
        targets = sorted(covered - case.point_roles.keys())
        if role in targets:
            is_largest = role == max(targets, key=lambda target: case.roles[target].volume_cc)
            return cls(structure, _LARGEST_TARGET_POINTS if is_largest else _TARGET_POINTS, 1.0)
        criteria = [criterion for criterion in case.criteria if criterion.role == role]
        spared = [criterion.volume.share_of(volume_cc) for criterion in criteria if criterion.use is Use.SPARING]
        least_cc = max(volume_cc * min(spared, default=1), 1e-6)
        count = int(np.clip(_POINTS_IN_THE_HOTTEST * min(volume_cc, _LEAST_KEPT_CC) / least_cc, *_ORGAN_POINTS))
        shares = (1.0 if criterion.is_minimum else criterion.volume.share_of(volume_cc) for criterion in criteria)
        return cls(structure, count, max(shares, default=_HOTTEST_CC / volume_cc if volume_cc > _HOTTEST_CC else 1))


class SearchPoints:
    """One search's dose points, with the protocol's `goals` on them. Each block has a segment for each structure.

    The points follow from `rng`, and are borrowed from the case if an earlier search drew the same.
    """

    def __init__(
        self,
        case: Case,
        active: Mask,
        rng: np.random.Generator,
        device: Device = CPU,
        blocks: int = MOST_BLOCKS,
        uncertainty: Uncertainty | None = None,
    ) -> None:
        self._case, self._active, self.device, self.positions = case, active, device, int(active.sum())
        self._scenarios = Scenarios(case.implant, uncertainty, rng) if uncertainty else None
        self._engine, self._searched = device.engine(case.source, case.implant, active), itertools.count()
        criteria = [criterion for criterion in case.criteria if not criterion.is_of_part]  # those are dwell limits
        # An organ without a criterion gets points too, since the second level lowers its near-maximum.
        self.roles = roles = list(dict.fromkeys([*(criterion.role for criterion in criteria), *case.organs]))
        needs = [_Need.of(case, role) for role in roles]
        sizes = [need.points_in_a_block for need in needs]
        self.edges = np.cumsum([0, *sizes])
        self.block_count = max(min(CPU.floats_kept // (self.positions * sum(sizes)), blocks), _LEAST_BLOCKS)
        streams = rng.spawn(len(roles))

        def draw() -> _Drawn:
            drawn = _Drawn([np.empty(0)] * len(roles), [1.0] * len(roles))

            def draw_segment(segment: int) -> None:
                points_mm, share = self._draw(needs[segment], streams[segment])
                drawn.points_mm[segment], drawn.kept_shares[segment] = points_mm.reshape(self.block_count, -1, 3), share

            for_each(draw_segment, range(len(roles)))
            return drawn

        of_case = case.source.fingerprint, case.aim_gy, *needs  # no limit is among them, so a new one keeps the points
        of_search = active.tobytes(), self.block_count, *(str(stream.bit_generator.state) for stream in streams)
        nbytes = self.block_count * sum(sizes) * (4 * self.positions + 24)  # float32 rates, and float64 points
        # A GPU's memory is given back after each run.
        drawn = draw() if device.is_gpu else DoseRates.of(case).borrow((of_case, of_search), nbytes, draw, alone=True)
        self._points_mm, self._blocks, self._kept_shares = drawn.points_mm, drawn.rates, drawn.kept_shares

        self._stack: Floats | None = None  # on a GPU, the first blocks as one array

        goals: dict[Use, list[Goal]] = {use: [] for use in Use}
        sources: dict[Use, list[Criterion]] = {use: [] for use in Use}
        for criterion in criteria:
            segment = roles.index(criterion.role)
            sources[criterion.use].append(criterion)
            goals[criterion.use].append(goal := Goal.of(case, criterion, segment, drawn.kept_shares[segment]))
            if (hard := criterion.at_hard_limit) and np.isinf(goal.hard_margin_pct):  # a volume, so another quantile
                goals[Use.REPORTED].append(Goal.of(case, hard, segment, drawn.kept_shares[segment]))
                sources[Use.REPORTED].append(hard)
        uses = Use.COVERAGE, Use.SPARING, Use.REPORTED
        self.goals = Goals(*(tuple(goals[use]) for use in uses))
        self.criteria = [criterion for use in uses for criterion in sources[use]]  # one for each goal, in their order

    def on(self, case: Case, active: Mask) -> "SearchPoints":
        """The same points, with the rates from other positions: the `active` ones of that case's implant."""
        other = copy(self)
        other._case, other._active, other.positions = case, active, int(active.sum())
        other._engine, other._blocks, other._stack = self.device.engine(case.source, case.implant, active), {}, None
        return other

    def _draw(self, need: _Need, rng: np.random.Generator) -> tuple[Floats, float]:
        """Points in the part of a structure that its criteria can be about, and that part's share of the volume."""
        structure, hottest, count = need.subject, need.hottest_share, need.points_in_a_block * self.block_count
        if isinstance(structure, NamedPoint):
            return np.tile(structure.position_mm, (count, 1)), 1.0
        if hottest == 1:
            return sample_points(structure, count, rng), 1.0
        engine = CPU.engine(self._case.source, self._case.implant, self._active)  # so every device gets the same points
        even_s = np.zeros((1, self.positions))
        even_s[0, :: self.positions // _PILOT_POSITIONS + 1] = 1
        pilot = engine.doses_gy(even_s, sample_points(structure, _PILOT_POINTS, rng))[0]
        reached = float(np.mean(pilot >= _REACH * np.quantile(pilot, 1 - hottest)))
        kept = min(max(reached, _LEAST_KEPT_CC / structure.volume_cc, _LEAST_KEPT_TIMES * hottest, 0.02), 1)
        points_mm = sample_points(structure, round(count / kept), rng)
        if len(points_mm) == count:
            return points_mm, 1.0
        reach = engine.doses_gy(even_s, points_mm)[0]
        return points_mm[np.sort(np.argsort(reach)[-count:])], count / len(points_mm)

    @property
    def segments(self) -> list[slice]:
        """Each structure's columns in a block."""
        return [slice(first, last) for first, last in itertools.pairwise(self.edges.tolist())]

    @property
    def checking_blocks(self) -> int:
        """How many of the first blocks an evolution leaves alone, so that its plans can be checked on them."""
        return self.block_count // 2

    def joined(self, indices: Sequence[int]) -> tuple[Floats, Floats]:
        """The rates of several blocks as one, on the device, and the edges of its segments."""
        edges = len(indices) * self.edges
        rates = self.device.arrays.empty((self.positions, int(edges[-1])), np.float32)
        for place, block in enumerate(map(self.block, indices)):
            for segment, size in zip(self.segments, np.diff(self.edges).tolist(), strict=True):
                first = len(indices) * segment.start + place * size
                rates[:, first : first + size] = block[:, segment]
        return rates, edges

    def of_role_mm(self, role: str) -> tuple[Floats, float]:
        """All (n, 3) LPS points in the structure of a role, and the volume in cc that each stands for."""
        segment = self.roles.index(role)
        points_mm = self._points_mm[segment].reshape(-1, 3)
        return points_mm, self._case.roles[role].volume_cc * self._kept_shares[segment] / len(points_mm)

    def block(self, index: int) -> Floats:
        """One block's (active positions, points) rates in aims per second, on the device. Kept if there is room."""
        if self.device.is_gpu:
            return self._stacked()[index] if index < len(self._stacked()) else self._rates_of(index)
        if (rates := self._blocks.get(index)) is None:
            rates = self._rates_of(index)
            if (index + 1) * rates.size <= self.device.floats_kept:
                self._blocks[index] = rates
        return rates

    def _rates_of(self, index: int) -> Floats:
        rates = self._engine.rate_matrix(np.concatenate([points_mm[index] for points_mm in self._points_mm]))
        rates /= np.float32(self._case.aim_gy)
        return rates

    def _stacked(self) -> Floats:
        """All blocks that a GPU has room for, (blocks, active positions, points), so that one product serves many."""
        if self._stack is None:
            points = int(self.edges[-1])
            count = min(self.block_count, self.device.floats_kept // (self.positions * points))
            stack: Floats = self.device.arrays.empty((count, self.positions, points), np.float32)
            for index in range(count):
                stack[index] = self._rates_of(index)
            self._stack = stack
        return self._stack

    def close(self) -> None:
        """Let go of the rates now: a search and its budget refer to each other, and may be collected much later."""
        self._blocks, self._stack = {}, None

    def block_to_search(self, index: int) -> Floats:
        """The block's rates for a step of a search. In a robust run, they are mostly those of a new scenario."""
        if self._scenarios is None or next(self._searched) % _AS_PLANNED_EVERY == 0:
            return self.block(index)
        points_mm = np.concatenate([self._scenarios.shifted_mm(points_mm[index]) for points_mm in self._points_mm])
        rates = self.device.engine(self._case.source, self._scenarios.implant(), self._active).rate_matrix(points_mm)
        rates /= np.float32(self._case.aim_gy)
        return rates

    def rising_doses(self, dwell_times_s: Floats, blocks: int) -> list[Floats]:
        """For each segment, a sorted row of doses for each plan, over the first `blocks` blocks. On the device."""
        device, times_s, blocks = self.device, self.device.put(dwell_times_s), min(blocks, self.block_count)
        doses = [device.arrays.empty((len(times_s), blocks, size), np.float32) for size in np.diff(self.edges).tolist()]

        def add_block(index: int) -> None:
            of_block = times_s @ self.block(index)
            for of_segment, segment in zip(doses, self.segments, strict=True):
                of_segment[:, index] = of_block[:, segment]

        stacked = min(blocks, len(self._stacked())) if device.is_gpu else 0
        for part in device.row_chunks(stacked, len(times_s) * int(self.edges[-1]), most=blocks):
            of_blocks = (times_s @ self._stacked()[part]).swapaxes(0, 1)
            for of_segment, segment in zip(doses, self.segments, strict=True):
                of_segment[:, part] = of_blocks[:, :, segment]
        device.for_each(add_block, range(stacked, blocks))
        rising = [of_segment.reshape(len(times_s), -1) for of_segment in doses]
        for of_segment in rising:
            device.sort_rows(of_segment)
        return rising

    def mean_lsi_pct(self, times: Floats, levels_pct: Floats, blocks: int) -> float:
        """The mean LSI along a front whose plans, at any scale, are brought to these rising levels."""
        _, lsi_pct = self.goals.scale_and_lsi(self.rising_doses(times, blocks), levels_pct)
        return float(np.average(lsi_pct, weights=np.gradient(levels_pct) if len(levels_pct) > 1 else None))

    def rising_doses_of(self, plan: Plan, blocks: int) -> list[Floats]:
        """What `rising_doses` gives, on the host, for one plan that may use any positions of any implant."""
        engine, times_s = CPU.engine(self._case.source, plan.implant), plan.dwell_times_s[None] / self._case.aim_gy
        return [np.sort(engine.doses_gy(times_s, points_mm[:blocks].reshape(-1, 3))) for points_mm in self._points_mm]
