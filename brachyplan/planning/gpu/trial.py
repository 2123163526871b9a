"""A few gradient steps on a GPU and on the processor: whether they agree, and how long each takes."""

import time
from contextlib import closing
from dataclasses import dataclass

import numpy as np

from brachyplan.dose.device import Device
from brachyplan.evaluation.active_positions import active_positions
from brachyplan.model.arrays import Floats
from brachyplan.model.case import Case
from brachyplan.planning.gpu.descent import FusedDescent
from brachyplan.planning.gradient.descent import Descent
from brachyplan.planning.gradient.objective import Objective
from brachyplan.planning.problem.dwell_limits import DwellLimits
from brachyplan.planning.problem.search_problem import Problem

_BLOCKS = 8
_MAX_RATIO = 8.0
_COMPARED_STEPS = 3
_TOLERANCE = 0.05  # of the way that the plans go; Adam's first steps turn a rounded gradient's sign into a whole step
_ROUNDS = 3  # the quickest counts, since other programs can only slow one down


@dataclass(frozen=True, eq=False)
class Trial:
    """What a device did."""

    moves: Floats  # of the relative dwell times, in the first steps
    step_s: float

    @classmethod
    def on(cls, device: Device, case: Case) -> "Trial":
        """Take the same steps as on any other device. Only those after a pass over all blocks are timed."""
        rng = np.random.default_rng(0)
        problem = Problem(case, active_positions(case), DwellLimits(_MAX_RATIO), rng, _BLOCKS, device)
        with device.working(), closing(problem.points):
            descent = FusedDescent(Objective(problem))
            descent.resume(rng.uniform(0.5, 1.5, descent.relative_times.shape))
            start = descent.relative_times.copy()
            moves = _after(descent, _COMPARED_STEPS) - start
            _after(descent, _BLOCKS - _COMPARED_STEPS)  # the kernels are now compiled, and the rates computed
            return cls(moves, min(_step_s(descent) for _ in range(_ROUNDS)))

    def agrees_with(self, other: "Trial") -> bool:
        return bool(np.linalg.norm(self.moves - other.moves) < _TOLERANCE * np.linalg.norm(other.moves))


def _after(descent: Descent, steps: int) -> Floats:
    """The plans after so many more steps. Reading them waits until a GPU has finished."""
    for _ in range(steps):
        descent.step(progress=1)
    return descent.relative_times


def _step_s(descent: Descent) -> float:
    began = time.perf_counter()
    _after(descent, _BLOCKS)
    return (time.perf_counter() - began) / _BLOCKS
