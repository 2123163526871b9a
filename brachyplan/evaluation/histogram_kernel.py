"""The compiled part of `histogram.py`."""

import numpy as np

from brachyplan.compiling import compiled
from brachyplan.dose.sorting import sort_doses
from brachyplan.model.arrays import Floats, Indices


@compiled()
def count_doses(
    doses_gy: Floats,
    bins_per_gy: float,
    levels_gy: Floats,
    ranks: Indices,
    colder: Indices,
    receiving: Indices,
    ranked_gy: Floats,
) -> None:
    """Fill the last three, which have a row for each plan and start as zeros.

    `colder` counts the points below each bin, and ends with all; the last bin has no upper edge. `receiving` counts
    those that get at least each level. `ranked_gy` are the doses that would stand at `ranks` after sorting.
    """
    count, last = doses_gy.shape[1], colder.shape[1] - 2
    bins, candidates_gy = np.empty(count, np.uint16), np.empty(count, np.float32)
    is_wanted, holding = np.empty(last + 1, np.uint8), np.empty(len(ranks), np.int64)
    scale, zero, top = np.float32(bins_per_gy), np.float32(0), np.float32(last)
    for plan in range(len(doses_gy)):
        row_gy, below = doses_gy[plan], colder[plan]
        for point in range(count):
            # Taken as unsigned, even the bin of a dose that is no number lies within the counts.
            bins[point] = min(np.uint32(np.int32(min(max(row_gy[point] * scale, zero), top))), np.uint32(last))
        counts = below[1:]
        for point in range(count):
            counts[bins[point]] += 1
        for index in range(last + 1):
            below[index + 1] += below[index]
            is_wanted[index] = 0
        for column in range(len(levels_gy)):
            level_gy, reached = levels_gy[column], 0
            for point in range(count):
                reached += row_gy[point] >= level_gy
            receiving[plan, column] = reached

        for column in range(len(ranks)):
            index = 0
            while below[index + 1] <= ranks[column]:
                index += 1
            holding[column], is_wanted[index] = index, 1
        kept = 0
        for point in range(count):
            if is_wanted[bins[point]]:
                candidates_gy[kept] = row_gy[point]
                kept += 1
        sort_doses(candidates_gy[:kept])
        for column in range(len(ranks)):
            place = ranks[column]
            for index in range(holding[column]):
                place -= (below[index + 1] - below[index]) * (1 - is_wanted[index])
            ranked_gy[plan, column] = candidates_gy[place]
