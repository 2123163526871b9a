"""Linkage models: the sets of variables that GOMEA changes together."""

import numpy as np

from brachyplan.optim.problem import Indices, Reals


def each_and_all(width: int) -> list[Indices]:
    """A linkage set for each variable, for separable problems, and first of all variables, for a rotated valley."""
    variables = np.arange(width)
    return [*variables[:, None], variables]


def linkage_tree(coordinates: Reals, smallest: int = 1) -> list[Indices]:
    """The sets of at least `smallest` variables that UPGMA forms, from a row of coordinates for each variable."""
    from scipy.cluster import hierarchy

    sets = [[variable] for variable in range(len(coordinates))]
    if len(sets) > 1:
        for first, second, *_ in hierarchy.linkage(coordinates, method="average"):
            sets.append(sorted(sets[int(first)] + sets[int(second)]))
    return [np.array(members) for members in sets if len(members) >= min(smallest, len(coordinates))]
