"""The loss of the gradient start, in plain array code. It runs on a GPU, and `loss_kernel` is tested against it.

Each plan is thought of as scaled to its coverage level, so its loss is free of scale: the softened worst of
(sparing dose ÷ dose at the coverage level − limit). With several targets the divisor is their softened least.
"""

import numpy as np
from scipy.special import softmax

from brachyplan.dose.device import CPU, Device, on_host
from brachyplan.evaluation.indices import dose_to_hottest
from brachyplan.model.arrays import Floats


def loss_gradient(
    rates: Floats,
    times: Floats,
    goals: Floats,
    shares: Floats,
    targets: int,
    softness: float,
    width: float,
    device: Device = CPU,
) -> Floats:
    """How each plan's loss changes with each of its dwell times, on one block of `rates` on the device.

    `goals` has a row (first point, last point, share, dose) for each goal, with the `targets` coverage goals first.
    `shares` has, for each plan, the share of each goal's points that must get its dose.
    """
    arrays, doses = device.arrays, device.put(times) @ rates
    spans = [(int(first), int(last)) for first, last in goals[:, :2]]
    rising = {span: arrays.sort(doses[:, slice(*span)], axis=1) for span in set(spans)}
    quantiles = np.column_stack(
        [dose_to_hottest(rising[span], share) for span, share in zip(spans, shares.T, strict=True)]
    )
    (at_level, hottest), (required, limits) = np.hsplit(quantiles, [targets]), np.split(goals[:, 3], [targets])

    target_weights = softmax(-np.log(at_level / required) / softness, axis=1)
    covered = np.sum(target_weights * at_level / required, axis=1, keepdims=True)
    by_hottest = softmax((hottest / covered - limits) / softness, axis=1) / covered
    by_level = -np.sum(by_hottest * hottest, axis=1, keepdims=True) / covered * target_weights / required

    by_dose = arrays.zeros_like(doses)
    quantiles, slopes = device.put(quantiles), device.put(np.c_[by_level, by_hottest])
    for goal, (first, last) in enumerate(spans):
        # A quantile moves as the points near it do. In a sparse tail the kernel widens to reach one.
        distances = arrays.abs(doses[:, first:last] - quantiles[:, goal, None])
        reach = arrays.maximum(width * quantiles[:, goal], 2 * distances.min(axis=1))
        weights = arrays.maximum(reach[:, None] - distances, 0)
        by_dose[:, first:last] += weights * (slopes[:, goal] / weights.sum(axis=1))[:, None]
    return on_host(by_dose @ rates.T)
