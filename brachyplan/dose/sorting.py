"""A radix sort for doses.

Its plain twin is NumPy's sort, which takes five times as long on some AMD processors with AVX-512.
"""

import numpy as np

from brachyplan.compiling import compiled
from brachyplan.model.arrays import Floats

_BITS = 11  # three digits; their counts fit the first-level cache
_DIGIT = (1 << _BITS) - 1


@compiled()
def sort_doses(doses: Floats) -> None:
    """Sort a contiguous float32 row in place, rising. A negative dose becomes 0.

    Floats without a sign are in the same order as their bits, so they are sorted as integers.
    """
    keys, spare = doses.view(np.uint32), np.empty(len(doses), np.uint32)
    starts = np.zeros((3, _DIGIT + 2), np.uint32)
    for index in range(len(keys)):
        spare[index] = key = keys[index] * (1 - (keys[index] >> 31))
        for digit in range(3):
            starts[digit, ((key >> (_BITS * digit)) & _DIGIT) + 1] += 1
    source, target = spare, keys
    for digit in range(3):
        places = starts[digit]
        for value in range(_DIGIT):
            places[value + 1] += places[value]
        for key in source:
            bucket = np.uint64((key >> (_BITS * digit)) & _DIGIT)
            target[places[bucket]] = key
            places[bucket] += 1
        source, target = target, source
