"""The parameters of a dose-penalty planner, as in Table 3.1 of Maree (2021). Doses are in percent of the aim."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from itertools import chain
from statistics import fmean
from typing import Any

PLANNERS = {"hipo": "HIPO-style", "ipsa": "IPSA-style"}
PLACES = ("both", "surface", "volume")
NORMAL_TISSUE = "normal tissue"  # in place of a role: what lies around the target, outside every structure
_DECIMALS = {"lower_pct": 2, "lower_weight": 3, "upper_pct": 2, "upper_weight": 3}


@dataclass(frozen=True)
class Penalty:
    """One role's dose limits. Each of its points adds a weight × its dose below the lower or above the upper one."""

    role: str
    points: str = "both"
    lower_pct: float = 0.0
    lower_weight: float = 0.0
    upper_pct: float = 0.0
    upper_weight: float = 0.0

    def __str__(self) -> str:
        sides = ((">", self.lower_pct, self.lower_weight), ("<", self.upper_pct, self.upper_weight))
        return " ".join([self.role, *(f"{sign} {pct:g}% (weight {weight:g})" for sign, pct, weight in sides if weight)])


@dataclass(frozen=True)
class ParameterSet:
    """All that a penalty planner needs to make one plan. `planner` is a key of `PLANNERS`."""

    name: str
    planner: str
    penalties: tuple[Penalty, ...]
    evenness: float = 0.0  # 0 to 1: the dwell time deviation constraint, or the gradient restriction

    def __str__(self) -> str:
        evenness = f"; evenness {self.evenness:g}" if self.evenness > 0 else ""
        return f"{PLANNERS[self.planner]}: {'; '.join(map(str, self.penalties))}{evenness}"

    def as_dict(self) -> dict[str, Any]:
        return asdict(self)

    @classmethod
    def from_dict(cls, fields: Mapping[str, Any]) -> "ParameterSet":
        penalties = tuple(Penalty(**penalty) for penalty in fields["penalties"])
        return cls(fields["name"], fields["planner"], penalties, fields["evenness"])


def class_solution(name: str, sets: Sequence[ParameterSet]) -> ParameterSet:
    """The parameter set with each parameter's mean over those `sets` that have its role (section 3.2.8)."""
    by_role: dict[str, list[Penalty]] = {}
    for penalty in chain.from_iterable(parameters.penalties for parameters in sets):
        by_role.setdefault(penalty.role, []).append(penalty)

    def mean(alike: list[Penalty]) -> Penalty:
        values = (round(fmean(getattr(penalty, key) for penalty in alike), n) for key, n in _DECIMALS.items())
        return Penalty(alike[0].role, alike[0].points, *values)

    return replace(sets[0], name=name, penalties=tuple(map(mean, by_role.values())))
