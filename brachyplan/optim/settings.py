"""The constants that AMaLGaM and GOMEA share, for one objective and for several."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Settings:
    """The constants of a search. A multiplier scales the covariance of a Gaussian."""

    selection_share: float = 0.35  # τ; also the largest share of a cluster that elites replace
    shrinkage: float = 0.9  # a multiplier's factor after a generation without improvement
    least_multiplier: float = 0.0
    mean_shift: float = 2.0  # anticipated mean shift: times the last move of a cluster's mean, for τ/2 of its members
    least_pull: float = 0.05  # a forced improvement gives up when the solution's own weight falls below this
    keep_worse: float = 0.05  # one objective: the chance that a change for the worse is kept
    clipped_every: int = 8  # GOMEA: one solution in this many is clipped at a bound; the others are mirrored
    front_clusters: int = 3  # several objectives: the clusters along the front, beside one for each objective
    archive_size: int = 1000
