"""The gradient of the `Sparing` term, in plain array code. `loss_kernel` is its compiled twin for D and V on a CPU.

Each plan is thought of as scaled to its coverage level, so its loss is free of scale: the softened worst of
(sparing dose ÷ dose at the coverage level − limit). With several targets the divisor is their softened least.
"""

from collections.abc import Mapping

import numpy as np

from brachyplan.dose.device import CPU, Device, on_host
from brachyplan.evaluation.indices import dose_to_hottest
from brachyplan.model.arrays import Floats
from brachyplan.model.protocol.index import Index
from brachyplan.model.protocol.index.dose_volume import quantile_gradient


def loss_gradient(
    rates: Floats,
    times: Floats,
    goals: Floats,
    shares: Floats,
    limits: Floats,
    by_scale: Floats,
    targets: int,
    softness: float,
    width: float,
    device: Device = CPU,
    other_indices: Mapping[int, Index] | None = None,
) -> Floats:
    """How each plan's loss changes with each of its dwell times, on one block of `rates` on the device.

    `goals` has a row (first point, last point, share, dose) for each goal, with the `targets` coverage goals first.
    Its shares and doses are not used: `shares` and `limits`, (plans, goals), give each plan its own.
    `by_scale` (plans,) is how much the other terms of the objective grow with the logarithm of a plan's scale. A plan
    that covers better is scaled down, and that gain of theirs is included.
    `other_indices` are those of `Goals`.
    """
    arrays, doses = device.arrays, device.put(times) @ rates
    spans = [(int(first), int(last)) for first, last in goals[:, :2]]
    rising = {span: arrays.sort(doses[:, slice(*span)], axis=1) for span in set(spans)}
    others = {targets + place: index for place, index in (other_indices or {}).items()}
    values = np.column_stack(
        [
            others[goal].value(on_host(rising[span]), np.nan, np.nan)
            if goal in others
            else dose_to_hottest(rising[span], shares[:, goal])
            for goal, span in enumerate(spans)
        ]
    )
    (at_level, hottest), (required, allowed) = np.hsplit(values, [targets]), np.hsplit(limits, [targets])

    target_weights = softmax(-np.log(at_level / required) / softness, axis=1)
    covered = np.sum(target_weights * at_level / required, axis=1, keepdims=True)
    by_hottest = softmax((hottest / covered - allowed) / softness, axis=1) / covered
    by_level = -(np.sum(by_hottest * hottest, axis=1) + by_scale)[:, None] / covered * target_weights / required

    by_dose = arrays.zeros_like(doses)
    values, slopes = device.put(values), device.put(np.c_[by_level, by_hottest])
    for goal, (first, last) in enumerate(spans):
        if goal in others:
            of_goal = device.put(others[goal].gradient(on_host(doses[:, first:last]), np.nan, np.nan))
        else:
            of_goal = quantile_gradient(doses[:, first:last], values[:, goal], width, arrays)
        by_dose[:, first:last] += of_goal * slopes[:, goal, None]
    return on_host(by_dose @ rates.T)


def softmax(values: Floats, axis: int) -> Floats:
    """The exponentials of the values, scaled to add up to 1 along the axis."""
    return np.asarray(np.exp(values - np.logaddexp.reduce(values, axis=axis, keepdims=True)))
