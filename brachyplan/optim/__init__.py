"""General optimisers. `f` maps an (n, d) array to (n,) or (n, m) values to minimise; `budget` counts its rows.

NaN and infinities count as worst. A `callback` gets the result so far after each generation; true stops the search.
"""

from brachyplan.optim.functions.fronts import mamalgam, mo_gomea, mo_hillvallea
from brachyplan.optim.functions.niches import cluster, hill_valley_test
from brachyplan.optim.functions.runs import CurveResult, NicheResult, Result, SetResult
from brachyplan.optim.functions.sets import bezea, hybrid_gomea, sofomore, uhv_gomea
from brachyplan.optim.functions.single import amalgam, cmsa, gomea, hillvallea
from brachyplan.optim.indicators import (
    gd,
    hypervolume,
    hypervolume_subset,
    igd,
    igdx,
    mode_ratio,
    peak_ratio,
    smoothness,
    uncrowded_hypervolume,
)

__all__ = [
    "CurveResult",
    "NicheResult",
    "Result",
    "SetResult",
    "amalgam",
    "bezea",
    "cluster",
    "cmsa",
    "gd",
    "gomea",
    "hill_valley_test",
    "hillvallea",
    "hybrid_gomea",
    "hypervolume",
    "hypervolume_subset",
    "igd",
    "igdx",
    "mamalgam",
    "mo_gomea",
    "mo_hillvallea",
    "mode_ratio",
    "peak_ratio",
    "smoothness",
    "sofomore",
    "uhv_gomea",
    "uncrowded_hypervolume",
]
