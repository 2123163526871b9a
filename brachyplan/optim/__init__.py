"""General optimisers for real variables within bounds. They know nothing of patients.

Each takes a function `f` that maps an (n, d) array of solutions to (n,) or (n, m) values to minimise. Its `help()` says
the rest.

    One minimum                         amalgam, cmsa, gomea
    All global minima                   hillvallea, with hill_valley_test and cluster
    A Pareto front                      mo_gomea, mamalgam
    All Pareto sets                     mo_hillvallea
    A set of fixed size on the front    uhv_gomea, sofomore, hybrid_gomea
    A smooth curve on the front         bezea

The other functions measure a set of solutions. To read the code, begin with `problem.py` and `functions/runs.py`. Each
algorithm is a class with a `step`, in `gomea/`, `niching/` or `mamalgam_search.py`.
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
