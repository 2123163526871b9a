"""The gradient descent with its state on a GPU."""

import numpy as np

from brachyplan.dose.device import on_host
from brachyplan.dose.gpu.program import blocks_for
from brachyplan.model.arrays import Floats
from brachyplan.planning.gpu.kernels import KERNELS
from brachyplan.planning.gpu.terms import GpuSecondLevel, GpuSparing, have_kernels
from brachyplan.planning.gradient.descent import RESUMED_AT, Descent
from brachyplan.planning.gradient.objective import Objective
from brachyplan.planning.gradient.projections import WithinLimits
from brachyplan.planning.second_level.term import SecondLevelPenalty


class _OnDevice:
    """What the kernels work with: an objective's terms, and a descent's state, on the device."""

    def __init__(self, objective: Objective, max_ratio: float, state: Floats, onto_curve: Floats | None) -> None:
        device, plans = objective.points.device, len(objective.levels_pct)
        self.max_ratio, self.sparing = max_ratio, GpuSparing(objective.sparing)
        self.second_level = next(
            (GpuSecondLevel(term, device) for term in objective.terms if isinstance(term, SecondLevelPenalty)), None
        )
        self.state = device.put(state)
        self.times, self.mean_gradient, self.mean_square, self.averaged = (self.state[row] for row in range(4))
        self.onto_curve = device.put(np.eye(plans) if onto_curve is None else onto_curve)
        self.by_scale, self.moved_x = device.put(np.zeros(plans)), device.arrays.empty(state.shape[1:], np.float32)
        self.gradients = device.arrays.empty((3 if self.second_level else 1, *state.shape[1:]), np.float32)


class FusedDescent(Descent):
    """A `Descent` whose step on a GPU is six launches, or nine with the second level, and waits for none of them.

    On the processor, or with any part of the objective that has no kernel, it takes the plain `Descent`'s steps. That
    is checked before each step, so a part that is added later counts too.
    """

    _fused: _OnDevice | None = None
    _parts: list[object] | None = None  # of the objective, when `_fused` was settled
    _is_behind = False  # whether the device has newer plans than `_averaged`

    @property
    def relative_times(self) -> Floats:
        """Reading them waits for the device, and copies them."""
        if self._fused and self._is_behind:
            self._averaged, self._is_behind = on_host(self._fused.averaged), False
        return self._averaged

    @relative_times.setter
    def relative_times(self, times: Floats) -> None:
        self._averaged = times

    def resume(self, times: Floats, at: float = RESUMED_AT) -> None:
        self._leave_the_device()
        super().resume(times, at)

    def step(self, progress: float) -> None:
        objective, schedule = self.objective, self._schedule
        if not objective.points.device.is_gpu or (fused := self._fit_the_objective()) is None:
            super().step(progress)
            return
        # Neither of the two terms looks at the plans that it is shown, so older ones do between rescalings.
        plans = self.relative_times if objective.rescales_at(self._steps) else self._averaged
        step = objective.prepare(self._steps, self._in_schedule(progress), plans)
        if fused.second_level:
            fused.second_level.fill_gradient(fused.times, objective.mean_s, fused.by_scale, fused.gradients[1:])
        fused.sparing.fill_gradient(fused.times, fused.by_scale, fused.gradients[0])

        self._steps, self._is_behind = self._steps + 1, True
        of_gradient, of_square, of_plan = schedule.shares_of_the_newest(self._steps)
        slope = fused.times, fused.gradients, len(fused.gradients), plans.size, step.between(*schedule.step)
        means = of_gradient, of_square, fused.mean_gradient, fused.mean_square
        KERNELS.launch("move_x", blocks_for(plans.size), *slope, *means, fused.moved_x)
        limits = fused.onto_curve, float(schedule.least_x), float(fused.max_ratio)
        results = of_plan, fused.times, fused.averaged
        KERNELS.launch("project_and_average", len(plans), fused.moved_x, *plans.shape, *limits, *results)

    def _fit_the_objective(self) -> _OnDevice | None:
        """Move the state to the device if the objective now has kernels, and back if it has none."""
        objective = self.objective
        entries = [entry for term in objective.terms if isinstance(term, SecondLevelPenalty) for entry in term.entries]
        parts = [*objective.terms, *objective.projections, *entries]
        if self._parts is None or list(map(id, parts)) != list(map(id, self._parts)):
            self._leave_the_device()
            self._parts, max_ratio = parts, _only_cap(objective)
            if type(objective) is Objective and max_ratio is not None and have_kernels(objective.terms):
                state = np.array([self._x**2, self._mean_gradient, self._mean_square, self._averaged])
                self._fused = _OnDevice(objective, max_ratio, state, self._onto_curve)
        return self._fused

    def _leave_the_device(self) -> None:
        if self._fused:
            times, self._mean_gradient, self._mean_square, self._averaged = on_host(self._fused.state)
            self._x = np.sqrt(times)
        self._fused, self._parts, self._is_behind = None, None, False


def _only_cap(objective: Objective) -> float | None:
    """The cap on a time's ratio to the mean, or 0 for none. `None` if the projections do anything else."""
    if len(objective.projections) != 1 or type(projection := objective.projections[0]) is not WithinLimits:
        return None
    limits = projection.limits
    is_more = limits.is_absolute or limits.band or limits.constraints.max_needle_share_pct
    return None if is_more else limits.cap_ratio(objective.points.positions)
