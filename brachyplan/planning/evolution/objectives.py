"""LCI and LSI as GOMEA sees them, in plain array code. `objectives_kernel` is its twin for D and V on a CPU.

A point counts as reaching a dose by degrees, over a narrow ramp, so that a small change of a plan shows on few points.
LSI is a softened minimum, so that it also pays to improve a criterion that is nearly the worst.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from brachyplan.dose.device import CPU, Device, on_host
from brachyplan.model.arrays import Floats
from brachyplan.model.protocol.index import Index

_NEWTON_STEPS = 3


@dataclass(frozen=True)
class Smoothing:
    """How far LCI and LSI are smoothed."""

    ramp: float = 0.02  # its half width, as a share of the dose
    softness: float = 0.01  # of the minimum, in aims


def margins_pct(
    doses: Floats,
    coverage: Floats,
    sparing: Floats,
    smoothing: Smoothing,
    device: Device = CPU,
    other_indices: Mapping[int, Index] | None = None,
) -> Floats:
    """The LCI and LSI of each row of `doses`, which are in aims and on the device, as (plans, 2).

    The goals are tables from `goals.goal_table`, and `other_indices` are those of `Goals`.
    """
    covered = [
        on_host(_ramped(doses[:, int(first) : int(last)], dose, smoothing.ramp).mean(axis=1)) - share
        for first, last, share, dose in coverage.tolist()
    ]
    limited = ramped_doses(doses, sparing, smoothing, device, other_indices)
    return np.column_stack(
        [
            100 * np.min(covered or [np.full(len(doses), np.inf)], axis=0),
            softened_least_pct(100 * (sparing[:, 3] - limited), smoothing),
        ]
    )


def ramped_doses(
    doses: Floats,
    goals: Floats,
    smoothing: Smoothing,
    device: Device = CPU,
    other_indices: Mapping[int, Index] | None = None,
) -> Floats:
    """The dose that each of a table's goals limits, for each row of `doses`, as (plans, goals)."""
    limited = []
    for place, (first, last, share, _) in enumerate(goals.tolist()):
        segment = doses[:, int(first) : int(last)]
        if other_indices and place in other_indices:
            limited.append(other_indices[place].value(on_host(segment), np.nan, np.nan))
        else:
            limited.append(_ramped_quantile(segment, share, smoothing.ramp, device))
    return np.array(limited, dtype=float).T


def softened_least_pct(margins_pct: Floats, smoothing: Smoothing) -> Floats:
    """The softened minimum of each row."""
    softness_pct = 100 * smoothing.softness
    return np.asarray(-softness_pct * np.logaddexp.reduce(-margins_pct / softness_pct, axis=1))


def _ramped(doses: Floats, level: Floats | float, ramp: float) -> Floats:
    return ((doses / level - 1) / (2 * ramp) + 0.5).clip(0, 1)


def _ramped_quantile(doses: Floats, share: float, ramp: float, device: Device) -> Floats:
    """The dose that `share` of the points reach, by Newton's method from the plain quantile."""
    count = doses.shape[1]
    wanted = min(max(share * count, 0.5), count - 0.5)
    level = device.arrays.sort(doses, axis=1)[:, count - 1 - int(wanted), None] + 1e-12
    for _ in range(_NEWTON_STEPS):
        reached = _ramped(doses, level, ramp)
        on_ramp = ((reached > 0) & (reached < 1)).sum(axis=1, keepdims=True, dtype=np.float32)
        level = level * (1 + 2 * ramp * (reached.sum(axis=1, keepdims=True) - wanted) / on_ramp.clip(1, count))
    return on_host(level)[:, 0]
